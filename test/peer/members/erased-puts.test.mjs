// What an erasure does to the writes that wait for a relay, and to the fields that a block hides.
import { expect } from 'chai';
import { alice, bob, carol, expectTaken, scene, soulOf } from '../scene.mjs';

describe('an erasure', () => {
  let s, client, relay;
  beforeEach(() => {
    s = scene();
    client = s.host({ serves: false, holdsAll: true, user: alice });
    relay = client.name().havingNoRecords();
  });

  const draft = (path, key, value) => ({ soul: soulOf(path), key, value });
  const takenBack = () => client.rejected.filter(({ fields }) => fields).map(({ code }) => code);
  const pending = () => client.peer.unconfirmed.puts().map(({ fields }) => fields.map(({ key }) => key));
  async function connect() {
    relay.open();
    await relay.tell('terms', { time: s.clock.now() });
  }
  async function hear(erasure) {
    const hearing = client.fromStorage(erasure);
    await s.clock.settle();
    await hearing;
  }

  it('ends a put below it, and brings back nothing that the put has replaced', async () => {
    const [first] = await client.putOwn([draft('cards/a', 'title', 'first')]);
    await s.clock.advance(1);
    const [edit] = await client.putOwn([draft('cards/a', 'title', 'edit'), draft('cards/b', 'text', 'unit')]);
    await client.putOwn([draft('cards/c', 'note', 'open')]);
    await hear(s.erasure('cards/a'));
    await connect();
    expect(takenBack()).to.eql(['erased', 'erased']);
    expect(pending()).to.eql([['note']]);
    expect([first, edit].filter((field) => relay.saw(field) || client.store.has(field))).to.eql([]);
  });

  it("leaves the rest of its own writer's put, and the erasures below it", async () => {
    await client.putOwn([draft('cards/a', 'title', 'gone'), draft('cards/b', 'text', 'stays')]);
    await client.putOwn([draft('cards/a', 'notes', null)], { erases: true });
    // A real host marks the fields that it has made.
    await client.putOwn([{ ...draft('cards', 'a', null), newsFrom: 'local' }], { erases: true });
    expect(takenBack()).to.eql([]);
    expect(pending()).to.eql([['text'], ['notes'], ['a']]);
  });

  it('keeps no value to bring back in its own place', async () => {
    await client.putOwn([draft('cards', 'a', 'gone')]);
    await client.putOwn([draft('cards', 'a', null)], { erases: true });
    expect(client.peer.unconfirmed.puts().map(({ replaced }) => replaced)).to.eql([[]]);
  });

  it('keeps what it closes from a federated relay that was away', async () => {
    const host = s.host({ holdsAll: true, identity: carol });
    const other = host.name().havingNoRecords();
    const [closed, open] = [s.byAlice('cards/a/title', 'gone'), s.byAlice('cards/b/title', 'stays')];
    await expectTaken(host, closed, open, s.erasure('cards/a'));
    other.open();
    await other.tell('terms', { time: s.clock.now() });
    expect([other.saw(closed), other.saw(open)]).to.eql([false, true]);
  });

  it('takes a hidden field along, so that unblocking its writer offers it no more', async () => {
    const host = s.host({ holdsAll: true });
    await expectTaken(host, s.byBob('inbox/a/text', 'gone'), s.block(bob), s.erasure('inbox/a'));
    await s.clock.advance(10);
    await expectTaken(host, s.block(bob, false));
    expect(host.rejected).to.eql([]);
  });
});
