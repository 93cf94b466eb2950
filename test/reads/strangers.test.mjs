// Every route by which protected data could reach someone else.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { AXE } from '../support/relays/kind.mjs';
import { pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt, graphOf, signBytes } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove } from '../support/wire.mjs';

const [alice, bob, mallory] = await pairs(3);
const cert = await SEA.certify(bob, { read: 'files' }, alice);
const [ROOT, FILES] = [`~${alice.pub}`, `~${alice.pub}/files`];
const own = (path, value) => fieldAt(alice, path, value, alice);
const protection = () => fieldAt(alice, 'certificates/protected/files', true, alice);

const queries = {
  'a whole node': { '#': FILES },
  'one key': { '#': FILES, '.': 'a' },
  'a key pattern': { '#': FILES, '.': { '=': 'a' } },
  'a key prefix': { '#': FILES, '.': { '*': 'a' }, '%': 99_999 },
  'a key range': { '#': FILES, '.': { '>': '0', '<': 'z' }, '%': 99_999 },
  'a node below': { '#': `${FILES}/deep` },
  'the parent node': { '#': ROOT },
  'a soul pattern': { '#': { '=': FILES } },
  'a soul prefix': { '#': { '*': '~' }, '%': 99_999 },
  'a soul range': { '#': { '>': '!', '<': '~~' }, '%': 99_999 },
};

async function fill(relay) {
  const writer = await connect(relay);
  const fields = [
    own('files/a', 'SECRET'),
    own('files/deep/b', 'SECRET'),
    { ...own('files', 'SECRET') },
    own('open', 'PUBLIC'),
  ];
  expectOk(await writer.put(protection(), ...fields));
  return writer;
}

/** Asks in every way, and waits until each has been answered. */
async function askEverything(client) {
  const asks = Object.values(queries).flatMap((get) => [
    client.ask({ get }),
    client.ask({ get, watch: true }),
  ]);
  await Promise.all(asks);
  await client.get(own('open'));
  await until(() => client.saw('PUBLIC'));
}

for (const axe of AXE) {
  describe(`a stranger at a relay with AXE ${axe ? 'on' : 'off'}`, () => {
    it('gets nothing from any kind of read, in memory or first after a restart', async () => {
      const relay = await relayProcess({ axe });
      await fill(relay);
      for (let restarts = 0; restarts < 2; restarts++) {
        const [stranger, reader] = [await connect(relay), await connect(relay)];
        await askEverything(stranger);
        await prove(reader, { pair: bob, url: relay.url, certificates: [[cert, alice]] });
        for (const get of Object.values(queries)) reader.send({ get });
        await until(() => reader.saw('SECRET'));
        expect(stranger.saw('SECRET')).to.equal(false);
        await relay.restart();
      }
    });

    it('gets nothing from a subscription made before the path was protected, or from a broadcast', async () => {
      const relay = await startRelay({ axe });
      const [stranger, writer] = [await connect(relay), await connect(relay)];
      for (const get of [{ '#': FILES }, { '#': ROOT }])
        await Promise.all([stranger.ask({ get }), stranger.ask({ get, watch: true })]);
      expectOk(await writer.put(own('files/a', 'EARLY')));
      await until(() => stranger.saw('EARLY'));
      expectOk(await writer.put(protection()));
      expectOk(await writer.put(own('files/a', 'SECRET'), own('files', 'SECRET'), own('open', 'PUBLIC')));
      await until(() => stranger.saw('PUBLIC'));
      expect(stranger.saw('SECRET')).to.equal(false);
    });

    it("gets nothing from another client's answer, and does not hear what readers ask for", async () => {
      const relay = await startRelay({ axe });
      const answer = graphOf([own('files/a', 'SECRET'), own('open', 'PUBLIC')]);
      const helper = await connect(
        relay,
        (message, self) => message.get && self.send({ '@': message['#'], put: answer }),
      );
      expectOk(await helper.put(protection()));
      const [stranger, owner] = [await connect(relay), await startPeer(relay, alice)];
      stranger.send({ get: { '#': ROOT } });
      await until(() => stranger.saw('PUBLIC'));
      await new Promise((done) => void owner.gun.get(FILES).get('SECRET-NAME').once(done));
      expect(stranger.saw('SECRET')).to.equal(false);
    });
  });
}

describe('a second relay', () => {
  it('gets protected data only if it is trusted, and protects it too', async () => {
    const [identity] = await pairs(1);
    const first = await startRelay({ certify: { trust: [identity.pub] } });
    await fill(first);
    const trusted = await startRelay({ peers: [first.url], certify: { identity } });
    const untrusted = await startRelay({ peers: [first.url] });
    const owner = await startPeer(trusted, alice);
    expect(await new Promise((done) => void owner.gun.get(FILES).get('a').on(done))).to.equal('SECRET');
    for (const relay of [trusted, untrusted]) {
      const stranger = await connect(relay);
      await askEverything(stranger);
      expect(stranger.saw('SECRET')).to.equal(false);
    }
    expect(JSON.stringify(untrusted.graph())).to.not.include('SECRET');
  });
});

describe('a proof', () => {
  const certificates = [[cert, alice]];
  async function expectNothing(client, code) {
    expectCode(await client.ask({ get: { '#': FILES } }), code);
    await askEverything(client);
    expect(client.saw('SECRET')).to.equal(false);
  }
  let relay, client;
  beforeEach(async () => {
    relay = await startRelay();
    await fill(relay);
    client = await connect(relay);
  });

  it('of another key does not make a copied certificate work', async () => {
    const { welcome } = await prove(client, { pair: mallory, url: relay.url, certificates });
    expect(Object.values(welcome.refused)[0]).to.match(/\[not-certificant\]$/);
    await expectNothing(client, 'no-certificate');
  });

  it("cannot be made without the certificant's private key", async () => {
    await prove(client, { pair: { pub: bob.pub, priv: mallory.priv }, url: relay.url, certificates });
    await expectNothing(client, 'bad-signature');
  });

  it('gives nothing when it is replayed on another connection', async () => {
    const { proof } = await prove(await connect(relay), { pair: bob, url: relay.url, certificates });
    client.send(proof);
    await expectNothing(client, 'not-logged-in');
    await prove(client, { pair: bob, url: relay.url, change: ({ nonce }) => ({ ...proof, nonce }) });
    await expectNothing(client, 'bad-signature');
  });

  it('gives nothing to another relay that passes the challenge on to its own client', async () => {
    const other = await startRelay();
    await prove(client, { pair: bob, url: other.url, certificates });
    await expectNothing(client, 'relay-policy');
    await prove(client, {
      pair: bob,
      url: other.url,
      certificates,
      change: (proof) => ({ ...proof, url: relay.url }),
    });
    await expectNothing(client, 'bad-signature');
  });

  it('cannot be obtained through SEA.sign', async () => {
    const asSea = (proof) => {
      const digest = createHash('sha256')
        .update(`gun-certify proof 1\nreader\n${proof.nonce}\n${proof.url}`)
        .digest();
      return { ...proof, reader: signBytes(digest, bob) };
    };
    await prove(client, { pair: bob, url: relay.url, certificates, change: asSea });
    await expectNothing(client, 'bad-signature');
  });
});
