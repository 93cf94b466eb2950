import { expect } from 'chai';
import { pairs, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice] = await pairs(1);
const certify = { limits: { name: 200, fields: 5, value: 1000 } };
const plain = (soul, key, value = 'v') => ({ soul, key, value, state: 1 });
const long = 'n'.repeat(201);
const keys = [...'abcdef'];

describe('the limits on a live write', () => {
  const oversized = {
    'a long soul': [plain(long, 'a')],
    'a long key': [plain('notes', long)],
    'a long pointer': [plain('notes', 'a', { '#': long })],
    'a long signed pointer': [fieldAt(alice, 'notes/a', { '#': long }, alice)],
    'a large unsigned value': [plain('notes', 'a', '☃'.repeat(334))],
    'too many fields': keys.map((key) => plain('notes', key)),
  };
  for (const [name, fields] of Object.entries(oversized)) {
    it(`refuse ${name}`, async () => {
      const relay = await startRelay({ certify });
      expectCode(await (await connect(relay)).put(...fields), 'too-large');
      expect(await stored(relay, fields[0])).to.equal(undefined);
    });
  }

  it('let in a write that is at them', async () => {
    const name = long.slice(1);
    await expectAccepted(await startRelay({ certify }), plain(name, name, 'x'.repeat(1000)));
  });

  it('refuse a read whose name is far past them', async () => {
    const client = await connect(await startRelay({ certify }));
    expectCode(await client.ask({ get: { '#': long.repeat(16) } }), 'too-large');
  });

  it("refuse a peer's own put, and not what its relay has", async () => {
    const relay = await startRelay();
    expectOk(await (await connect(relay)).put(plain('old', long)));
    const peer = await startPeer(relay, alice, { certify });
    const put = (chain, data) => new Promise((done) => chain.put(data, done));
    const wide = Object.fromEntries(keys.map((key) => [key, 1]));
    for (const data of [{ [long]: 1 }, { a: 'x'.repeat(1001) }, wide]) {
      expectCode(await put(peer.gun.get('notes'), { ...data }), 'too-large');
      expectCode(await put(peer.gun.user().get('notes'), { ...data }), 'too-large');
    }
    expect(await stored(relay, plain('notes', 'a'))).to.equal(undefined);
    expect(await new Promise((done) => peer.gun.get('old').get(long).on(done))).to.equal('v');
  });
});
