// A pointer whose signer is blocked, on a relay whose clients still have their own copies of its place.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { pairs } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';
import { send } from './support.mjs';

const [alice, bob, carol, dave] = await pairs(4);
const cert = await certify('*', 'posts', alice);
const START = Date.now() - 60_000;

const by = (pair, path, value, second) =>
  fieldAt(alice, path, value, pair, pair === alice ? undefined : cert, { state: START + second * 1000 });
const WAY = { '#': `~${alice.pub}/posts` };
const block = (pair, second) => by(alice, `certificates/blocked/${pair.pub}`, true, second);
/** Radisk stores what it keeps with its next flush. */
const flush = (second) => by(alice, 'flushed', true, second);

describe("a blocked writer's pointer", () => {
  for (const [what, key] of Object.entries({ 'its key': 'posts', 'its whole node': undefined })) {
    it(`is served after a restart to a read of ${what}, although a client's answer with it is refused`, async () => {
      const relay = await relayProcess();
      const pointer = by(bob, 'posts', WAY, 1);
      const get = { '#': pointer.soul, '.': key };
      await send(relay, by(alice, 'posts', WAY, 0), pointer, block(bob, 2), flush(3));
      await relay.restart();
      const reader = await connect(relay);
      const hasPointer = ({ put }) => put?.[pointer.soul]?.posts !== undefined;
      reader.send({ get });
      const { put, '##': hash } = await reader.next(hasPointer);

      // In one batch with its read, the client's answer is heard before storage's has been judged.
      const answer = { '#': 'answer', '@': 'read', '##': hash, put };
      reader.socket.send(JSON.stringify([{ '#': 'read', get }, answer]));
      await until(() => reader.answersTo('read').some(hasPointer), 'the pointer is served');
      expect(reader.answersTo('read').filter((message) => !message.put)).to.deep.equal([]);
    });
  }

  it('stays behind the value that it replaced, when a client sends that value again after a restart', async () => {
    const relay = await relayProcess();
    const closed = by(alice, 'posts', 'closed', 0);
    await send(relay, closed, by(carol, 'posts', WAY, 1), block(carol, 2), flush(3));
    await relay.restart();
    await send(relay, closed, flush(4), flush(5));
    expect(await storedValue(relay, closed)).to.equal('closed');

    await send(relay, by(alice, `certificates/blocked/${carol.pub}`, false, 6));
    await until(async () => (await storedValue(relay, closed))?.['#'] === WAY['#']);
  });

  it("gives way to the owner's value, until another writer posts again", async () => {
    const relay = await relayProcess();
    const closed = by(alice, 'posts', 'closed', 0);
    await send(relay, closed, by(bob, 'posts', WAY, 1), by(carol, 'posts', WAY, 2), block(carol, 3));
    await until(async () => (await storedValue(relay, closed)) === 'closed');
    await send(relay, by(bob, 'posts', WAY, 4), flush(5));
    expect(await storedValue(relay, closed)).to.deep.equal(WAY);
  });

  it('or null no longer keeps stock readers out, once the owner posts again', async () => {
    const relay = await relayProcess();
    const formatTwo = await certify(carol, 'posts', bob, null, {
      parent: await certify(bob, 'posts', alice),
    });
    const unreadable = (second) =>
      fieldAt(alice, 'posts', WAY, carol, formatTwo, { state: START + second * 1000 });
    const owners = by(alice, 'posts', WAY, 4);
    await send(relay, by(alice, 'posts', WAY, 0), by(dave, 'posts', null, 1), unreadable(2), block(dave, 3));
    await send(relay, owners, unreadable(5), flush(6));
    expect(await stored(relay, owners)).to.equal(owners.value);
  });
});
