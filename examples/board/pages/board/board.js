// All of the board that is not drawing: what a board is, accounts, links, and what this browser keeps.

export const ROLES = ['admin', 'writer', 'reader'];
export const MAX_LENGTH = 2000;

const fields = { text: { type: 'string', maxLength: MAX_LENGTH } };
const lists = { messages: { fields, write: 'writer', own: true, erase: 'admin' } };

/** The kinds of board. A board's links name its kind, which chooses the definition that opens it. */
export const KINDS = [
  { id: 'private', privacy: 'members', about: 'Only members can read it.' },
  { id: 'encrypted', privacy: 'encrypted', about: 'Only members can read it. The relay cannot.' },
  { id: 'public', privacy: 'public', about: 'Anyone with its address can read it.' },
].map(({ id, privacy, about }) => {
  const rooms = GunCertifyRooms.defineRoom({ name: `${id}-board`, roles: ROLES, privacy, lists });
  return { id, about, rooms };
});

const peers = [`${location.origin}/gun`];
export const gun = Gun({ peers, multicast: false, localStorage: false, until: 50 });
export const isOnline = () => gun.certificates().stats().connections > 0;

// Links. A browser sends no server what follows the "#", so an invitation's token stays out of logs.

export const linkTo = (kind, parts) =>
  new URL(`#${new URLSearchParams({ kind: kind.id, ...parts })}`, location.href).href;

export function readLink() {
  const parts = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return { ...parts, kind: KINDS.find(({ id }) => id === parts.kind) };
}

// Accounts. The browser keeps `{ name, pair }` until its person signs out.

const load = (key) => JSON.parse(localStorage.getItem(key));
const save = (key, value) => localStorage.setItem(key, JSON.stringify(value));

const callUser = (method, ...args) =>
  new Promise((resolve, reject) =>
    gun.user()[method](...args, (ack) => (ack.err ? reject(new Error(ack.err)) : resolve(ack))),
  );

export const account = () => load('account');
export const resume = async () => account() && callUser('auth', account().pair);

export async function signUp(name, password) {
  // SEA waits only a moment to hear whether a name is taken. This waits for the relay.
  await gun.certificates().keysOf(gun.get(`~@${name}`));
  await callUser('create', name, password);
  await signIn(name, password);
}

export async function signIn(name, password) {
  const { sea: pair } = await callUser('auth', name, password);
  save('account', { name, pair });
}

export function signOut() {
  localStorage.clear();
  location.replace(location.pathname);
}

/** Resolves with a feed's items once it has loaded. */
function loaded(feed) {
  const { promise, resolve, reject } = Promise.withResolvers();
  const end = feed.subscribe(({ status, items, error }) =>
    status === 'current' ? resolve(items) : error && reject(error),
  );
  return promise.finally(end);
}

async function quit(room) {
  if (room.get().isOwner) await room.erase();
  else if (room.get().status === 'member') await room.leave({ erase: true });
}

/** Boards have graphs of their own, which erasing the account would leave behind. */
export async function deleteAccount() {
  if (!isOnline()) throw new Error('An account can be deleted only while the relay is in reach.');
  for (const { rooms } of KINDS) {
    for (const { key } of await loaded(rooms.mine(gun))) {
      await rooms.open(gun, key).then(quit, (error) => error.code === 'erased' || Promise.reject(error));
    }
  }
  await gun.certificates().eraseAccount();
  signOut();
}

// Refused texts. A relay may refuse a message long after it was written, even after a reload.
// The browser keeps the put's fields as they were sent, so an encrypted board's text stays encrypted.

const refusals = () => load('refused') ?? [];
export const dismiss = (id) =>
  save(
    'refused',
    refusals().filter((refusal) => refusal.id !== id),
  );

gun.certificates().on('reject', ({ fields, code, message }) => {
  // A page that closes just as it hears of a refusal hears of it again.
  const id = fields?.[0] && `${fields[0].soul} ${fields[0].state}`;
  if (id) save('refused', [...refusals().filter((each) => each.id !== id), { id, fields, code, message }]);
});

export async function refusedTexts(room) {
  const read = async ({ fields = [], ...refusal }) =>
    (await room.writesIn(fields)).map(({ value }) => ({ ...refusal, text: value.text }));
  return (await Promise.all(refusals().map(read))).flat().filter(({ text }) => text);
}

/** Copies the files that this page has loaded, for `offline-worker.js` to serve. */
export async function keepPage() {
  const files = performance.getEntriesByType('resource').map(({ name }) => name);
  await (await caches.open('board')).addAll([...new Set([location.origin + location.pathname, ...files])]);
  await navigator.serviceWorker.register('offline-worker.js');
}
