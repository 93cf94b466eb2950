import { expect } from 'chai';
import { onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { storedValue } from '../support/wire.mjs';

/** Starts `count` writes at once, and resolves with each one's answers once all have had one. */
async function inFlight(count, write) {
  const answers = Array.from({ length: count }, () => []);
  answers.forEach((own, index) => write(index, (ack) => own.push(ack)));
  await until(() => answers.every((own) => own.length), 'an answer to each put', 100_000);
  return answers;
}

/** Each returns the chain of the card that it writes. */
const WRITES = {
  put: (cards, index, ...rest) => cards.get(`c${index}`).put({ body: { index } }, ...rest),
  set: (cards, index, ...rest) => cards.set({ body: { index } }, ...rest),
};

describe('many nested writes in flight', function () {
  this.timeout(120_000);
  const cases = [
    [100, 'put', 'memory', 'online'],
    [100, 'set', 'memory', 'online'],
    [100, 'put', 'disk', 'online'],
    [100, 'put', 'memory', 'alone'],
    [100, 'put', 'disk', 'offline'],
    [100, 'set', 'disk', 'offline'],
    [1000, 'put', 'memory', 'online'],
    [1000, 'set', 'disk', 'online'],
    [1000, 'put', 'disk', 'offline'],
  ];
  for (const [count, method, storage, network] of cases) {
    it(`get one answer each: ${count} of ${method}, in ${storage}, ${network}`, async () => {
      const [alice, bob] = await pairs(2);
      const cert = await SEA.certify(bob, { '*': 'board' }, alice);
      const relay = network === 'online' ? await startRelay() : undefined;
      const unreachable = network === 'offline' ? { url: 'http://127.0.0.1:1/gun', down: true } : undefined;
      const writer = await startPeer(relay ?? unreachable, bob, storage === 'disk' ? onDisk() : {});
      const [cards, written] = [writer.at(alice, 'board/cards'), []];
      const options = { cert, confirm: relay && 'relay' };
      const answers = await inFlight(count, (index, hear) =>
        written.push(WRITES[method](cards, index, hear, options)),
      );

      for (const [index, card] of written.entries()) {
        const key = card._.get;
        const soul = `${method === 'set' ? key : `~${alice.pub}/board/cards/${key}`}/body`;
        expect(writer.gun._.graph[soul]).to.have.property('index');
        if (relay && index % 50 === 0)
          expect(await storedValue(relay, { soul, key: 'index' })).to.equal(index);
      }
      for (const own of answers) {
        expect(own).to.have.length(1);
        expectOk(own[0]);
      }
    });
  }

  it('get one refusal each, and store nothing, when their certificate does not cover them', async () => {
    const [relay, [alice, bob]] = await Promise.all([startRelay(), pairs(2)]);
    const cert = await SEA.certify(bob, { '*': 'elsewhere' }, alice);
    const cards = (await startPeer(relay, bob)).at(alice, 'cards');
    const answers = await inFlight(100, (index, hear) => WRITES.put(cards, index, hear, { cert }));
    expect(await storedValue(relay, { soul: `~${alice.pub}/cards`, key: 'c0' })).to.equal(undefined);
    for (const own of answers) {
      expect(own).to.have.length(1);
      expectCode(own[0], 'outside-policy');
    }
  });

  it('are stored when the relay refuses their reads for a protection', async () => {
    const [relay, [alice, bob]] = await Promise.all([startRelay(), pairs(2)]);
    const owner = await startPeer(relay, alice);
    await owner.handle.protect('*');
    const cert = await SEA.certify(bob, { '*': 'cards' }, alice);
    const cards = (await startPeer(relay, bob)).at(alice, 'cards');
    const answers = await inFlight(100, (index, hear) => WRITES.put(cards, index, hear, { cert }));
    answers.flat().forEach(expectOk);
    expect(answers.flat()).to.have.length(100);
    expect(await owner.read(alice, 'cards/c99/body/index')).to.equal(99);
  });

  it('keep a pointer whose read was refused for its rate', async () => {
    const rateLimit = { reads: { rate: 20, burst: 1 } };
    const [relay, [alice]] = await Promise.all([startRelay({ certify: { rateLimit } }), pairs(1)]);
    const drafts = Array.from({ length: 3 }, (_, index) => `~${alice.pub}/drafts/${index}`);
    const pointers = Object.fromEntries(drafts.map((soul, index) => [`c${index}`, { '#': soul }]));
    expectOk(await (await startPeer(relay, alice)).put(alice, 'board/cards', pointers));
    const writer = await startPeer(relay, alice);
    const cards = writer.gun.get(`~${alice.pub}/board`).get('cards');
    const answers = await inFlight(drafts.length, (index, hear) => WRITES.put(cards, index, hear));
    answers.flat().forEach(expectOk);
    expect(writer.rejected.map(({ code }) => code)).to.include('rate-limited');
    for (const soul of drafts) expect(relay.graph()[soul]).to.have.property('body');
  });

  it('are answered by storage after GUN has stopped listening', async () => {
    const [alice] = await pairs(1);
    const owner = await startPeer(undefined, alice, { ...onDisk(), until: 200, lack: 1 });
    expectOk(await owner.put(alice, 'cards/a', { text: 'late' }));
  });

  it('follow a pointer that an earlier one writes', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const owner = await startPeer(relay, alice);
    const soul = `~${alice.pub}/drafts/one`;
    const puts = [owner.put(alice, 'cards/top', { '#': soul }), owner.put(alice, 'cards/top/text', 'hello')];
    (await Promise.all(puts)).forEach(expectOk);
    expect(await storedValue(relay, { soul, key: 'text' })).to.equal('hello');
  });

  it('point to the nodes of the chains that they have as values', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const owner = await startPeer(relay, alice);
    const answers = await inFlight(100, (index, hear) => {
      const card = owner.at(alice, `cards/c${index}`).put({ index });
      owner.at(alice, `notes/n${index}`).put({ card }, hear);
    });
    answers.flat().forEach(expectOk);
    expect(await storedValue(relay, { soul: `~${alice.pub}/notes/n99`, key: 'card' })).to.deep.equal({
      '#': `~${alice.pub}/cards/c99`,
    });
  });

  it('do not wait for a put whose function gives no data', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const owner = await startPeer(relay, alice);
    owner.at(alice, 'never').put(() => {});
    expectOk(await owner.put(alice, 'cards/a', { text: 'hello' }));
  });
});
