// What a feed takes from a relay, and what a relay gives to one.
import { expect } from 'chai';
import { alice, bob, certificate, pointerTo, scene, soulOf, writing } from '../scene.mjs';

describe("a feed's checks", () => {
  let s;
  beforeEach(() => (s = scene()));

  const CERTIFICATE = writing.text.slice(3);
  function pack({ key, state, value }, text = CERTIFICATE) {
    const at = value.indexOf(text);
    return at < 0 ? [key, state, value] : [key, state, value.replace(text, ''), text, at];
  }

  /** A client with a feed open at a relay that the test plays. `send` resolves with the values that it then shows. */
  async function reading(list = soulOf('inbox')) {
    const client = s.host({ serves: false, holdsAll: true });
    const relay = client.trustedPeer();
    await relay.tell('terms', { time: s.clock.now(), feeds: true });
    const feed = client.feeds.create(list);
    feed.subscribe(() => {});
    await s.clock.settle();
    const { name } = relay.heard.find((message) => message.feed).feed;
    const shown = () => feed.get().items.map(({ value }) => value);
    async function send(items, from = relay) {
      const texts = items.flatMap((item) => item.flatMap((part) => (Array.isArray(part) && part[3]) || []));
      await from.tell('items', {
        feed: name,
        items,
        certificates: Object.fromEntries(texts.map((text) => [text, text])),
      });
      return shown();
    }
    return { client, relay, send, shown };
  }

  it('show no forged field, and none from a stranger', async () => {
    const { client, send } = await reading();
    const forged = { ...s.byAlice('inbox/b', 'forged'), state: 5 };
    expect(await send([[pack(s.byAlice('inbox/c', 'from a stranger'))]], client.accept())).to.deep.equal([]);
    expect(await send([[pack(s.byBob('inbox/a', 'true'))], [pack(forged)]])).to.deep.equal(['true']);
  });

  it('take only the node that an entry points to', async () => {
    const { send } = await reading();
    const entry = pack(s.byAlice('inbox/a', pointerTo('inbox/a')));
    expect(await send([[entry, soulOf('other'), pack(s.byAlice('other/text', 'x'))]])).to.deep.equal([]);
  });

  it('take no field whose cut-out part is not its certificate, as it could not be held to the records later', async () => {
    const { send } = await reading();
    expect(await send([[pack(s.byBob('inbox/a', 'x'), bob.pub)]])).to.deep.equal([]);
  });

  it('hold a hashed list to its hashes', async () => {
    const { send } = await reading('#hashed');
    expect(await send([[['not-its-hash', 1, 'text']]])).to.deep.equal([]);
  });

  it('pass over a damaged item', async () => {
    const { send } = await reading('public');
    expect(await send([[['a', 1, 'text']], [['b', 'no date', 'other']]])).to.deep.equal(['text']);
  });

  it('hide a field once a record voids it', async () => {
    const { relay, send, shown } = await reading();
    await send([[pack(s.byBob('inbox/a', 'x'))]]);
    await relay.offer(s.block(bob));
    expect(shown()).to.deep.equal([]);
  });

  it('take nothing that is erased, and tell the relay that sent it', async () => {
    const { relay, send } = await reading();
    const field = s.erasure('elsewhere');
    await relay.offer(field);
    const entry = pack(s.byAlice('inbox/a', pointerTo('elsewhere/a')));
    const item = [entry, soulOf('elsewhere/a'), pack(s.byAlice('elsewhere/a/text', 'x'))];
    relay.heard.length = 0;
    expect(await send([item])).to.deep.equal([]);
    expect(JSON.stringify(relay.heard)).to.include(JSON.stringify(field.value));
  });

  it("drop an item's node once a place above it is erased", async () => {
    const { relay, send, shown } = await reading();
    const entry = pack(s.byAlice('inbox/a', pointerTo('elsewhere/a')));
    const item = [entry, soulOf('elsewhere/a'), pack(s.byAlice('elsewhere/a/text', 'x'))];
    expect(await send([item])).to.deep.equal([{ text: 'x' }]);
    await relay.offer(s.erasure('elsewhere'));
    expect(shown()).to.deep.equal([]);
  });

  it('drop a whole list once its account is erased', async () => {
    const { relay, send, shown } = await reading();
    expect(await send([[pack(s.byAlice('inbox/a', 'x'))]])).to.deep.equal(['x']);
    await relay.offer(s.erasure('auth'));
    expect(shown()).to.deep.equal([]);
  });

  it('refuse wrong options and listeners', () => {
    const { feeds } = s.host();
    const calls = [
      () => feeds.create('list', { first: 1, last: 1 }),
      () => feeds.create('list', { from: 'b', to: 'a' }),
      () => feeds.create('list').subscribe(),
    ];
    for (const call of calls) expect(call).to.throw().with.property('code', 'malformed');
  });

  it('tell a reader of no erasure that the read gate keeps back, and pass over damaged doubts', async () => {
    const relay = s.host();
    await relay.accept().put(s.protection('files'), s.erasure('files/hidden'), s.erasure('inbox/open'));
    const reader = relay.accept();
    const doubts = [7, [], [{}, 'a'], [soulOf('files'), 'hidden'], [soulOf('inbox'), null, 'open']];
    await reader.send({ get: { '#': soulOf('inbox') }, feed: { name: 'mine', doubts } });
    expect(JSON.stringify(reader.heard)).to.include('"open"').and.not.include('"hidden"');
  });

  it('give a reader only the fields that the read gate lets go, and no other key', async () => {
    const relay = s.host();
    const fields = [
      s.protection('files'),
      ...['a', 'b'].map((key) => s.byAlice(`files/${key}`, pointerTo(`files/${key}`))),
      ...['a/open', 'a/closed', 'b/closed'].map((path) => s.byAlice(`files/${path}`, path)),
    ];
    await relay.accept().put(...fields);
    const reader = relay.accept();
    await reader.prove('reader', bob, certificate({ r: 'files/a/open' }).presented);
    await reader.send({ get: { '#': `~${alice.pub}/files` }, feed: { name: 'mine' } });
    const [{ items, reached }] = reader.told('items');
    expect(items.map(([entry, , ...node]) => [entry[0], ...node.map(([key]) => key)])).to.deep.equal([
      ['a', 'open'],
    ]);
    expect(reached).to.equal('a');
  });
});
