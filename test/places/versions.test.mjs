// A place's versions are the same in memory, on disk and in a backup, in whichever order they came.
import { join } from 'node:path';
import { expect } from 'chai';
import { certify, inspect } from '../../dist/index.js';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCli } from '../support/cli.mjs';
import { pairs, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectOk } from '../support/refusal.mjs';
import { POSTGRES, READY } from '../support/relays/kind.mjs';
import { databaseFor } from '../support/relays/in-postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, storedValue } from '../support/wire.mjs';
import { send } from './support.mjs';

const [alice, bob, carol, identity] = await pairs(4);
const cert = await certify('*', 'doc', alice);
const START = Date.now() - 60_000;

const by = (pair, path, value, second) =>
  fieldAt(alice, path, value, pair, pair === alice ? undefined : cert, { state: START + second * 1000 });
const WAY = { '#': `~${alice.pub}/doc` };
const block = (pair, second) => by(alice, `certificates/blocked/${pair.pub}`, true, second);

describe('a value that two writers put at one date', () => {
  for (const [whose, other] of Object.entries({ owner: alice, 'other writer': carol })) {
    for (const order of ['first', 'second']) {
      it(`stays the ${whose}'s after a restart and a block, when theirs came ${order}`, async () => {
        const relay = await relayProcess();
        const tied = [other, bob].map((pair) => by(pair, 'doc/title', 'Minutes', 1));
        if (order === 'second') tied.reverse();
        // Radisk stores what it keeps with its next flush.
        await send(relay, by(alice, 'doc', WAY, 0), ...tied, by(alice, 'flushed', true, 2));
        await relay.restart();
        await send(relay, block(bob, 3));
        await until(async () => (await storedValue(relay, tied[0])) === 'Minutes');
        const reader = await startPeer(relay);
        expect(await reader.read(alice, 'doc/title')).to.equal('Minutes');
        expect(await reader.handle.authorOf(reader.at(alice, 'doc/title'))).to.include({ writer: other.pub });
      });
    }
  }
});

describe('a restored backup', () => {
  async function cli(command, file, data) {
    const store = POSTGRES ? ['--database', await databaseFor(data)] : ['--data', data];
    const { status, stderr } = await runCli([command, file, ...store]);
    expect(status, stderr).to.equal(0);
  }

  /** A plugin relay on Radisk has no export, and its folder is imported as it is. */
  async function restore(relay) {
    const [backup, data] = [READY ? join(temporaryFolder(), 'backup.jsonl') : relay.file, temporaryFolder()];
    await send(relay, by(alice, 'flushed', true, 9));
    await relay.kill();
    if (READY) await cli('export', backup, relay.file);
    await cli('import', backup, data);
    return readyRelay({ data });
  }

  it("shows a writer's earlier value behind the one that a revocation cut off", async () => {
    const relay = await relayProcess({ certify: { trust: [identity.pub] } });
    const revocation = by(alice, `certificates/revoked/${(await inspect(cert)).id}`, true, 2);
    const before = by(bob, 'doc/title', 'before', 1);
    await send(relay, by(alice, 'doc', WAY, 0), by(bob, 'doc/title', 'after', 3), revocation);
    // Only a trusted relay can bring history under a certificate that has been revoked.
    const trusted = await connect(relay);
    await prove(trusted, { role: 'relay', pair: identity, url: relay.url });
    expectOk(await trusted.put(before));
    await until(async () => (await storedValue(relay, before)) === 'before');

    const restored = await restore(relay);
    expect(await (await startPeer(restored)).read(alice, 'doc/title')).to.equal('before');
  });

  it('brings back a value and a deleted pointer when their vandal is blocked afterwards', async () => {
    const relay = await relayProcess();
    await send(relay, by(carol, 'doc', WAY, 0), by(carol, 'doc/title', 'Minutes', 0));
    await send(relay, by(bob, 'doc', WAY, 1), by(bob, 'doc/title', 'spam', 1), by(bob, 'doc', null, 2));

    const restored = await restore(relay);
    expect(await (await startPeer(restored)).read(alice, 'doc')).to.equal(null);
    await send(restored, block(bob, 3));
    expect(await (await startPeer(restored)).read(alice, 'doc/title')).to.equal('Minutes');
  });
});
