// The application that every client runs, on Node and in a page. Its commands take and return plain JSON.
import { LISTENERS } from './listeners.mjs';

/** `log` takes what happens between commands: each answer to a put, and each put that is taken back. */
export async function startDriver(Gun, { options, pair }, log) {
  const gun = Gun({ multicast: false, stats: false, axe: false, super: false, until: 10, ...options });
  const certificates = gun.certificates();
  const [answers, peeked, views, snapshots] = [new Map(), new Map(), {}, []];
  certificates.on('reject', ({ code, fields }) => fields && log({ type: 'taken back', code, fields }));
  if (pair) await new Promise((resolve) => gun.user().auth(pair, resolve));

  const chainAt = ({ soul, keys }) => keys.reduce((chain, key) => chain.get(key), gun.get(soul));

  const commands = {
    /** Starts puts and sets in one turn. `node` is the soul of a node to write in place of a value. */
    write(writes) {
      for (const { id, method, at, value, node, options } of writes) {
        const { promise, resolve } = withResolvers();
        answers.set(id, promise);
        const onAnswer = ({ err, code }) =>
          queueMicrotask(() => {
            log({ type: 'answer', id, code: err && (code ?? String(err)), key: chain._.get });
            resolve();
          });
        const chain = chainAt(at)[method](node ? gun.get(node) : value, onAnswer, options);
      }
    },
    answered: (ids) => Promise.all(ids.map((id) => answers.get(id))).then(() => true),
    /** Calls a method of `gun.certificates()`. */
    async handle(method, ...rest) {
      try {
        return { result: await certificates[method](...rest) };
      } catch (error) {
        return { code: error.code ?? String(error) };
      }
    },
    authorOf: async (at) => (await certificates.authorOf(chainAt(at)))?.writer,
    /** The value that a listener on one field has heard last. The first call starts that listener. */
    peek(soul, key) {
      const name = `${soul} ${key}`;
      if (!peeked.has(name)) {
        peeked.set(name, null);
        chainAt({ soul, keys: [key] }).on((value) => peeked.set(name, value));
      }
      return peeked.get(name);
    },
    listen(kind, roots) {
      const view = (views[kind] ??= {});
      const show = (soul, key, value) => void ((view[soul] ??= {})[key] = value);
      // A listener that has heard a parent go has been told that all below it is gone, and may not be told again.
      const cutOff = (parent) => {
        for (const [soul, node] of Object.entries(view))
          if (`${soul}/`.startsWith(`${parent}/`))
            for (const [key, value] of Object.entries(node))
              if (!value?.either) node[key] = { either: [value, null] };
      };
      LISTENERS[kind].start({ gun, roots, show, cutOff, clear: (soul) => delete view[soul] });
    },
    /** Keeps what each feed has told its listener last, since `get()` would hide a call that never came. */
    feed(feeds) {
      feeds.forEach(({ options, more, ...at }, index) => {
        const feed = certificates.feed(chainAt(at), options);
        let isWidened = !more;
        feed.subscribe((snapshot) => {
          snapshots[index] = snapshot;
          if (isWidened || snapshot.status === 'loading') return;
          isWidened = true;
          feed.more(more);
        });
      });
    },
    /** What GUN has in memory, which is no evidence, but tells a deaf listener from data that never came. The last item of each says whether it is an erasure. */
    memory: () =>
      Object.entries(gun._.graph).flatMap(([soul, node]) =>
        Object.keys(node).map((key) => [soul, key, valueIn(node[key]), String(node[key]).startsWith('{"!"')]),
      ),
    state: () => ({ views, feeds: snapshots, pending: certificates.pending() }),
    /** Dials at once, as an application does on the browser's `online` event. */
    dial: () => void gun.opt({ peers: [...options.peers] }),
    hangUp() {
      const { peers, mesh } = gun._.opt;
      for (const url of options.peers) {
        if (peers[url]) mesh.bye(peers[url]);
        delete peers[url];
      }
    },
  };
  return commands;
}

function withResolvers() {
  let resolve;
  return { promise: new Promise((done) => (resolve = done)), resolve };
}

const valueIn = (envelope) => (String(envelope).startsWith('{') ? JSON.parse(envelope)[':'] : envelope);
