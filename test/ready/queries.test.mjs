import { expect } from 'chai';
import { pairs, SEA } from '../support/peers.mjs';
import { expectAccepted, expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { fieldsOf, fill, plain, read, times } from './helpers.mjs';

const [alice] = await pairs(1);

for (const [store, data] of Object.entries({ 'on disk': undefined, 'in memory': false })) {
  describe(`a query at a ready relay ${store}`, () => {
    let relay, client;
    beforeEach(async () => {
      relay = await readyRelay({ data });
      const node = ['c', 'ab', 'b', 'a', 'd'].map((key) => plain('n', key, '0123456789'));
      await fill(relay, [...node, plain('n/1', 'x'), plain('n/2', 'y'), plain('o', 'z')]);
      client = await connect(relay);
    });

    const inNode = (keys, more) => ({ '#': 'n', '.': keys, ...more });
    const cases = [
      [{ '#': 'n' }, 'a ab b c d'],
      [{ '#': 'none' }, ''],
      [inNode('a'), 'a'],
      [inNode('none'), ''],
      [inNode({ '=': 'ab' }), 'ab'],
      [inNode({ '*': 'a' }), 'a ab'],
      [inNode({ '>': 'ab', '<': 'c' }), 'ab b c'],
      [inNode({ '>': 'b' }), 'b c d'],
      [inNode({ '<': 'b', '-': 1 }), 'b ab a'],
      [inNode({ '*': '' }, { '%': 20 }), 'a ab'],
      [inNode({ '>': 'ab' }, { '%': 11 }), 'ab b'],
      [inNode({ '*': '' }, { '%': 1, '-': 1 }), 'd'],
      [{ '#': { '*': 'n/' } }, 'x y'],
      [{ '#': { '>': 'n/2', '<': 'p' } }, 'y z'],
      [{ '#': { '*': 'n/', '-': 1 }, '%': 1 }, 'y'],
      [{ '#': { '=': 'o' } }, 'z'],
    ];
    for (const [query, keys] of cases) {
      it(`${JSON.stringify(query)} gives "${keys}"`, async () => {
        expect((await read(client, query)).map(({ key }) => key).join(' ')).to.equal(keys);
      });
    }

    it('gets a large node in several answers, each field once', async () => {
      const fields = times(1000, (n) => plain('large', `k${1000 + n}`, n));
      await fill(relay, fields);
      expect(await read(client, { '#': 'large' })).to.deep.equal(fields);
      expect(client.heard.filter((answer) => answer['%'])).to.not.deep.equal([]);
    });

    it('subscribes to its key or its node, and to nothing else', async () => {
      for (const query of [inNode('a'), { '#': 'o' }]) await read(client, query);
      client.heard.length = 0;
      const news = [plain('n', 'a', 'new', 2), plain('o', 'last', 'new', 2)];
      await fill(relay, [plain('n', 'b', 'new', 2), plain('n/1', 'x', 'new', 2), ...news], 1);
      await until(() => client.saw('last'));
      expect(client.heard.flatMap(({ put }) => fieldsOf(put))).to.deep.equal(news);
    });
  });
}

describe('a ready relay', () => {
  it('keeps the later of two values, and the greater of a tie', async () => {
    const relay = await readyRelay();
    const values = [
      ['b', 2],
      ['z', 1],
      ['c', 2],
      ['a', 2],
    ];
    await fill(
      relay,
      values.map(([value, state]) => plain('n', 'k', value, state)),
      1,
    );
    expect(relay.graph().n.k).to.equal('c');
  });

  const dated = {
    public: (state) => plain('n', 'k', 'v', state),
    signed: (state) => fieldAt(alice, 'k', 'v', alice, undefined, { state }),
  };
  for (const [kind, make] of Object.entries(dated)) {
    it(`stores, sends and acknowledges a future-dated ${kind} field at its date`, async () => {
      const relay = await readyRelay();
      let heardAt;
      const watcher = await connect(relay, ({ put }) => put && (heardAt ??= Date.now()));
      await watcher.get(make(1));
      const field = make(Date.now() + 500);
      expectOk(await (await connect(relay)).put(field));
      expect(Date.now()).to.be.at.least(field.state);
      expect(await until(() => heardAt)).to.be.at.least(field.state);
      expect(fieldsOf(relay.graph())).to.deep.equal([field]);
    });
  }

  it('serves an expiring soul only for its seconds', async () => {
    const relay = await readyRelay();
    const field = plain('n<?60', 'k', 'v', Date.now() - 57_000);
    (await connect(relay)).put(plain('n<?60', 'old', 'v', Date.now() - 61_000));
    await expectAccepted(relay, field);
    await until(async () => (await stored(relay, field)) === undefined);
    expect(relay.graph()[field.soul] ?? {}).to.not.have.property('old');
  });

  it("holds hashed and alias souls to SEA's rules", async () => {
    const relay = await readyRelay();
    const hash = await SEA.work('v', null, null, { name: 'SHA-256' });
    const good = [plain('#', hash), plain('~@alice', `~${alice.pub}`, { '#': `~${alice.pub}` })];
    await fill(relay, good);
    const client = await connect(relay);
    for (const field of good)
      for (const value of ['other', { '#': 'other' }, null])
        expect((await client.put({ ...field, value, state: 2 })).err).to.be.a('string');
    expect(fieldsOf(relay.graph())).to.deep.equal(good);
  });

  it('asks its clients for what it lacks, and keeps only what passes', async () => {
    const relay = await readyRelay();
    const good = fieldAt(alice, 'name', 'Alice', alice);
    const put = graphOf([good, { ...good, key: 'forged' }]);
    await connect(relay, (message, self) => message.get && self.send({ '@': message['#'], put }));
    const reader = await connect(relay);
    const id = reader.send({ get: { '#': good.soul } });
    const answer = await reader.next((message) => message['@'] === id && message.put);
    expect([fieldsOf(answer.put), fieldsOf(relay.graph())]).to.deep.equal([[good], [good]]);
  });
});
