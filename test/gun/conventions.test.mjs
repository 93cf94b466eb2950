// What GUN's modules, adapters and applications do with messages and their answers.
import { expect } from 'chai';
import {
  Gun,
  inMemory,
  NO_STORAGE,
  pairs,
  SEA,
  startGunRelay,
  startPeer,
  startRelay,
} from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { signalling } from './webrtc.mjs';

const [alice, bob, identity] = await pairs(3);
const publicField = (key, value = 1) => ({ soul: 'public', key, value, state: Date.now() - 1 });

// Middleware is added when the options are read, which puts it ahead of GUN's core.
Gun.on('opt', function (root) {
  this.to.next(root);
  if (!root.once)
    for (const [event, listener] of Object.entries(root.opt.middleware ?? {})) root.on(event, listener(root));
});

const needsToken = (root) =>
  function (message) {
    const isRequest = (message.put || message.get) && !message['@'] && message._?.via;
    if (!isRequest || message.headers?.token === 'right') return this.to.next(message);
    root.on('in', { '@': message['#'], err: 'Bad token' });
  };
const addsToken = () =>
  function (message) {
    message.headers = { token: 'right' };
    this.to.next(message);
  };

function acceptedAt({ certificates }) {
  const accepted = [];
  certificates.on('accept', ({ location }) => accepted.push(location));
  return accepted;
}

describe("an application's middleware", () => {
  it('refuses a put with its own words, once, and nothing is accepted or passed on', async () => {
    const relay = await startRelay({ middleware: { in: needsToken }, certify: { trust: [identity.pub] } });
    const other = await startRelay({ peers: [relay.url], certify: { identity } });
    await until(() => relay.certificates.stats().trustedConnections);
    const [accepted, client] = [acceptedAt(relay), await connect(relay)];
    const ids = [publicField('a'), fieldAt(alice, 'a', 1, alice)].map((field) =>
      client.send({ put: graphOf([field]) }),
    );
    await until(() => ids.every((id) => client.answersTo(id).length));
    const good = { put: graphOf([fieldAt(alice, 'b', 2, alice)]), headers: { token: 'right' } };
    expectOk(await client.ask(good));
    await until(() => inMemory(other, alice, 'b'));

    expect(ids.map((id) => client.answersTo(id).map(({ err }) => err))).to.deep.equal([
      ['Bad token'],
      ['Bad token'],
    ]);
    expect(accepted).to.deep.equal(['b']);
    for (const each of [relay, other])
      expect([inMemory(each, alice, 'a'), each.gun._.graph.public]).to.deep.equal([undefined, undefined]);
  });

  it("refuses reads, the plugin's own kind included", async () => {
    const relay = await startRelay({ middleware: { in: needsToken } });
    const [client, field] = [await connect(relay), fieldAt(alice, 'a', 'HIDDEN', alice)];
    expectOk(await client.ask({ put: graphOf([field]), headers: { token: 'right' } }));
    const get = { '#': field.soul };
    for (const read of [{ get }, { get, watch: {} }])
      expect((await client.ask(read)).err).to.equal('Bad token');
    expect(client.saw('HIDDEN')).to.equal(false);
  });

  it("adds its token to the plugin's own lookups and to the puts that it sends again", async () => {
    const relay = await startRelay({ middleware: { in: needsToken } });
    const owner = await startPeer(undefined, alice, { middleware: { out: addsToken } });
    const cert = await SEA.certify(bob, 'inbox', alice);
    owner.gun.opt({ peers: [relay.url], axe: false });
    expect(await owner.handle.revoke(cert)).to.deep.equal({ relayed: true });
    const writer = await startPeer(relay, bob, { middleware: { out: addsToken }, axe: true });
    const ack = await writer.put(alice, 'inbox', 1, cert);
    expectCode(ack, 'revoked');
    expect(writer.rejected.map(({ source }) => source)).to.deep.equal(['local']);
    expectOk(await writer.put(bob, 'a', 1));
  });

  it('refuses one field among the put listeners', async () => {
    const noSpam = (root) =>
      function (message) {
        if (message.put['.'] !== 'spam') return this.to.next(message);
        root.on('in', { '@': message['#'], err: 'No spam.' });
      };
    const relay = await startRelay({ middleware: { put: noSpam } });
    const [accepted, client] = [acceptedAt(relay), await connect(relay)];
    const spam = fieldAt(alice, 'spam', 1, alice);
    const ack = await client.put(spam);
    expect(ack.err).to.equal('No spam. [relay-policy]');
    expectOk(await client.put(fieldAt(alice, 'ham', 1, alice)));
    expect([await stored(relay, spam), accepted]).to.deep.equal([undefined, ['ham']]);
    expect(client.answersTo(ack['@'])).to.have.length(1);
  });

  it("keeps this process's own put from its relay", async () => {
    const noDrafts = (root) =>
      function (message) {
        if (!JSON.stringify(message.put ?? '').includes('draft')) return this.to.next(message);
        root.on('in', { '@': message['#'], err: 'No drafts.' });
      };
    const relay = await startRelay();
    const peer = await startPeer(relay, alice, { middleware: { out: noDrafts }, axe: true });
    const accepted = acceptedAt({ certificates: peer.handle });
    expect((await peer.put(alice, 'draft', 1)).err).to.equal('No drafts.');
    expectOk(await peer.put(alice, 'final', 1));
    expect([inMemory(relay, alice, 'draft'), accepted]).to.deep.equal([undefined, ['final']]);
  });
});

describe('a storage adapter', () => {
  const habits = {
    'keeps ids as they are': (root, { '#': id }) => root.on('in', { '@': id, ok: 1 }),
    'keeps ids as text': (root, { '#': id }) => root.on('in', { '@': String(id), ok: 1 }),
    'keeps ids as JSON': (root, { '#': id }) => root.on('in', { '@': JSON.parse(JSON.stringify(id)), ok: 1 }),
    'answers on the way out': (root, { '#': id }) => root.on('out', { '@': id, ok: 1 }),
    'answers the whole message': (root, { put, _: context }) =>
      put['.'] === 'b' && root.on('in', { '@': context['#'], ok: 1 }),
  };
  function addAdapter({ gun: { _: root } }, acknowledge) {
    root.on('get', function (message) {
      this.to.next(message);
      setTimeout(() => root.on('in', { '@': message['#'] }));
    });
    root.on('put', function (message) {
      this.to.next(message);
      setTimeout(acknowledge, 0, root, message);
    });
  }

  for (const [habit, acknowledge] of Object.entries(habits)) {
    it(`that ${habit} gets a put acknowledged once`, async () => {
      const relay = await startRelay(NO_STORAGE);
      addAdapter(relay, acknowledge);
      const client = await connect(relay);
      const signed = ['a', 'b'].map((key) => fieldAt(alice, key, 1, alice));
      const acks = [await client.put(...signed), await client.put(publicField('a'), publicField('b'))];
      acks.forEach(expectOk);
      await client.get(signed[0]);
      expect(acks.map((ack) => client.answersTo(ack['@']).length)).to.deep.equal([1, 1]);

      const peer = await startPeer(undefined, bob);
      addAdapter(peer, acknowledge);
      expectOk(await peer.put(bob, '', { a: 1, b: 2 }));
    });
  }

  it('that keeps ids as text gets its error to the writer', async () => {
    const relay = await startRelay(NO_STORAGE);
    addAdapter(relay, (root, { '#': id }) => root.on('in', { '@': String(id), err: 'Disk full.' }));
    expectCode(await (await connect(relay)).put(fieldAt(alice, 'a', 1, alice)), 'unavailable');
  });
});

describe("other peers' answers to a put", () => {
  for (const axe of [true, false]) {
    it(`reach its writer after the relay's own, with AXE ${axe ? 'on' : 'off'}`, async () => {
      const relay = await startRelay({ axe, until: 100 });
      const listener = await connect(relay, (message, self) => {
        if (message.put && !message['@']) self.send({ '@': message['#'], ok: { from: 'listener' } });
      });
      await listener.ask({ get: { '#': 'public' } });
      const writer = await connect(relay);
      const id = writer.send({ put: graphOf([publicField('a')]) });
      await until(() => writer.answersTo(id).length === 2);
      expect(writer.answersTo(id).map(({ ok }) => ok.from)).to.deep.equal([undefined, 'listener']);
    });
  }

  for (const plugin of [false, true]) {
    it(`carry the signalling of GUN's WebRTC module, between ${plugin ? 'plugin' : 'stock'} clients`, async () => {
      for (const relay of [await startGunRelay(), await readyRelay()])
        expect(await signalling(relay, plugin)).to.deep.equal([['answer'], ['offer']]);
    });
  }
});
