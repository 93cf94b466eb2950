// Makes a history from a seed: who is there, and what happens, as plain data.
import { loadSource } from '../support/source.mjs';
import { ACCOUNT, CARDS, CERTIFICATES, LOG_ENTRIES, NEIGHBOURS, READERS } from './model.mjs';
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
const ERASABLE = [...PLACES, 'root/wiki', 'root/wiki', 'root/files', 'root/drafts', 'root/cards'];
const LISTS_AND_ENTRIES = ['root/team', 'root/bans', 'team/bob', 'bans/bob'];
const ENDINGS_STREAM = 0xe4a5e;

/** Each maker returns one or more steps, or nothing if the history has nobody to take it. */
class Makers {
  #used = new Set();
  #count = 0;

  /** `prefix` begins each value. */
  constructor(random, clients, routes, prefix = 'v') {
    Object.assign(this, { random, clients, routes, prefix });
  }

  write() {
    const { random } = this;
    const { name: by, user } = random.pick(this.clients);
    const place = random.pick(PLACES);
    const cert = this.#certificateFor(user, place);
    if (user !== 'owner' && !cert) return undefined;
    const value = random.chance(0.1) ? null : this.#fresh();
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
      value: this.#fresh(),
      cert: 'teams',
    };
  }

  /** The owner takes a reader's right or gives it back, and often writes something for readers right behind it. */
  rights() {
    const { random } = this;
    const [by, { user: key }] = [this.#owner(), this.#client(...Object.keys(READERS))];
    const change = random.pick(key === 'member' ? ['add', 'add', 'remove'] : ['block', 'unblock']);
    const post = { do: 'write', by, place: 'files/a', value: this.#fresh(), wait: 0 };
    return [{ do: change, by, key }, ...(random.chance(0.6) ? [post] : [])];
  }

  /** Some of these break their rule. */
  limitedWrite() {
    const { random } = this;
    const { name: by } = this.#client('bob', 'carol');
    const note = {
      place: 'notes/a',
      value: random.pick([this.#fresh(), 'too long', null]),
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
      value: this.#fresh(),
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

  /** Some of these break their rule. */
  card() {
    const { random } = this;
    const { name: by, user } = this.#client('bob', 'carol');
    const card = CARDS[random.chance(0.9) ? user : random.pick(Object.keys(CARDS))];
    const text = { place: `${card}/text`, value: this.#fresh() };
    const odd = [
      { ...text, value: 'too long' },
      { ...text, place: `${card}/other` },
      { place: `cards/${card}`, value: null },
    ];
    return {
      do: 'write',
      by,
      ...(random.chance(0.7) ? text : random.pick(odd)),
      cert: 'ownCards',
      isNested: random.chance(0.6),
    };
  }

  erase() {
    const { random } = this;
    const { name: by, user } = this.#client('owner', 'bob', 'carol', 'mod', 'mod2');
    const card = CARDS[user] ?? random.pick(Object.values(CARDS));
    const isCard = CARDS[user] || random.chance(0.2);
    const place = random.pick(isCard ? [`cards/${card}`, `cards/${card}`, `${card}/text`] : ERASABLE);
    const cert = user === 'owner' ? undefined : CARDS[user] ? 'ownCards' : 'janitors';
    return { do: 'erase', by, place, cert };
  }

  eraseList() {
    const { name: by, user } = this.#client('owner', 'mod');
    return {
      do: 'erase',
      by,
      place: this.random.pick(LISTS_AND_ENTRIES),
      cert: user === 'mod' ? 'janitors' : undefined,
    };
  }

  eraseAccount() {
    return { do: 'erase', by: this.#owner(), place: ACCOUNT };
  }

  /** A device edits offline while the owner erases what it edits. */
  staleEdit() {
    const write = this.write();
    const route = write && this.routes.find(([name]) => name === write.by);
    if (!route) return undefined;
    const place = this.random.pick([write.place, `root/${write.place.split('/')[0]}`]);
    return [
      { do: 'cut', route },
      ...this.random.some([write, { do: 'erase', by: this.#owner(), place }], 2),
      { do: 'mend', route },
    ];
  }

  /** A relay misses an erasure, or is put back to a backup from before it. */
  staleRelay() {
    const [machine, erase] = [this.random.pick(RELAYS), this.erase()];
    if (this.random.chance(0.4)) return [{ do: 'restart', machine, downFor: 8000 }, erase];
    const restore = { do: 'restart', machine, downFor: 500, losesDisk: true, isRestored: true };
    return [{ do: 'backUp', machine }, erase, { ...restore, wait: this.random.pick([300, 3000]) }];
  }

  leave() {
    const { name: by, user } = this.#client('bob', 'carol', 'member');
    const add = { do: 'add', by: this.#owner(), key: user };
    return [...(this.random.chance(0.5) ? [add] : []), { do: 'leave', by }];
  }

  invitation() {
    const { name: by, user } = this.#client('bob', 'carol', 'member', 'mod');
    const cert = this.random.pick(['ticket', 'ticket', 'invitation']);
    return { do: user === 'mod' ? 'endInvitation' : 'join', by, cert };
  }

  #fresh() {
    return `${this.prefix}${++this.#count}`;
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

/** The steps that end something for good. */
const ENDINGS = {
  card: [4, 0.6],
  erase: [3, 0.8],
  eraseList: [1, 0.3],
  eraseAccount: [1, 0.12],
  staleEdit: [1, 0.5],
  staleRelay: [1, 0.5],
  leave: [2, 0.4],
  invitation: [3, 0.4],
};

function drawKinds(random, table) {
  return Object.entries(table).flatMap(([kind, [weight, share]]) =>
    random.chance(share) ? Array(weight).fill(kind) : [],
  );
}

/** Half of the histories get these, from a random stream of their own, so that a seed keeps its other steps. */
function addEndings(seed, steps, clients, routes) {
  const random = new Random(seed + ENDINGS_STREAM);
  const kinds = random.chance(0.5) ? drawKinds(random, ENDINGS) : [];
  if (!kinds.length) return;
  if (kinds.includes('leave') || kinds.includes('eraseList')) kinds.push('memberWrite', 'memberWrite');
  const makers = new Makers(random, clients, routes, 'w');
  const added = Array.from({ length: 3 + random.below(6) }, () =>
    [makers[random.pick(kinds)]() ?? []].flat(),
  );
  for (const run of added)
    steps.splice(
      random.below(steps.length + 1),
      0,
      ...run.map((step) => ({ wait: random.pick(WAITS), ...step })),
    );
}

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
  const kinds = drawKinds(random, KINDS);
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
  addEndings(seed, steps, clients, routes);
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
