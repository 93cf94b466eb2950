// The relay command, killed and started again.
import { join } from 'node:path';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCli } from '../support/cli.mjs';
import { pairs, SEA, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectOk } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure, past, until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice, bob, second, third] = await pairs(4);
const cert = await SEA.certify(bob, 'inbox', alice);

/** Resolves once a relay, asked for the fields' nodes, has sent all of them. */
async function serves(relay, fields) {
  const missing = new Set(fields.map(({ value }) => value));
  const reader = await connect(relay, ({ put = {} }) => {
    for (const node of Object.values(put)) for (const value of Object.values(node)) missing.delete(value);
  });
  for (const soul of new Set(fields.map((field) => field.soul))) reader.send({ get: { '#': soul } });
  await until(() => !missing.size, 'every field').catch(() =>
    expect(missing.size, 'missing fields').to.equal(0),
  );
  reader.socket.terminate();
}

describe('three ready relays', () => {
  it('converge, old history included, while one is killed and restarted under load', async function () {
    this.timeout(120_000);
    const a = await relayCommand({ grace: 0, trust: [second.pub, third.pub] });
    const b = await relayCommand({ grace: 0, trust: [third.pub], identity: second, peers: [a.url] });
    const c = await relayCommand({ grace: 0, identity: third, peers: [a.url, b.url] });
    const relays = [a, b, c];

    // Each relay takes one write while it is alone, under a certificate that has expired before they meet.
    const history = [];
    for (const relay of relays) await relay.kill();
    for (const [n, relay] of relays.entries()) {
      await relay.start();
      const expiry = Date.now() + 2500;
      history.push(
        fieldAt(
          alice,
          `inbox/history${n}/a`,
          'x',
          bob,
          await SEA.certify(bob, 'inbox', alice, null, { expiry }),
        ),
      );
      await expectAccepted(relay, history[n]);
      await relay.kill();
      if (relay === c) await past(expiry);
    }
    for (const relay of relays) await relay.start();

    const acknowledged = [];
    let running = true;
    const load = async (relay, lane) => {
      for (let n = 0; running;) {
        const client = await connect(relay).catch(() =>
          until(() => relay.child.exitCode === null && relay.child.signalCode === null),
        );
        if (!client.socket) continue;
        const closed = new Promise((resolve) => client.socket.on('close', resolve));
        while (running && client.socket.readyState === client.socket.OPEN) {
          const batch = Array.from({ length: 20 }, () =>
            fieldAt(alice, `inbox/lane${lane}/k${n++}`, 'x'.repeat(200), bob, cert),
          );
          const puts = batch.map(async (field) => (await client.put(field)).err ?? acknowledged.push(field));
          await Promise.race([Promise.all(puts), closed]);
        }
      }
    };
    const loads = relays.map(load);
    const moreAcknowledged = async () => {
      const target = acknowledged.length + 500;
      await until(() => acknowledged.length > target, 'progress', 30_000);
    };
    await moreAcknowledged();
    await b.kill();
    await moreAcknowledged();
    await b.start();
    await moreAcknowledged();
    running = false;
    await Promise.all(loads);

    const everything = [...history, ...acknowledged];
    for (const relay of relays) await serves(relay, everything);
    // Each now has it all on its own disk.
    for (const relay of relays) await relay.kill('SIGTERM');
    for (const relay of relays) {
      await relay.start();
      await serves(relay, everything);
      await relay.kill();
    }
  });
});

describe("the ready relay's disk", () => {
  it('is exported to stock GUN, and imported back', async () => {
    const ready = await relayCommand();
    const writer = await startPeer(ready, alice);
    expectOk(await writer.put(alice, 'a', 'from the ready relay'));
    await ready.kill();
    const file = join(temporaryFolder(), 'radata');
    expect((await runCli(['export', '--data', ready.data, '--format', 'radisk', file])).status).to.equal(0);
    const stock = await relayProcess({ plugin: false, file });
    const fields = [fieldAt(alice, 'b', 'from stock', alice)];
    expect(await stored(stock, fieldAt(alice, 'a', 0, alice))).to.include('from the ready relay');
    await expectAccepted(stock, fields[0]);
    await stock.kill();
    expect((await runCli(['import', '--data', ready.data, file])).status).to.equal(0);
    await ready.start();
    await serves(ready, fields);
  });

  it('is for one relay at a time', async () => {
    const first = await relayCommand();
    expect((await failure(relayCommand({ data: first.data }))).message).to.include(
      'Another relay uses this data folder',
    );
    await first.kill();
    await expectAccepted(await relayCommand({ data: first.data }), fieldAt(alice, 'a', 1, alice));
  });

  it('keeps keys that cannot be file names', async () => {
    const relay = await relayCommand();
    const fields = Array.from({ length: 40 }, (_, n) =>
      fieldAt(alice, `${['é'.repeat(300), '\ud800', '%1B'][n % 3]}${n}`, 'x'.repeat(30_000), alice),
    );
    expectOk(await (await connect(relay)).put(...fields));
    await relay.kill();
    await relay.start();
    await serves(relay, fields);
  });
});
