// An encrypted kanban on a ready relay, with mock relays in front of it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readyRelay } from '../../support/relays/ready.mjs';
import { until } from '../../support/wait.mjs';
import { CONFIRMED, scene, watch } from '../support.mjs';
import { startMockRelay } from './mock-relay.mjs';

export const BASE = '--kanban';

/** As `scene`. A person may connect `via` one of `mocks`. `frames` has everyone's, and `log` the relay's lines. */
export async function encryptedScene(changes) {
  const [frames, log] = [[], []];
  const [honest, ...mocks] = await Promise.all([1, 2, 3].map(() => startMockRelay(frames)));
  const made = await scene({ privacy: 'encrypted', ...changes }, async ({ certify }) => {
    const urls = [...certify.urls, ...mocks.map(({ url }) => url)];
    const real = await readyRelay({ certify: { urls }, log: (line) => log.push(line) });
    for (const mock of [honest, ...mocks]) mock.target = real;
    return { ...real, url: honest.url };
  });
  const { id } = made.alice.room;
  /** The values that the relay stores in a node of the room, by key. */
  function stored(path) {
    const fields = Object.entries(made.relay.graph()[`~${id}/${path}`] ?? {}).filter(([key]) => key !== '_');
    return Object.fromEntries(fields.map(([key, envelope]) => [key, JSON.parse(envelope)[':']]));
  }
  const epochs = () => Object.values(stored(`${BASE}/epochs`)).map((text) => JSON.parse(text));
  /** The epoch that a card's title was encrypted in. */
  const epochOf = (card) =>
    epochs().find(({ commitment }) => stored(`cards/${card}`).title.startsWith(commitment));
  /** Everyone whom the relay's records give that epoch's key. */
  function readersOf(card) {
    const { wraps, commitment } = epochOf(card);
    const granted = Object.entries(stored(`${BASE}/grants`)).filter(([, text]) =>
      text.startsWith(commitment),
    );
    return [...new Set([...Object.entries(wraps), ...granted].flatMap(([key, wrap]) => (wrap ? key : [])))];
  }
  const expectReaders = (card, ...people) =>
    expect(readersOf(card)).to.have.members(people.map(({ pub }) => pub));
  return { ...made, id, mocks, frames, log, stored, epochs, epochOf, expectReaders };
}

export const post = ({ room }, title) => room.list('cards').add({ title }, CONFIRMED);

/** Waits until a person's cards have these titles. A card with an error stands as its code. */
export const sees = ({ room }, ...titles) =>
  watch(room.list('cards').feed()).shows(titles, ({ value, error }) => error?.code ?? value.title);

export const seesWaiting = ({ room }, ...people) => {
  const members = watch(room.members);
  const waiting = () => members.get().items.flatMap(({ key, value }) => (value.isWaiting ? key : []));
  const expected = people.map(({ pub }) => pub).sort();
  return until(() => members.get().status === 'current' && String(waiting()) === String(expected));
};

export const hearsOfRemoval = ({ room }, ...people) =>
  watch(room.formerMembers).shows(people.map(({ pub }) => pub).sort(), ({ key }) => key);

export async function goOffline({ handle }, proxy) {
  proxy.cut();
  await until(() => !handle.stats().connections);
}

/** Puts as a program that goes round the library would, under the person's certificate whose rules have `rule`. Resolves with the answer. */
export async function putDirectly({ gun, handle, pub }, room, rule, path, data) {
  const listed = await handle.list(room, { certificant: pub });
  const { cert } = listed.find(
    ({ status, write }) => status === 'active' && JSON.stringify(write).includes(rule),
  );
  return new Promise((done) => void gun.get(`~${room}/${path}`).put(data, done, { cert, ...CONFIRMED }));
}

export async function putCardDirectly(person, room, id, values) {
  const card = { _: { '#': `~${room}/cards/${id}` }, ...values };
  expect((await putDirectly(person, room, '"cards/*"', 'cards', { [id]: card })).err).to.equal(undefined);
}

/** The bytes of the files in a folder whose names have `part`. */
export function textIn(folder, part = '') {
  const files = readdirSync(folder, { withFileTypes: true }).filter((each) => each.isFile());
  const names = files.map(({ name }) => name).filter((name) => decodeURIComponent(name).includes(part));
  return names.map((name) => readFileSync(join(folder, name), 'latin1')).join('\n');
}
