// The steps of one seeded history of an encrypted room. A step is `[who, action, whom?, role?]`.
import { Random } from '../../simulation/random.mjs';

export const OWNER = 'alice';
const DEPUTIES = ['bob', 'carol'];
const GUESTS = ['dave', 'erin', 'frank'];
export const NAMES = [OWNER, ...DEPUTIES, ...GUESTS];

const WEIGHTS = {
  write: 4,
  invite: 2,
  join: 2,
  setRole: 2,
  remove: 3,
  block: 2,
  unblock: 2,
  leave: 1,
  toggle: 3,
  reload: 2,
};
const ACTIONS = Object.entries(WEIGHTS).flatMap(([action, weight]) => Array(weight).fill(action));

/** Odd seeds have the plugin inside `Gun({ web })` as their relay, and even ones the ready relay. */
export function generate(seed, length = 16) {
  const random = new Random(seed);
  const opening = [
    [OWNER, 'setRole', 'bob', 'admin'],
    [OWNER, 'invite', 'carol', random.pick(['admin', 'editor'])],
    ['carol', 'join'],
    ['bob', 'invite', 'dave', 'editor'],
    ['dave', 'join'],
    ['bob', 'setRole', 'erin', 'editor'],
    ['dave', 'write'],
    [OWNER, 'setRole', 'frank', 'viewer'],
    [OWNER, 'remove', 'frank'],
    [OWNER, 'write'],
  ];
  const [offline, invited] = [new Set(), ['dave']];

  function next() {
    const action = random.pick(ACTIONS);
    const [anyone, admin] = [random.pick(NAMES), random.pick([OWNER, OWNER, 'bob', 'bob', 'carol'])];
    const whom = random.pick(admin === OWNER && random.chance(0.3) ? DEPUTIES : GUESTS);
    const role = random.pick(DEPUTIES.includes(whom) ? ['admin', 'editor'] : ['editor', 'viewer']);
    const writing = [
      [admin, 'write'],
      [anyone, 'write'],
    ];
    if (action === 'write' || action === 'reload') return [[anyone, action]];
    if (action === 'join') return [[random.pick(invited), action]];
    if (action === 'leave') return [[random.pick(NAMES.slice(1)), action], ...writing];
    if (action === 'remove' || action === 'block') return [[admin, action, whom], ...writing];
    if (action === 'unblock') return [[admin, action, whom]];
    if (action === 'setRole') return [[admin, action, whom, role]];
    if (action === 'invite') {
      invited.push(whom);
      return [[admin, action, whom, role], ...(random.chance(0.6) ? [[whom, 'join']] : [])];
    }
    const who = random.pick([anyone, admin, ...offline]);
    return [[who, offline.delete(who) ? 'online' : (offline.add(who), 'offline')]];
  }

  return { seed, relay: seed % 2 ? 'gun' : 'ready', opening, steps: Array.from({ length }, next).flat() };
}
