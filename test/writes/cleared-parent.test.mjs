// A way link that stock SEA would take brings back a parent that is null, and replaces nothing else.
import { expect } from 'chai';
import { onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { storedValue } from '../support/wire.mjs';

const [alice, bob] = await pairs(2);
const stockStyle = await SEA.certify('*', { '*': 'posts', '+': '*' }, alice);
const parent = (value) => fieldAt(alice, 'posts', value, alice, undefined, { state: Date.now() - 1000 });
const link = { '#': `~${alice.pub}/posts` };
const post = `posts/${bob.pub}`;

describe('a cleared parent', () => {
  for (const [kind, options] of Object.entries({ 'no storage': () => ({}), storage: onDisk })) {
    it(`comes back for a writer with ${kind} who has never seen it`, async () => {
      const relay = await startRelay();
      await expectAccepted(relay, parent(null));
      expectOk(await (await startPeer(relay, bob, options())).put(alice, post, 'hello', stockStyle));
      await until(async () => (await storedValue(relay, parent(null))) !== null);
      expect(await (await startPeer(relay)).read(alice, post)).to.equal('hello');
    });
  }

  it('comes back for a writer who was offline when it was cleared', async () => {
    const relay = await startRelay();
    const proxy = await startProxy(relay);
    const writer = await startPeer(proxy, bob);
    expectOk(await writer.put(alice, post, 'first', stockStyle));
    proxy.cut();
    await until(() => !writer.handle.stats().connections);
    await expectAccepted(relay, parent(null));
    const second = writer.put(alice, post, 'second', stockStyle);
    await until(() => writer.handle.stats().accepted > 2);
    proxy.heal();
    expectOk(await second);
    expect(await (await startPeer(relay)).read(alice, post)).to.equal('second');
  });

  it("comes back by a stock writer's link, also when the null is only on disk", async () => {
    const relay = await relayProcess();
    await expectAccepted(relay, parent(null));
    await relay.restart();
    await expectAccepted(relay, fieldAt(alice, 'posts', link, bob, stockStyle));
  });

  it('stays cleared where stock SEA would not take the link', async () => {
    const relay = await startRelay();
    const cert = await SEA.certify(bob, { '?': 'posts/*' }, alice);
    await expectAccepted(relay, parent(null));
    await expectRefused(relay, fieldAt(alice, 'posts', link, bob, cert), 'outside-policy');
    expectOk(await (await startPeer(relay, bob)).put(alice, post, 'hello', cert));
    expect(await storedValue(relay, parent(null))).to.equal(null);
  });

  for (const value of ['closed', false, 0, '', { '#': 'elsewhere' }]) {
    it(`is the only value that gives way: ${JSON.stringify(value)} stays`, async () => {
      const relay = await startRelay();
      await expectAccepted(relay, parent(value));
      await expectRefused(relay, fieldAt(alice, 'posts', link, bob, stockStyle), 'outside-policy');
      expect(await storedValue(relay, parent(value))).to.deep.equal(value);
    });
  }
});
