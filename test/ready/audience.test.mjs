// A record's acknowledgement waits for the clients that watch it.
import { expect } from 'chai';
import { pairs, SEA, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const [alice, bob] = await pairs(2);
const block = () => fieldAt(alice, `certificates/blocked/${bob.pub}`, true, alice);

describe("a record's audience", () => {
  async function watcherOf(relay, { soul }) {
    const watcher = await connect(relay);
    watcher.send({ dam: 'certify', op: 'hello', round: 1 });
    await watcher.ask({ get: { '#': soul }, watch: {} });
    return watcher;
  }

  it('is asked to apply it after it has been sent, and a silent client does not keep its answer back', async () => {
    const [relay, record] = [await readyRelay(), block()];
    const watcher = await watcherOf(relay, record);
    expectOk(await (await connect(relay)).put(record));
    await watcher.next(({ op }) => op === 'apply');
    const order = watcher.heard.flatMap(({ op, put }) => (put ? 'record' : op === 'apply' ? op : []));
    expect(order).to.deep.equal(['record', 'apply']);
  });

  it('is not asked about other fields that it watches', async () => {
    const [relay, plain] = [await readyRelay(), fieldAt(alice, `likes/${bob.pub}`, 'text', alice)];
    const watcher = await watcherOf(relay, plain);
    expectOk(await (await connect(relay)).put(plain));
    await watcher.get(plain);
    expect(watcher.saw('text')).to.equal(true);
    expect(watcher.saw('"apply"')).to.equal(false);
  });

  it('answers only once its screen is clean, as does the method that wrote the record', async () => {
    const relay = await readyRelay();
    const cert = await SEA.certify(bob, 'doc', alice);
    const older = fieldAt(alice, 'doc/title', 'Alice', alice, undefined, { state: Date.now() - 1000 });
    const writer = await connect(relay);
    expectOk(await writer.put(older, fieldAt(alice, 'doc', { '#': older.soul }, alice)));
    expectOk(await writer.put(fieldAt(alice, 'doc/title', 'Bob', bob, cert)));
    const patient = { certify: { lookupTimeout: 20_000 } };
    const [owner, reader] = [await startPeer(relay, alice, patient), await startPeer(relay)];
    const [own, seen] = [owner.follow(alice, 'doc/title'), reader.follow(alice, 'doc/title')];
    await until(() => own.at(-1) === 'Bob' && seen.at(-1) === 'Bob');

    let shownAtAnswer;
    const { wire } = reader.gun._.opt.peers[relay.url];
    const send = wire.send.bind(wire);
    wire.send = (text) => {
      if (text.includes('"applied"')) shownAtAnswer = reader.gun._.graph[older.soul].title;
      send(text);
    };
    await owner.handle.block(bob);
    expect(owner.gun._.graph[older.soul].title).to.equal(older.value);
    expect(await until(() => shownAtAnswer)).to.equal(older.value);
  });
});
