import { expect } from 'chai';
import { saved, startCliRelay } from '../support/cli.mjs';
import { pairs, SEA, startGunRelay, startPeer } from '../support/peers.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { plain, times } from './helpers.mjs';

const [alice, bob, carol] = await pairs(3);
const cert = await SEA.certify('*', 'inbox', alice);
const LARGE = 'x'.repeat(6000);
const inbox = (key, pair, value = LARGE) => fieldAt(alice, `inbox/${key}`, value, pair, cert);
const own = (pair, key, value = LARGE) => fieldAt(pair, key, value, pair);
const expectFull = (relay, field) => expectRefused(relay, field, 'relay-policy');

describe('a quota', () => {
  it('for a writer counts all graphs, and leaves others their own', async () => {
    const relay = await readyRelay({ quota: { writer: 10_000 } });
    await expectAccepted(relay, inbox('a', bob));
    expect((await expectFull(relay, own(bob, 'a'))).err).to.include('10000 bytes');
    await expectAccepted(relay, inbox('b', carol));
    await expectAccepted(relay, plain('a', 'b', LARGE + LARGE));
  });

  it("for an owner counts every writer, and leaves others' graphs alone", async () => {
    const relay = await readyRelay({ quota: { owner: 10_000 } });
    await expectAccepted(relay, inbox('a', bob));
    for (const field of [inbox('b', carol), own(alice, 'a')]) await expectFull(relay, field);
    await expectAccepted(relay, own(bob, 'a'));
  });

  it('holds after a restart, and gives back the room of what is replaced', async () => {
    const first = await readyRelay({ quota: { public: 10_000 } });
    await expectAccepted(first, plain('n', 'a', LARGE));
    await first.stop();
    const relay = await readyRelay({ quota: { public: 10_000 }, data: first.data });
    await expectFull(relay, plain('n', 'b', LARGE));
    await expectAccepted(relay, plain('n', 'a', `${LARGE}y`, 2));
    await expectAccepted(relay, plain('n', 'a', null, 3));
    await expectAccepted(relay, plain('n', 'b', LARGE));
  });

  it('is not passed by writes that share a commit', async () => {
    const relay = await readyRelay({ quota: { public: 20_000 } });
    const client = await connect(relay);
    const acks = await Promise.all(times(20, (n) => client.put(plain('n', `k${n}`, LARGE))));
    expect(acks.filter(({ err }) => !err)).to.have.length(3);
    expect(Object.keys(relay.graph().n._['>'])).to.have.length(3);
  });

  it('lets the owner of a full graph revoke, block and remove, within a reserve', async () => {
    const first = await readyRelay();
    for (const field of [inbox('a', bob), own(alice, 'short', 1)]) await expectAccepted(first, field);
    await first.stop();
    const relay = await readyRelay({ quota: { owner: 1000, writer: 100 }, data: first.data });
    await expectFull(relay, own(alice, 'more', 1));
    await expectFull(relay, own(alice, 'more', null));
    await expectAccepted(relay, own(alice, 'short', null));
    const { handle } = await startPeer(relay, alice);
    expect(await handle.block(carol)).to.include({ relayed: true });
    expect(await handle.revoke(cert)).to.include({ relayed: true });
    await expectRefused(relay, inbox('a', bob, null), 'revoked');
    await expectFull(relay, own(alice, 'certificates/padding', 'x'.repeat(70_000)));
  });

  const ways = {
    'among the certify options': () => readyRelay({ certify: { quota: { public: 10_000, writer: 10_000 } } }),
    'in memory': () => readyRelay({ data: false, quota: { public: 10_000, owner: 10_000 } }),
    'as flags': () => startCliRelay(['--public-quota', '10kB', '--writer-quota', '10000']),
    "as the owner's flag": () => startCliRelay(['--public-quota', '10kB', '--owner-quota', '10kB']),
    'in a config file': () =>
      startCliRelay(['--config', saved({ port: 0, quota: { public: '10kB', owner: 10_000 } })]),
  };
  for (const [name, start] of Object.entries(ways)) {
    it(`can be given ${name}`, async () => {
      const relay = await start();
      expectOk(await (await connect(relay)).put(plain('n', 'a', LARGE), own(bob, 'a')));
      for (const field of [plain('n', 'b', LARGE), own(bob, 'b')]) await expectFull(relay, field);
    });
  }

  it('is refused if it is mistyped, given twice, or given to GUN', async () => {
    const quota = { public: 1 };
    for (const options of [
      { quota: { writers: 1 } },
      { quota: { owner: -1 } },
      { quota, certify: { quota } },
    ])
      expect((await failure(readyRelay(options))).code).to.equal('malformed');
    expect((await failure(startGunRelay({ certify: { quota } }))).message).to.include('ready relay');
  });
});
