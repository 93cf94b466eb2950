// A sketch of the graph that a program has built, so that the generator can aim at what exists and keep the
// certificant inside the certificate. No result is compared with it: stock GUN is the reference.

/** Thrown for a step that stock would refuse, or on which docs/migrating.md says that the plugin differs. */
export class Unfit extends Error {}

export const isNode = (value) => value?.fields !== undefined;
const newNode = (open) => ({ open, fields: new Map(), natural: new Map() });

/** `home` is the path at and below which the certificant may write. `crossed` collects the scalars that puts go through. */
export function newGraph(home) {
  return {
    home,
    root: { ...newNode(false), toHome: home },
    entries: new Map([['$public', newNode(true)]]),
    crossed: [],
  };
}

function naturalChild(node, key) {
  if (!node.natural.has(key)) {
    const toHome = node.toHome?.[0] === key ? node.toHome.slice(1) : undefined;
    node.natural.set(key, { ...newNode(node.open || toHome?.length === 0), toHome });
  }
  return node.natural.get(key);
}

/** Follows a key as a put does. Below a missing link, GUN sees no links. */
function descend({ node, lost, at, crossed, above = [] }, key, by) {
  const held = node.fields.get(key);
  const next = { ...at, keys: [...at.keys, key] };
  if (!lost && held !== undefined && !isNode(held)) crossed.push(next);
  const follows = isNode(held) && !lost;
  const child = follows ? held : naturalChild(node, key);
  // Stock's chains stall on a path that goes round a cycle.
  if (child === node || above.includes(child)) throw new Unfit();
  if (by === 'guest' && !node.open) {
    const isWayLink = child === node.natural.get(key) && child.toHome;
    // A way link replaces no value but null.
    if (!isWayLink || (held ?? child) !== child) throw new Unfit();
  }
  node.fields.set(key, child);
  return { node: child, lost: !follows, at: next, crossed, above: [...above, node] };
}

function write(place, key, value, by) {
  if (value && typeof value === 'object' && !isNode(value)) return fill(descend(place, key, by), value, by);
  if (by === 'guest' && !place.node.open) throw new Unfit();
  // Stock's `map()` loses keys of a node that links to itself.
  if (value === place.node) throw new Unfit();
  place.node.fields.set(key, value);
}

function fill(place, object, by) {
  for (const [key, value] of Object.entries(object)) write(place, key, value, by);
}

const startOf = (graph, { soul }) => (soul ? graph.entries.get(soul) : graph.root);

function reach(graph, { soul }, keys, by) {
  const start = { node: startOf(graph, { soul }), at: { soul, keys: [] }, crossed: graph.crossed };
  return keys.reduce((place, key) => descend(place, key, by), start);
}

/** The value at a place, with nothing written. */
export function peek(graph, place) {
  return place.keys.reduce((node, key) => node?.fields?.get(key), startOf(graph, place));
}

export function put(graph, place, value, by) {
  write(reach(graph, place, place.keys.slice(0, -1), by), place.keys.at(-1), value, by);
}

/** Adds a value, an object or an existing node to a set, and returns the entry's name. */
export function set(graph, place, value, by, name) {
  const parent = reach(graph, place, place.keys, by);
  let entry = value;
  if (isNode(value)) name = value.name ??= name;
  else if (typeof value === 'object') {
    // Stock keeps the owner's items outside the set, and so outside the certificate.
    entry = { ...newNode(by === 'guest'), name };
    fill({ node: entry, lost: true, at: { keys: [] } }, value, by);
  }
  write(parent, name, entry, by);
  graph.entries.set(name, entry);
  return name;
}
