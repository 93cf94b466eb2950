// Networks with stock peers, which run in processes that never load the plugin.
import { expect } from 'chai';
import { inMemory, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, signText } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice, bob] = await pairs(2);
const STOCK = { plugin: false };
const SHARED_INBOX = { '+': '*', '*': 'inbox' };

describe('a mixed network', () => {
  it("carries a stock client's writes through a plugin relay, and refuses its backdated ones", async () => {
    const relay = await startRelay();
    const writer = await peerProcess(relay, bob, STOCK);
    const cert = await writer.call('certify', '*', SHARED_INBOX, alice, {});
    for (const key of ['first', 'second'])
      expectOk(await writer.call('put', alice.pub, ['inbox', bob.pub, key], key, cert));
    expectOk(await writer.call('put', bob.pub, ['profile', 'name'], 'Bob'));

    const [plugin, stock] = [await startPeer(relay), await peerProcess(relay, undefined, STOCK)];
    expect(await plugin.read(alice, ['inbox', bob.pub, 'second'])).to.equal('second');
    expect(await plugin.read(bob, 'profile/name')).to.equal('Bob');
    expect(await stock.call('read', alice.pub, ['inbox', bob.pub, 'first'])).to.equal('first');
    const expired = await writer.call('certify', '*', SHARED_INBOX, alice, { expiry: 2000 });
    await expectRefused(
      relay,
      fieldAt(alice, `inbox/${bob.pub}/old`, 'x', bob, expired, { state: 1000 }),
      'expired',
    );
  });

  for (const plugin of [true, false]) {
    it(`carries a plugin writer's writes to a stock reader through a ${plugin ? 'plugin' : 'stock'} relay`, async () => {
      const relay = await relayProcess({ plugin });
      const [writer, reader] = [await startPeer(relay, bob), await peerProcess(relay, undefined, STOCK)];
      const certs = [
        await SEA.certify(bob, SHARED_INBOX, alice),
        await reader.call('certify', bob.pub, SHARED_INBOX, alice, {}),
      ];
      for (const [n, cert] of certs.entries()) {
        expectOk(await writer.put(alice, ['inbox', bob.pub, `n${n}`], 'hi', cert));
        expect(await reader.call('read', alice.pub, ['inbox', bob.pub, `n${n}`])).to.equal('hi');
      }
      expectOk(await writer.put(bob, 'name', 'Bob'));
      expect(await reader.call('read', bob.pub, ['name'])).to.equal('Bob');
    });
  }

  it('lets a stock writer use a certificate that the plugin issued', async () => {
    const relay = await relayProcess(STOCK);
    const writer = await peerProcess(relay, bob, STOCK);
    expectOk(
      await writer.call(
        'put',
        alice.pub,
        ['inbox', bob.pub],
        'hi',
        await SEA.certify(bob, SHARED_INBOX, alice),
      ),
    );
    expect(await (await startPeer(relay)).read(alice, ['inbox', bob.pub])).to.equal('hi');
  });

  it("does not let a revoked writer's link replace the owner's value behind a stock relay", async () => {
    const relay = await relayProcess({ ...STOCK, axe: false });
    const [owner, cert] = [await startPeer(relay, alice), await SEA.certify(bob, { '*': 'box' }, alice)];
    await owner.handle.revoke(cert);
    expectOk(await owner.put(alice, 'box', 'mine'));

    (await connect(relay)).put(
      fieldAt(alice, 'box', { '#': `~${alice.pub}/box` }, bob, cert, { state: Date.now() + 1 }),
    );
    await until(() => owner.rejected.length);
    expect(inMemory(owner, alice, 'box')).to.include('mine');
  });

  it('keeps what a stock relay let in from plugin readers, and from everyone once the relay has the plugin', async () => {
    const relay = await relayProcess(STOCK);
    const forged = fieldAt(alice, 'name', 'Mallory', bob, undefined, { extra: { '*': bob.pub } });
    const honest = fieldAt(alice, 'city', 'Oslo', alice);
    expectOk(await (await connect(relay)).put(forged, honest));
    const reader = await startPeer(relay);
    expect(await reader.once(alice, 'name')).to.equal(undefined);
    await until(() => reader.rejected.some(({ code }) => code === 'no-certificate'));
    expect(inMemory(reader, alice, 'name')).to.equal(undefined);

    await relay.restart({ plugin: true });
    expect([await stored(relay, forged), await stored(relay, honest)]).to.deep.equal([
      undefined,
      honest.value,
    ]);
  });
});

describe("an owner's value in an older format", () => {
  const soul = `~${alice.pub}`;
  const legacy = (message, text, pair, state) => {
    const value = `SEA${JSON.stringify({ m: message, s: signText(text, pair) })}`;
    return { soul, key: 'alias', state, value };
  };
  const tuple = [soul, 'alias', 'alice', 1546902504979];

  it("opens when it names its field, under the owner's key alone", async () => {
    const relay = await startRelay();
    await expectRefused(relay, legacy(tuple, String(tuple), bob, tuple[3]), 'bad-signature');
    await expectRefused(
      relay,
      { ...legacy(tuple, String(tuple), alice, tuple[3]), key: 'epub' },
      'bad-signature',
    );
    await expectAccepted(relay, legacy(tuple, String(tuple), alice, tuple[3]));
    expect(await (await startPeer(relay)).read(alice, 'alias')).to.equal('alice');
  });

  it("counts outside the account only with the legacy option, because any of the owner's signatures would pass", async () => {
    const relay = await relayProcess(STOCK);
    const reused = { soul, key: 'status', state: 5, value: await SEA.sign('hello', alice) };
    expectOk(await (await connect(relay)).put(reused));
    expect(await (await startPeer(relay)).once(alice, 'status')).to.equal(undefined);
    expect(
      await (await startPeer(relay, undefined, { certify: { legacy: true } })).once(alice, 'status'),
    ).to.equal('hello');
  });

  it('opens from storage, but not from a stranger, when it does not name its field', async () => {
    const unbound = legacy('"alice"', 'alice', alice, 1);
    await expectRefused(await startRelay({ certify: { history: 'any' } }), unbound, 'bad-signature');

    const relay = await relayProcess(STOCK);
    expectOk(await (await connect(relay)).put(unbound));
    await relay.restart({ plugin: true });
    expect(await (await startPeer(relay)).read(alice, 'alias')).to.equal('alice');
  });
});
