// Seeded random programs of GUN's everyday API.
//
// A place is `{ soul?, keys }`: the keys below the owner's node, or below `gun.get(soul)`. Keys and souls that `set`
// makes differ from run to run, so a program names them `$1`, `$2`, … after the step that made them. `$public` is
// a soul in public space.
import * as model from './model.mjs';

const KEYS = ['a', 'b', 'c', 'd'];
const SCALARS = [0, 1, -2.5, true, false, '', 'text', '☃ "quoted"', '{"a":1}'];
export const STEPS = 12;

/** Policies that stock understands, each with the path that it opens. `$guest` is the certificant's key. */
const GRANTS = [
  { policy: { '*': 'shared' }, home: ['shared'] },
  { policy: { '#': { '*': 'shared' } }, home: ['shared'] },
  { policy: { '*': 'shared', '+': '*' }, home: ['shared', '$guest'] },
  { policy: [{ '=': 'shared' }, { '*': 'shared/a' }], home: ['shared', 'a'] },
];

function dice(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * limit);
  };
  const pick = (list) => {
    if (!list.length) throw new model.Unfit();
    return list[below(list.length)];
  };
  return { below, pick };
}

/** Every node within five keys of the owner's, with each way to it that has no cycle. */
function nodesOf(node, keys = [], above = []) {
  if (!model.isNode(node) || above.includes(node) || keys.length > 5) return [];
  const inner = [...node.fields].flatMap(([key, child]) => nodesOf(child, [...keys, key], [...above, node]));
  return [{ node, keys }, ...inner];
}

/** Invents one step and applies it to `graph`. */
function inventStep(graph, by, name, { below, pick }) {
  const someKeys = (least, most) => Array.from({ length: least + below(most - least + 1) }, () => pick(KEYS));
  const object = (depth = 2) =>
    Object.fromEntries(
      someKeys(1, 3).map((key) => [key, depth && !below(3) ? object(depth - 1) : pick(SCALARS)]),
    );
  const nodes = nodesOf(graph.root).slice(1);
  const existing = (among = nodes) => {
    const { node, keys } = pick(among);
    if (!node.name || !keys.at(-1).startsWith('$') || keys.at(-1) === '$guest') return { keys };
    const via = pick(['keys', 'soul', 'map', 'returned']);
    return via === 'soul' ? { soul: node.name, keys: [] } : { keys, via, depth: keys.length };
  };
  const place = (least) => {
    const others = [{ keys: ['own'] }, { keys: ['shared'] }, { soul: '$public', keys: [] }];
    const start = below(3) ? existing() : below(2) ? { keys: graph.home } : pick(others);
    return { ...start, keys: [...start.keys, ...someKeys(start.soul ? least : 0, 2)] };
  };
  const entry = () =>
    pick(nodes.flatMap(({ node, keys }) => [...node.fields].map(([key, value]) => ({ keys, key, value }))));
  const put = (at, value) => (model.put(graph, at, value, by), { op: 'put', at, value });
  const set = (at, value) => ({ op: 'set', at, value, name: model.set(graph, at, value, by, name) });

  const kinds = {
    scalar: () => put(place(1), pick(SCALARS)),
    object: () => put(place(1), object()),
    clear() {
      const { keys, key } = entry();
      return put({ keys: below(4) ? [...keys, key] : keys.slice(0, 1) }, null);
    },
    link() {
      const [at, target] = [place(1), existing()];
      model.put(graph, at, model.peek(graph, target), by);
      return { op: 'put', at, target, as: pick(['chain', 'link']) };
    },
    addScalar: () => set(place(0), pick(SCALARS)),
    addObject: () => set(place(0), object()),
    addLink() {
      const [at, target] = [place(0), existing()];
      const added = model.set(graph, at, model.peek(graph, target), by, name);
      // Stock's `set` drops the certificate when it is given a chain.
      const as = pick(by === 'owner' ? ['chain', 'link', 'node'] : ['link', 'node']);
      return { op: 'set', at, target, as, name: added };
    },
    // The second write uses the returned chain before the first is acknowledged.
    addAndGoOn() {
      const first = set(place(0), object(0));
      const keys = ['e', ...someKeys(0, 1)];
      const [at, value] = [{ soul: name, keys }, object(1)];
      if (below(2)) return { ...first, next: { ...put(at, value), at: { keys } } };
      return {
        ...first,
        next: { op: 'set', at: { keys }, value, name: model.set(graph, at, value, by, `${name}e`) },
      };
    },
    remove() {
      const sets = nodes.flatMap(({ node, keys }) =>
        [...node.fields].filter(([key, value]) => value?.name === key).map(([key]) => ({ keys, key })),
      );
      const { keys, key } = pick(sets);
      model.put(graph, { keys: [...keys, key] }, null, by);
      // `unset` takes no certificate.
      return { op: by === 'owner' && below(2) ? 'unset' : 'remove', at: { keys }, soul: key };
    },
  };
  const step = kinds[pick([...Object.keys(kinds), 'addObject', 'remove'])]();
  return { by, reads: graph.crossed.splice(0), ...step };
}

export function programOf(seed) {
  const random = dice(seed);
  const { policy, home } = random.pick(GRANTS);
  let graph = model.newGraph(home);
  const steps = [];
  // Chance alone seldom has the certificant write below a parent that the owner has cleared.
  const clearAt = random.below(4) ? undefined : 4 + random.below(5);
  for (let by = 'owner'; steps.length < STEPS;) {
    if (steps.length === clearAt) {
      const at = { keys: home.slice(0, 1) };
      model.put(graph, at, null, 'owner');
      steps.push({ by: 'owner', reads: [], op: 'put', at, value: null });
    }
    if (steps.length - 1 === clearAt) by = 'guest';
    else if (!random.below(3)) by = random.pick(['owner', 'guest']);
    const attempt = structuredClone(graph);
    try {
      steps.push(inventStep(attempt, by, `$${steps.length + 1}`, random));
      graph = attempt;
    } catch (error) {
      if (!(error instanceof model.Unfit)) throw error;
    }
  }
  const [from, to] = [random.pick(KEYS), random.pick(KEYS)].sort();
  const range = random.pick([{ '>': from, '<': to }, { '<': to }, { '*': from }]);
  return { policy, everyone: !random.below(2), steps, range };
}
