// Our side: one client with no storage, whose relay is another process.
import assert from 'node:assert/strict';
import { defineRoom } from '../../../dist/rooms.js';
import { SEA, startPeer } from '../../support/peers.mjs';
import { fieldAt, keyPair, rawCertificate } from '../../support/signing.mjs';
import { until } from '../../support/wait.mjs';
import { flood } from '../drive.mjs';
import { medianTimes, MEMBERS, note, OBJECTS, REMOVALS, serve, timed } from './work.mjs';

const IN_FLIGHT = 200;
const PATIENCE = 120_000;

const kindOf = (privacy) =>
  defineRoom({
    name: 'bench',
    roles: ['admin', 'editor'],
    privacy,
    lists: { notes: { fields: { text: { type: 'string', maxLength: 64 } }, write: 'editor' } },
  });

/** Writes the members' entries and profiles straight to the relay, because a thousand clients would not fit. */
async function fill(url, roomPair) {
  const [group, profiles] = ['--bench/roles/editor', '--bench/profiles'];
  const cert = rawCertificate({ a: roomPair.pub, g: group, i: Date.now(), pw: profiles, v: 2 }, roomPair);
  const members = Array.from({ length: MEMBERS - 1 }, keyPair);
  const profileOf = (member) => {
    const path = `${profiles}/${member.pub}`;
    return [
      fieldAt(roomPair, `${path}/epub`, keyPair().pub, member, cert),
      fieldAt(roomPair, path, { '#': `~${roomPair.pub}/${path}` }, member, cert),
    ];
  };
  await flood(
    url,
    members.map(({ pub }) => fieldAt(roomPair, `${group}/${pub}`, true, roomPair)),
  );
  await flood(url, members.flatMap(profileOf));
  return members;
}

serve({
  async remove({ url }) {
    const [pair, roomPair, kind] = [await SEA.pair(), await SEA.pair(), kindOf('encrypted')];
    const { gun, handle } = await startPeer({ url }, pair);
    await until(() => gun.user().is);
    // `fill` signs with the room's pair, which a room does not give out.
    SEA.pair = async () => roomPair;
    const room = await kind.create(gun);
    const members = await fill(url, roomPair);
    const [grants, epochs] = ['grants', 'epochs'].map((part) =>
      handle.feed(gun.get(`~${room.id}/--bench/${part}`)),
    );
    const end = grants.subscribe(() => {});
    await until(
      () => grants.get().items.length === members.length && !handle.pending().length,
      'the grants',
      PATIENCE,
    );
    end();
    const all = [];
    for (const { pub } of members.slice(0, REMOVALS))
      all.push(await timed(async () => assert((await room.remove(pub)).relayed)));
    epochs.subscribe(() => {});
    await until(() => epochs.get().status === 'current');
    const { wraps } = JSON.parse(epochs.get().items.at(-1).value);
    assert.equal(Object.values(wraps).filter(Boolean).length, MEMBERS - REMOVALS);
    return medianTimes(all);
  },

  async write({ url, privacy }) {
    const pair = await SEA.pair();
    const { gun } = await startPeer({ url }, pair);
    await until(() => gun.user().is);
    const room = await kindOf(privacy).create(gun);
    const notes = room.list('notes');
    async function write() {
      let next = 0;
      const writer = async () => {
        while (next < OBJECTS) await notes.add(note(next++), { confirm: 'relay' });
      };
      await Promise.all(Array.from({ length: IN_FLIGHT }, writer));
    }
    await write();
    return { ...(await timed(write)), pair, id: room.id };
  },

  async load({ url, privacy, pair, id }) {
    const { gun } = await startPeer({ url }, pair);
    await until(() => gun.user().is);
    const feed = (await kindOf(privacy).open(gun, id)).list('notes').feed();
    const times = await timed(
      () => new Promise((done) => feed.subscribe(({ items }) => items.length === 2 * OBJECTS && done())),
    );
    assert(feed.get().items.every(({ value }) => value.text.startsWith('Note')));
    return times;
  },
});
