// Writes that a trusted peer has yet to acknowledge.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { keyPair } from '../support/signing.mjs';
import { alice, bob, carol, certificate, expectTaken, scene, soulOf, writing } from './scene.mjs';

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

describe("a client's own put", () => {
  beforeEach(() => (s = scene()));

  const post = { soul: soulOf('inbox'), key: 'a', value: 'hi' };
  const entry = ({ pub }, value) => ({ soul: soulOf('members'), key: pub, value });

  async function connected(user, hasPlugin = true) {
    const client = s.host({ serves: false, holdsAll: true, user });
    const relay = client.trustedPeer();
    if (hasPlugin) await relay.tell('terms', { time: s.clock.now() });
    else await s.clock.advance(1000);
    const answer = (field, err) =>
      relay.send({ '@': relay.carrying(field).at(-1)['#'], ok: err ? undefined : 1, err });
    return { client, relay, answer };
  }

  it('waits until the relay has taken the removal that was put before it', async () => {
    const { client, relay, answer } = await connected(alice);
    const [removal] = await client.putOwn([entry(bob, false)]);
    const [field] = await client.putOwn([post]);
    await answer(removal, 'Slow down. [rate-limited]');
    await s.clock.advance(1000);
    expect(relay.saw(field)).to.equal(false);
    await answer(removal);
    expect(relay.saw(field)).to.equal(true);
  });

  it('is sent again if it was refused ahead of an earlier record', async () => {
    const { client, relay, answer } = await connected(alice);
    const [first] = await client.putOwn([entry(bob, true)]);
    const [second] = await client.putOwn([entry(carol, true)]);
    await answer(second, 'No. [relay-policy]');
    expect(relay.carrying(second)).to.have.length(1);
    await answer(first);
    expect([relay.carrying(second).length, client.store.has(second)]).to.deep.equal([2, true]);
  });

  async function refusedWithPublished(terms, err) {
    const { client, relay, answer } = await connected(bob);
    await expectTaken(client, s.byAlice(`certificates/${bob.pub}`, certificate(terms).text));
    await answer((await client.putOwn([post], { cert: writing.text }))[0], err);
    const held = () => client.store.fields.fieldAt(post.soul, post.key);
    const tries = () => relay.heard.filter(({ put }) => put?.[post.soul]).length;
    return { answer, held, tries };
  }

  it('is tried once under a published certificate when its own has ended', async () => {
    const { answer, held, tries } = await refusedWithPublished({ n: 'new', w: 'inbox' }, 'No. [revoked]');
    expect(tries()).to.equal(2);
    await answer(held(), 'No. [revoked]');
    expect([tries(), held()]).to.deep.equal([2, undefined]);
  });

  for (const [what, terms, err] of [
    ['that does not cover it', { w: 'other' }, 'No. [revoked]'],
    ['when its writer is blocked', { n: 'new', w: 'inbox' }, 'No. [blocked]'],
  ])
    it(`is not tried under a published certificate ${what}`, async () => {
      const { held, tries } = await refusedWithPublished(terms, err);
      expect([tries(), held()]).to.deep.equal([1, undefined]);
    });

  it('is taken back if a silent stock relay turns out not to have it', async () => {
    const { client, relay } = await connected(bob, false);
    const [field] = await client.putOwn([post], { cert: writing.text });
    for (let probes = 0; probes < 2; probes++) {
      await s.clock.advance(3000);
      await relay.send({ dam: '?', '@': relay.heard.findLast(({ dam }) => dam === '?')['#'] });
    }
    expect(client.store.has(field)).to.equal(true);
    await relay.send({ '@': relay.heard.findLast(({ get }) => get?.['#'] === post.soul)['#'] });
    expect([client.store.has(field), client.rejected[0]?.code]).to.deep.equal([false, 'relay-policy']);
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

  describe('with a long backlog', () => {
    const COUNT = 300;
    async function reunion() {
      const { relays, socket } = await federation();
      const fields = Array.from({ length: COUNT }, (_, n) => ({
        soul: 'news',
        key: `k${n}`,
        state: 1,
        value: n,
      }));
      socket.close();
      const writer = relays[0].accept();
      for (const field of fields) expectOk(await writer.put(field));
      socket.open();
      await s.clock.settle();
      return { sender: relays[0], held: () => fields.filter((field) => relays[1].store.has(field)).length };
    }

    it('send it in parts', async () => {
      const { held } = await reunion();
      expect(held()).to.be.within(1, COUNT - 1);
      await s.clock.advance(1000);
      expect(held()).to.equal(COUNT);
    });

    it('leave the rest of it to a relay that starts to copy the store', async () => {
      const { sender, held } = await reunion();
      sender.peer.connections.trusted()[0].session.copies = true;
      await s.clock.advance(1000);
      expect(held()).to.be.below(COUNT);
    });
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
