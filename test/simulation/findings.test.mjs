// Histories that once failed, cut down. Each is played on many networks, because most need a certain timing.
import { expect } from 'chai';
import { describeHistory, Simulation } from './simulation.mjs';

const NETWORKS = 10;
const HOUR = 3_600_000;
const FAST = [2, 10];
const LINE = [
  ['r0', 'r1'],
  ['r1', 'r2'],
];
const STAR = [
  ['r1', 'r0'],
  ['r2', 'r0'],
];

const write = (by, place, value, cert) => ({ do: 'write', by, place, value, cert });
const byOwner = (what, more) => ({ do: what, by: 'owner', ...more });
const cut = (...route) => ({ do: 'cut', route });
const mend = (...route) => ({ do: 'mend', route });
const setClock = (machine, skew) => ({ do: 'setClock', machine, skew });
const restart = (machine, more) => ({ do: 'restart', machine, downFor: 500, ...more });
const stall = (from, to, ms) => ({ do: 'stall', route: [from, to], ms });
const untilSent = (from, to, words) => ({ do: 'await', route: [from, to], words });
const refuseLookups = (from, to, code, ms) => ({ do: 'hinderLookups', route: [from, to], code, ms });
const slowLookups = (from, to, delay, ms) => ({ do: 'hinderLookups', route: [from, to], delay, ms });

/** `clients` gives each one's relays, and a number among the steps is a wait. */
const FINDINGS = {
  "a relay does not take a void entry back from another relay's answer": {
    dials: STAR,
    clients: { owner: ['r1'], bob: ['r0'], mod: ['r1'] },
    steps: [
      2000,
      cut('bob', 'r0'),
      cut('owner', 'r1'),
      500,
      byOwner('add', { key: 'bob' }),
      500,
      byOwner('block', { key: 'mod' }),
      500,
      { do: 'add', by: 'mod', key: 'bob', cert: 'moderators' },
      2000,
      mend('owner', 'r1'),
      6000,
      write('bob', 'wiki/a', 'v1', 'teams'),
      500,
    ],
  },
  'a refused put stays away when its writer is unblocked': {
    clients: { owner: ['r2'], bob: ['r2'] },
    steps: [
      2000,
      cut('bob', 'r2'),
      byOwner('block', { key: 'bob' }),
      2000,
      write('bob', 'wiki/a', 'v1', 'bobs'),
      500,
      mend('bob', 'r2'),
      8000,
      byOwner('unblock', { key: 'bob' }),
    ],
  },
  'a refused ban stops hiding what its target wrote': {
    clients: { owner: ['r0'], bob: ['r0'], mod: ['r0'] },
    steps: [
      2000,
      write('bob', 'wiki/a', 'v1', 'members'),
      2000,
      cut('mod', 'r0'),
      500,
      write('mod', 'bans/bob', true, 'moderators'),
      500,
      byOwner('block', { key: 'mod' }),
    ],
  },
  'a refused put does not bring back a value that has been withdrawn since': {
    clients: { owner: ['r0'], bob: ['r0'], mod: ['r0'] },
    steps: [
      2000,
      write('bob', 'wiki/a', 'v1', 'bobs'),
      2000,
      cut('mod', 'r0'),
      500,
      write('mod', 'wiki/a', 'v2', 'moderators'),
      500,
      byOwner('block', { key: 'bob' }),
      byOwner('revoke', { cert: 'moderators' }),
    ],
  },
  'a client that knows of a block before its relay gets the value that counts': {
    clients: { owner: ['r0'], bob: ['r0'], mod: ['r0'] },
    steps: [
      cut('owner', 'r0'),
      4000,
      byOwner('block', { key: 'mod' }),
      write('bob', 'wiki/a', 'v1', 'bobs'),
      2000,
      write('mod', 'wiki/a', 'v2', 'moderators'),
    ],
  },
  'a reader gets what its relay kept back while it was unsure of the protections': {
    dials: STAR,
    clients: { owner: ['r1'], bob: ['r0'] },
    steps: [stall('r0', 'r2', 1500), 300, write('owner', 'wiki/a', 'v1')],
  },
  "a client shows what another relay's fast clock has dated": {
    clients: { owner: ['r0'], bob: ['r1'] },
    steps: [setClock('r0', HOUR), 3000, write('owner', 'wiki/a', 'v1'), 3000],
  },
  'a client shows its stored put after its clock was set back': {
    clients: { owner: ['r1'] },
    steps: [
      4000,
      cut('owner', 'r1'),
      1000,
      write('owner', 'wiki/a', 'v1'),
      1000,
      setClock('owner', -HOUR),
      restart('owner'),
    ],
  },
  'a put that is on its way keeps its date when the clock goes back': {
    clients: { owner: ['r2'] },
    steps: [setClock('r2', 3000), 5000, write('owner', 'wiki/a', 'v1'), setClock('r2', 0)],
  },
  'a relay that is out of reach does not outvote one that tells the time': {
    clients: { owner: ['r0', 'r2'] },
    steps: [
      2000,
      cut('owner', 'r2'),
      2000,
      setClock('owner', 72 * HOUR),
      5000,
      byOwner('revoke', { cert: 'bobs' }),
      3000,
    ],
  },
  "the owner's value outlasts a blocked writer's equal one of the same date": {
    clients: { owner: ['r2'], bob: ['r0'] },
    steps: [
      3000,
      cut('owner', 'r2'),
      1000,
      write('bob', 'wiki/a', null, 'bobs'),
      write('owner', 'wiki/a', null),
      2000,
      byOwner('block', { key: 'bob' }),
    ],
  },
  'a put that was slow to be signed comes back when the next one is refused': {
    clients: { owner: ['r0'], bob: ['r0'] },
    steps: [
      1500,
      cut('bob', 'r0'),
      { ...write('bob', 'wiki/a', 'v1', 'members'), isNested: true },
      30,
      write('bob', 'wiki/a', 'v2', 'bobs'),
      300,
      byOwner('revoke', { cert: 'bobs' }),
    ],
  },
  'a record is not dated by a clock that is set while it is being made': {
    clients: { owner: ['r0'] },
    steps: [2000, byOwner('revoke', { cert: 'bobs' }), setClock('owner', HOUR)],
  },
  'a put that is dated anew stays after the one before it': {
    clients: { owner: ['r1'] },
    steps: [
      setClock('r1', 6000),
      4000,
      cut('owner', 'r1'),
      1000,
      write('owner', 'wiki/a', 'v1'),
      1500,
      write('owner', 'wiki/a', 'v2'),
      setClock('r1', 0),
      100,
      mend('owner', 'r1'),
      // Back when the first put is less than a second ahead, and so keeps its date.
      restart('owner', { downFor: 3500 }),
      5000,
    ],
  },
  'a record is not offered again under a date that is about to be corrected': {
    latencies: FAST,
    clients: { owner: ['r2'] },
    steps: [
      cut('owner', 'r2'),
      setClock('r2', -3000),
      write('owner', 'slots/mod', null),
      3000,
      mend('owner', 'r2'),
      // The offer's lookup ends with its socket, before the relay has told the time.
      untilSent('owner', 'r2', 'watch ended/'),
      cut('owner', 'r2'),
      1000,
      mend('owner', 'r2'),
      untilSent('r2', 'owner', ' ok'),
    ],
  },
  'a relay becomes sure when its peer is back before the old socket has closed': {
    latencies: FAST,
    clients: { owner: ['r0'], bob: ['r1'] },
    steps: [
      cut('r0', 'r1'),
      cut('bob', 'r1'),
      write('owner', 'wiki/a', 'v1'),
      3000,
      mend('r0', 'r1'),
      // The field comes, and neither its protections nor a copy of the store follow in time.
      untilSent('r1', 'r0', 'watch protected/'),
      stall('r0', 'r1', 1150),
      1100,
      // The question is repeated on the dead socket, after it has been answered on the new one.
      restart('r0', { downFor: 0, unnoticedFor: 4000 }),
      6000,
    ],
  },
  'a field that is withdrawn while its repetition is on its way in stays away': {
    clients: { owner: ['r0'], bob: ['r0'], carol: ['r0'] },
    steps: [
      2000,
      write('bob', 'wiki/a', 'v1', 'bobs'),
      3000,
      cut('owner', 'r0'),
      // The owner must look up the delegate's records for this one, which comes in one answer with Bob's.
      write('carol', 'wiki/b', 'v2', 'deputy'),
      3000,
      slowLookups('owner', 'r0', 500, 20_000),
      mend('owner', 'r0'),
      untilSent('r0', 'owner', 'wiki/b=v2'),
      300,
      byOwner('block', { key: 'bob' }),
    ],
  },
  'puts that have replaced each other under one date are not followed for ever': {
    latencies: FAST,
    clients: { owner: ['r0'], bob: ['r0'] },
    steps: [
      2000,
      // Bob's first put is signed last, because its certificate has a list to look up as well.
      slowLookups('bob', 'r0', 300, 2000),
      write('bob', 'wiki/a', 'v1', 'members'),
      30,
      write('bob', 'wiki/a', 'v2', 'bobs'),
      write('owner', 'wiki/a', 'v3'),
    ],
  },
  'a reader asks again for what was withheld in a round of proofs that it has overtaken': {
    clients: { owner: ['r0'], reader: ['r0'] },
    steps: [
      cut('reader', 'r0'),
      byOwner('protect', { path: 'drafts' }),
      2000,
      write('owner', 'drafts/a', 'v1'),
      3000,
      mend('reader', 'r0'),
      untilSent('reader', 'r0', 'hello'),
      4000,
      { do: 'present', by: 'reader' },
      untilSent('r0', 'reader', 'welcome'),
      { do: 'present', by: 'reader' },
    ],
  },
  "two reviews of a removed member's fields do not keep starting each other": {
    latencies: FAST,
    clients: { owner: ['r1'], bob: ['r2'], mod: ['r1'] },
    steps: [
      2000,
      byOwner('add', { key: 'bob' }),
      3000,
      cut('r1', 'r2'),
      500,
      write('owner', 'drafts/a', 'v1'),
      write('mod', 'wiki/a', 'v2', 'moderators'),
      byOwner('remove', { key: 'bob' }),
      1000,
      write('bob', 'drafts/a', 'v3', 'teams'),
      500,
      write('bob', 'wiki/a', 'v4', 'teams'),
      1000,
    ],
  },
  'a post is judged after the join that its writer made offline before it': {
    clients: { bob: ['r0'] },
    steps: [
      2000,
      cut('bob', 'r0'),
      500,
      { do: 'join', by: 'bob' },
      3000,
      write('bob', 'wiki/a', 'v1', 'teams'),
      3000,
    ],
  },
  'a removed member is not sent the post that follows the removal': {
    clients: { owner: ['r0'], member: ['r0'] },
    steps: [
      byOwner('protect', { path: 'files' }),
      byOwner('add', { key: 'member' }),
      3000,
      { do: 'present', by: 'member' },
      3000,
      cut('owner', 'r0'),
      500,
      byOwner('remove', { key: 'member' }),
      3000,
      write('owner', 'files/a', 'v1'),
      500,
    ],
  },
  'a member who is added again gets what they missed': {
    clients: { owner: ['r0'], member: ['r1'] },
    steps: [
      byOwner('protect', { path: 'files' }),
      byOwner('remove', { key: 'member' }),
      3000,
      write('owner', 'files/a', 'v1'),
      3000,
      byOwner('add', { key: 'member' }),
    ],
  },
  'a reader who is unblocked gets what they missed': {
    clients: { owner: ['r0'], reader: ['r1'] },
    steps: [
      byOwner('protect', { path: 'files' }),
      3000,
      byOwner('block', { key: 'reader' }),
      3000,
      write('owner', 'files/a', 'v1'),
      3000,
      byOwner('unblock', { key: 'reader' }),
    ],
  },
  'a client whose watches are refused when it reconnects still hears of a block': {
    clients: { owner: ['r0'], bob: ['r0'] },
    steps: [
      write('bob', 'wiki/a', 'v1', 'bobs'),
      4000,
      refuseLookups('bob', 'r0', 'rate-limited', 8000),
      cut('bob', 'r0'),
      mend('bob', 'r0'),
      10_000,
      byOwner('block', { key: 'bob' }),
    ],
  },
  'a relay passes on a write whose records were unavailable for a while': {
    clients: { bob: ['r0'], stranger: ['r1'] },
    steps: [
      3000,
      refuseLookups('r1', 'r2', 'unavailable', 3000),
      write('bob', 'wiki/a', 'v1', 'members'),
      4000,
    ],
  },
  'a client shows a write that needs more watches than its relay keeps for it': {
    tableSizes: { watchesPerConnection: 2 },
    clients: { owner: ['r1'], bob: ['r1'] },
    steps: [write('bob', 'wiki/a', 'v1', 'bobs')],
  },
  'a relay judges a write that needs more watches than its table holds': {
    tableSizes: { watches: 2 },
    clients: { owner: ['r1'], bob: ['r1'] },
    steps: [write('bob', 'wiki/a', 'v1', 'members'), 3000],
  },
  'a refused erasure does not bring back the refused put that it closed': {
    clients: { owner: ['r0'], bob: ['r0'] },
    steps: [
      300,
      cut('bob', 'r0'),
      300,
      { ...write('bob', 'bobsCard/text', 'v1', 'ownCards'), isNested: true },
      byOwner('block', { key: 'bob' }),
      30,
      { do: 'erase', by: 'bob', place: 'cards/bobsCard', cert: 'ownCards' },
    ],
  },
};

function historyFrom({ dials = LINE, clients, steps, ...more }, seed) {
  const waitBefore = (at) => (typeof steps[at - 1] === 'number' ? steps[at - 1] : 0);
  return {
    ...more,
    seed,
    relays: ['r0', 'r1', 'r2'],
    dials,
    clients: Object.entries(clients).map(([name, relays]) => ({ name, user: name, relays, skew: 0 })),
    steps: [...steps, { do: 'nothing' }].flatMap((step, at) =>
      step.do ? { ...step, wait: waitBefore(at) } : [],
    ),
  };
}

describe('what the simulation has found', function () {
  this.timeout(120_000);
  let simulation;
  before(async () => (simulation = await Simulation.create()));

  for (const [title, finding] of Object.entries(FINDINGS)) {
    it(title, async () => {
      for (let seed = 1; seed <= NETWORKS; seed++) {
        const history = historyFrom(finding, seed);
        expect(await simulation.run(history), describeHistory(history)).to.deep.equal([]);
      }
    });
  }
});
