// Writes that a trusted peer has yet to acknowledge.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { keyPair } from '../support/signing.mjs';
import { scene } from './scene.mjs';

let s;

describe('an outbox', () => {
  beforeEach(() => (s = scene()));

  async function withWrite() {
    const [client, field] = [s.host({ serves: false }), s.byAlice('a/b', 1)];
    const relay = client.name();
    await client.peer.unconfirmed.post({ '#': 'mine' }, [field], []);
    const reconnect = async () => {
      relay.close();
      relay.open();
      await relay.tell('terms', { time: s.clock.now() });
      return relay.carrying(field).map((message) => message['#']);
    };
    return { client, field, relay, reconnect };
  }

  it('sends a write on each connection, under a new id, until it is acknowledged', async () => {
    const { relay, reconnect } = await withWrite();
    expect(relay.heard).to.have.length(0);
    await reconnect();
    const ids = await reconnect();
    expect(new Set(ids).size).to.equal(2);
    await relay.send({ '@': ids[1], ok: 1 });
    expect(await reconnect()).to.deep.equal(ids);
  });

  it('takes no acknowledgement from a stranger', async () => {
    const { client, reconnect } = await withWrite();
    await client.accept().send({ '@': (await reconnect())[0], ok: 1 });
    expect(await reconnect()).to.have.length(2);
  });

  it('reports a late refusal, and does not send that write again', async () => {
    const { client, field, relay, reconnect } = await withWrite();
    await relay.send({ '@': (await reconnect())[0], err: 'Not here. [relay-policy]' });
    expect(client.rejected[0]).to.include({ code: 'relay-policy', source: 'relay', soul: field.soul });
    expect(await reconnect()).to.have.length(1);
  });

  it('gives up the oldest writes when it is full, and says so', async () => {
    const { client, field, relay, reconnect } = await withWrite();
    const large = [...'abc'].map((key) => ({ soul: 'notes', key, state: 1, value: 'x'.repeat(3e6) }));
    for (const each of large) await client.peer.unconfirmed.post({ '#': each.key }, [each], []);
    await reconnect();
    expect([field, ...large].map((each) => relay.saw(each))).to.deep.equal([false, false, true, true]);
    expect(client.rejected.map(({ fields }) => fields[0].key)).to.deep.equal([field.key, 'a']);
  });
});

describe('two relays that trust each other', () => {
  beforeEach(() => (s = scene()));

  async function federation() {
    const identity = keyPair();
    const [listener, dialler] = [s.host({ trust: [identity.pub] }), s.host({ identity })];
    return { relays: [listener, dialler], socket: await dialler.dial(listener) };
  }

  it('exchange what each took while they were apart', async () => {
    const { relays, socket } = await federation();
    const fields = [s.byBob('inbox/a', 1), s.byBob('inbox/b', 2)];
    const held = () => relays.map(({ store }) => fields.filter((field) => store.has(field)).length);
    socket.close();
    for (const [at, relay] of relays.entries()) expectOk(await relay.accept().put(fields[at]));
    expect(held()).to.deep.equal([1, 1]);
    socket.open();
    await s.clock.settle();
    expect(held()).to.deep.equal([2, 2]);
  });

  it('each protect what the other sent', async () => {
    const { relays, socket } = await federation();
    const [owner, secret] = [relays[0].accept(), s.byAlice('files/a', 1)];
    for (const field of [s.protection('files'), secret]) expectOk(await owner.put(field));
    socket.close();
    expect(relays[1].store.has(secret)).to.equal(true);
    expectCode(await relays[1].accept().get(secret), 'not-logged-in');
  });
});
