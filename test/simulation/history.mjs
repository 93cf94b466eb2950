// Makes a history from a seed: who is there, and what happens, as plain data.
import { loadSource } from '../support/source.mjs';
import { CERTIFICATES, LOG_ENTRIES, NEIGHBOURS, READERS } from './model.mjs';
import { Random } from './random.mjs';

export const { TABLE_SIZES } = loadSource(['support/table-sizes']).source;

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const RELAYS = ['r0', 'r1', 'r2'];
/** Who dials whom: a line, a star and a ring. */
const TOPOLOGIES = [
  [
    ['r0', 'r1'],
    ['r1', 'r2'],
  ],
  [
    ['r1', 'r0'],
    ['r2', 'r0'],
  ],
  [
    ['r0', 'r1'],
    ['r1', 'r2'],
    ['r2', 'r0'],
  ],
];
const DEVICE_SKEWS = [3 * SECOND, 2 * MINUTE, HOUR, 72 * HOUR];
const RELAY_SKEWS = [3 * SECOND, 3 * SECOND, 40 * SECOND, 12 * MINUTE];
const WAITS = [0, 0, 3, 30, 30, 300, 300, 1500, 4000];
const FEW_ENTRIES = [2, 3, 5, 8, 16];
/** A peer that needs more watches than its relay keeps for it asks for them in turns, which costs seconds a history. */
const RARELY_SMALL = { watchesPerConnection: 0.05 };
const FEW_BYTES = [300, 2000, 8000];
/** The slow answers come just before `lookupTimeout`, just after it, and long after it. */
const HINDRANCES = [
  { code: 'rate-limited' },
  { code: 'unavailable' },
  { delay: 700 },
  { delay: 1300 },
  { delay: 6000 },
];
const PLACES = ['wiki/a', 'wiki/a', 'wiki/a', 'wiki/b', 'drafts/a', 'files/a'];

/** Each maker returns one or more steps, or nothing if the history has nobody to take it. */
class Makers {
  #used = new Set();
  #count = 0;

  constructor(random, clients, routes) {
    Object.assign(this, { random, clients, routes });
  }

  write() {
    const { random } = this;
    const { name: by, user } = random.pick(this.clients);
    const place = random.pick(PLACES);
    const cert = this.#certificateFor(user, place);
    if (user !== 'owner' && !cert) return undefined;
    const value = random.chance(0.1) ? null : `v${++this.#count}`;
    return { do: 'write', by, place, value, cert, isNested: random.chance(0.2) };
  }

  ban() {
    const { random } = this;
    const client = this.#client('mod', 'mod2', 'owner');
    const [key, value] = [random.pick(['bob', 'bob', 'carol']), random.chance(0.6)];
    if (client.user === 'owner')
      return { do: value ? 'block' : 'unblock', by: client.name, key, list: 'bans' };
    return { do: 'write', by: client.name, place: `bans/${key}`, value, cert: 'moderators' };
  }

  group() {
    const { random } = this;
    const { name: by, user } = this.#client('owner', 'mod', 'mod2', 'bob', 'carol');
    if (user === 'bob' || user === 'carol') return { do: 'join', by };
    const cert = user === 'owner' ? undefined : 'moderators';
    return {
      do: random.chance(0.55) ? 'add' : 'remove',
      by,
      key: random.pick(['bob', 'bob', 'carol']),
      cert,
    };
  }

  memberWrite() {
    const { name: by } = this.#client('bob', 'carol');
    return {
      do: 'write',
      by,
      place: this.random.pick(['wiki/a', 'drafts/a']),
      value: `v${++this.#count}`,
      cert: 'teams',
    };
  }

  /** The owner takes a reader's right or gives it back, and often writes something for readers right behind it. */
  rights() {
    const { random } = this;
    const [by, { user: key }] = [this.#owner(), this.#client(...Object.keys(READERS))];
    const change = random.pick(key === 'member' ? ['add', 'add', 'remove'] : ['block', 'unblock']);
    const post = { do: 'write', by, place: 'files/a', value: `v${++this.#count}`, wait: 0 };
    return [{ do: change, by, key }, ...(random.chance(0.6) ? [post] : [])];
  }

  /** Some of these break their rule. */
  limitedWrite() {
    const { random } = this;
    const { name: by } = this.#client('bob', 'carol');
    const note = {
      place: 'notes/a',
      value: random.pick([`v${++this.#count}`, 'too long', null]),
      cert: 'notes',
    };
    const entry = {
      place: `log/${random.pick(LOG_ENTRIES)}`,
      value: random.pick([...LOG_ENTRIES, null]),
      cert: 'log',
    };
    return { do: 'write', by, ...random.pick([note, entry]) };
  }

  block() {
    const key = this.random.pick(this.clients).user;
    if (key === 'owner' || key === 'stranger') return undefined;
    return {
      do: this.#isFirst(`block ${key}`) || this.random.chance(0.3) ? 'block' : 'unblock',
      by: this.#owner(),
      key,
    };
  }

  revoke() {
    const cert = this.random.pick(Object.keys(CERTIFICATES));
    return this.#isFirst(`revoke ${cert}`) ? { do: 'revoke', by: this.#owner(), cert } : undefined;
  }

  slot() {
    const key = this.random.pick(['bob', 'bob', 'mod']);
    if (!this.#isFirst(`empty ${key}`)) return { do: 'publish', by: this.#owner(), cert: 'bobs' };
    return { do: 'write', by: this.#owner(), place: `slots/${key}`, value: null };
  }

  /** Only the protection of `drafts` is ever lifted, so what is written to `files` behind one is a secret for good. */
  protect() {
    const path = this.random.pick(['files', 'drafts']);
    const isLifted = path === 'drafts' && !this.#isFirst('protect') && this.random.chance(0.6);
    return { do: isLifted ? 'unprotect' : 'protect', by: this.#owner(), path };
  }

  partition() {
    const route = this.random.pick(this.routes);
    const isCut = !this.#used.delete(route) && this.#used.add(route);
    return { do: isCut ? 'cut' : 'mend', route };
  }

  stall() {
    return { do: 'stall', route: this.random.some(RELAYS, 2), ms: this.random.pick([300, 3000]) };
  }

  /** Between relays it is either one that asks. */
  hinderLookups() {
    const { random } = this;
    const route = random.pick(this.routes);
    return {
      do: 'hinderLookups',
      route: RELAYS.includes(route[0]) ? random.some(route, 2) : route,
      ms: random.pick([500, 3000, 10_000]),
      ...random.pick(HINDRANCES),
    };
  }

  crowd() {
    const { name: by } = this.#client('owner', 'bob', 'carol', 'mod', 'mod2', 'reader');
    return {
      do: 'crowd',
      by,
      yards: this.random.some(NEIGHBOURS, this.random.pick([2, 5])),
      value: `v${++this.#count}`,
    };
  }

  restart() {
    return { do: 'restart', machine: this.#machine(), downFor: this.random.pick([0, 500, 3000]) };
  }

  loseDisk() {
    return { ...this.restart(), losesDisk: true };
  }

  deviceClock() {
    return {
      do: 'setClock',
      machine: this.random.pick(this.clients).name,
      skew: skewOf(this.random, DEVICE_SKEWS),
    };
  }

  relayClock() {
    return { do: 'setClock', machine: this.random.pick(RELAYS), skew: skewOf(this.random, RELAY_SKEWS) };
  }

  #certificateFor(user, place) {
    const fits = ([, { to, write }]) => to?.includes(user) && write?.includes(place.split('/')[0]);
    return this.random.pick(Object.entries(CERTIFICATES).filter(fits))?.[0];
  }

  #client(...users) {
    return this.random.pick(this.clients.filter(({ user }) => users.includes(user)));
  }

  #owner() {
    return this.#client('owner').name;
  }

  #machine() {
    return this.random.chance(0.5) ? this.random.pick(RELAYS) : this.random.pick(this.clients).name;
  }

  #isFirst(what) {
    return !this.#used.has(what) && Boolean(this.#used.add(what));
  }
}

/** Each kind of step: its weight, and the share of histories that have it at all. Leaving kinds out makes the rest meet. */
const KINDS = {
  write: [10, 1],
  ban: [4, 0.5],
  group: [5, 0.35],
  limitedWrite: [3, 0.15],
  block: [3, 0.7],
  revoke: [1, 0.5],
  slot: [1, 0.3],
  protect: [2, 0.4],
  rights: [4, 0.25],
  partition: [4, 0.8],
  stall: [1, 0.4],
  hinderLookups: [4, 0.35],
  restart: [2, 0.6],
  loseDisk: [1, 0.25],
  deviceClock: [1, 0.35],
  relayClock: [1, 0.15],
};

function skewOf(random, sizes) {
  return random.pick([0, 1, -1]) * random.pick(sizes) || 0;
}

/** All tables are small, or about a third of them, so that a large one cannot always cover up for a small one. */
function smallTables(random) {
  const share = random.pick([0.3, 1]);
  const names = Object.keys(TABLE_SIZES).filter((name) => random.chance(share * (RARELY_SMALL[name] ?? 1)));
  return Object.fromEntries(
    names.map((name) => [name, random.pick(name.endsWith('Bytes') ? FEW_BYTES : FEW_ENTRIES)]),
  );
}

export function historyOf(seed) {
  const random = new Random(seed);
  const kinds = Object.entries(KINDS).flatMap(([kind, [weight, share]]) =>
    random.chance(share) ? Array(weight).fill(kind) : [],
  );
  if (kinds.includes('group')) kinds.push(...Array(6).fill('memberWrite'));
  const hasSmallTables = random.chance(0.3);
  if (hasSmallTables) kinds.push('crowd', 'crowd');
  const others = random.some(['owner', 'carol', 'mod', 'mod2', 'reader', 'stranger'], 1 + random.below(2));
  const users = ['owner', 'bob', ...others];
  if ((kinds.includes('ban') || kinds.includes('group')) && !users.includes('mod')) users.push('mod');
  if (kinds.includes('rights') && !users.includes('reader'))
    users.push(random.pick(['reader', 'member', 'member']));
  const clients = users.map((user, at) => ({
    name: users.indexOf(user) === at ? user : `${user}2`,
    user,
    relays: random.some(RELAYS, random.chance(0.15) ? 2 : 1),
    skew: kinds.includes('deviceClock') ? skewOf(random, DEVICE_SKEWS) : 0,
  }));
  const dials = random.pick(TOPOLOGIES);
  const routes = [...dials, ...clients.flatMap(({ name, relays }) => relays.map((relay) => [name, relay]))];
  const makers = new Makers(random, clients, routes);
  const steps = random.chance(0.3) ? [{ ...makers.partition(), wait: 0 }] : [];
  if (kinds.includes('rights')) steps.push({ do: 'protect', by: 'owner', path: 'files', wait: 0 });
  for (const length = 8 + random.below(16); steps.length < length;) {
    for (const step of [makers[random.pick(kinds)]() ?? []].flat())
      steps.push({ wait: random.pick(WAITS), ...step });
  }
  return {
    seed,
    relays: RELAYS,
    dials,
    clients,
    steps,
    clientsAnswer: random.chance(0.3),
    tableSizes: hasSmallTables ? smallTables(random) : {},
  };
}
