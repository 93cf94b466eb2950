// The ways in which an application follows data. Each tells `show(soul, key, value)` what it hears, with a pointer for
// a node. `roots` are the `{ soul, key }` to start from. A kind that follows only some keys says which in `follows`.

const isNode = (value) => typeof value === 'object' && value !== null;
const soulOf = (node) => node._?.['#'] ?? node['#'];
const plain = (value) => (isNode(value) ? { '#': soulOf(value) } : (value ?? null));

/** Returns a function that is true only the first time that it is given a name. */
function firstTimes() {
  const met = new Set();
  return (name) => !met.has(name) && Boolean(met.add(name));
}

const LEAF_PATHS = ['title', 'a/text', 'b/text', 'main/title', 'main/a/text'];

export const LISTENERS = {
  /** `map().on` at each level, along the path of keys. A node that lies elsewhere is followed by its soul. */
  map: {
    start({ gun, roots, show, cutOff }) {
      const isNew = firstTimes();
      const hear = (parent, soul) => (value, key) => {
        show(soul, key, plain(value));
        if (!isNode(value)) cutOff(`${soul}/${key}`);
        const child = isNode(value) && soulOf(value);
        if (!child || !isNew(child)) return;
        const chain = child === `${soul}/${key}` ? parent.get(key) : gun.get(child);
        chain.map().on(hear(chain, child));
        // In GUN 0.2020.1241, with or without the plugin, `map` can miss a node for which "not found" came first.
        chain.on((node) => {
          if (!isNode(node) || soulOf(node) !== child) return;
          for (const [inner, part] of Object.entries(node))
            if (inner !== '_' && isNode(part)) hear(chain, child)(part, inner);
        });
      };
      for (const { soul, key } of roots) {
        const root = gun.get(soul);
        root.get(key).on(hear(root, soul));
      }
    },
  },

  /** `on` for each whole node, by its soul. */
  nodes: {
    start({ gun, roots, show, clear }) {
      const isNew = firstTimes();
      const follow = (soul) =>
        isNew(soul) &&
        gun.get(soul).on((node) => {
          clear(soul);
          for (const [key, value] of Object.entries(node ?? {})) if (key !== '_') hear(soul, key, value);
        });
      function hear(soul, key, value) {
        show(soul, key, plain(value));
        if (isNode(value)) follow(soulOf(value));
      }
      for (const { soul, key } of roots)
        gun
          .get(soul)
          .get(key)
          .on((value) => hear(soul, key, value));
    },
  },

  /** `on` for single values, at the end of a path of keys. */
  leaves: {
    follows: (soul, key) => LEAF_PATHS.includes([...soul.split('/').slice(2), key].join('/')),
    start({ gun, roots, show }) {
      for (const { soul, key } of roots)
        for (const path of LEAF_PATHS) {
          const keys = [key, ...path.split('/')];
          const chain = keys.reduce((above, next) => above.get(next), gun.get(soul));
          chain.on((value) => show([soul, ...keys.slice(0, -1)].join('/'), keys.at(-1), plain(value)));
        }
    },
  },
};
