// What a device put after a record does not reach the relay ahead of it.
import { expect } from 'chai';
import { scene } from '../peer/scene.mjs';
import { keyPair } from '../support/signing.mjs';

describe('a put that follows a record', () => {
  let s, client, relay;
  const entry = (value) => s.byAlice(`members/${keyPair().pub}`, value);
  const answer = (field, err) => relay.send({ '@': relay.carrying(field).at(-1)['#'], err, ok: !err });
  const triesOf = (...fields) => fields.map((field) => relay.carrying(field).length);

  async function putOffline(...fields) {
    for (const field of fields) await client.peer.unconfirmed.post({}, [field], []);
    relay.open();
    await relay.tell('terms', { time: s.clock.now() });
  }

  beforeEach(() => {
    s = scene();
    client = s.host({ serves: false });
    relay = client.name();
  });

  it('waits until the relay has taken the record, however often that is postponed', async () => {
    const [before, removal, post] = [s.byAlice('posts/a', 1), entry(false), s.byAlice('posts/b', 2)];
    await putOffline(before, removal, post);
    await answer(removal, 'Slow down. [rate-limited]');
    await s.clock.advance(1000);
    expect(triesOf(before, removal, post)).to.deep.equal([1, 2, 0]);
    await answer(removal);
    expect(triesOf(post)).to.deep.equal([1]);
  });

  it('waits for a record that is signed again under another date', async () => {
    const [removal, post] = [entry(false), s.byAlice('posts/b', 2)];
    await putOffline(removal, post);
    const redated = s.byAlice(`members/${removal.key}`, null);
    const { unconfirmed } = client.peer;
    await unconfirmed.renew(unconfirmed.puts()[0], { fields: [redated] });
    await s.clock.settle();
    expect(triesOf(redated, post)).to.deep.equal([1, 0]);
    await answer(redated);
    expect(triesOf(post)).to.deep.equal([1]);
  });

  it('is not overtaken by the next record while it waits', async () => {
    const [joining, post, leaving] = [entry(true), s.byAlice('posts/b', 2), entry(false)];
    await putOffline(joining, post, leaving);
    expect(triesOf(joining, post, leaving)).to.deep.equal([1, 0, 0]);
    await answer(joining);
    expect(triesOf(post, leaving)).to.deep.equal([1, 1]);
  });

  it('goes with it if it is a record too, and again if it was refused while the first had no answer', async () => {
    const [first, second] = [entry(true), entry(true)];
    await putOffline(first, second);
    await answer(second, 'No member. [not-certificant]');
    expect([triesOf(first, second), client.rejected]).to.deep.equal([[1, 1], []]);
    await answer(first);
    expect(triesOf(second)).to.deep.equal([2]);
  });
});
