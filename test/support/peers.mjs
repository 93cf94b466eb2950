// Real GUN instances in this process, on loopback only.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Gun from 'gun';
import '../../dist/index.js';
import { afterTest, temporaryFolder } from './cleanup.mjs';
import { READY } from './relays/kind.mjs';
import { readyRelay } from './relays/ready.mjs';
import { until } from './wait.mjs';

Gun.log.off = true;
export { Gun };
export const { SEA } = Gun;

const QUIET = { multicast: false, stats: false };
export const NO_STORAGE = { radisk: false, rfs: false };
export const onDisk = () => ({ radisk: true, rfs: true, file: join(temporaryFolder(), 'data'), until: 10 });

export const pairs = (count) => Promise.all(Array.from({ length: count }, () => SEA.pair()));

function watch(gun, options) {
  const rejected = [];
  if (options.certify !== false) gun.certificates().on('reject', (event) => rejected.push(event));
  afterTest(() => {
    for (const peer of Object.values(gun._.opt.peers)) gun._.opt.mesh.bye(peer);
  });
  return rejected;
}

/** A relay of the run's kind, with disk storage. It takes GUN's options, and `certify: false` always gives GUN. */
export function startRelay(options = {}) {
  if (!READY || options.certify === false) return startGunRelay(options);
  const { peers, certify, radisk } = options;
  return readyRelay({ peers, certify, data: radisk === false ? false : undefined });
}

/** The plugin inside `Gun({ web })`. */
export async function startGunRelay(options = {}) {
  const web = createServer().listen(0, '127.0.0.1');
  await once(web, 'listening');
  const gun = Gun({ ...QUIET, ...onDisk(), web, ...options });
  afterTest(() => void web.close());
  const certificates = options.certify === false ? undefined : gun.certificates();
  return {
    gun,
    certificates,
    graph: () => gun._.graph,
    url: `http://127.0.0.1:${web.address().port}/gun`,
    rejected: watch(gun, options),
  };
}

/** A client that behaves like a browser, with no storage unless asked. A chain is thenable, so it comes in an object. */
export async function startPeer(relay, pair, options = {}) {
  const peers = relay ? [relay.url] : [];
  const gun = Gun({ ...QUIET, ...NO_STORAGE, axe: false, super: false, peers, ...options });
  const rejected = watch(gun, options);
  if (pair) gun.user().auth(pair);
  if (relay && !relay.down) await until(() => gun._.opt.mesh.near);
  const at = (owner, path) => toKeys(path).reduce((chain, key) => chain.get(key), gun.user(owner.pub));
  const write = (method) => (owner, path, value, cert) =>
    new Promise((resolve) => at(owner, path)[method](value, resolve, cert && { cert }));
  return {
    gun,
    rejected,
    at,
    handle: options.certify === false ? undefined : gun.certificates(),
    put: write('put'),
    set: write('set'),
    /** Waits for a value to arrive. */
    read: (owner, path) => new Promise((resolve) => at(owner, path).on((value) => resolve(value))),
    once: (owner, path) => new Promise((resolve) => at(owner, path).once((value) => resolve(value))),
    /** Collects a subscription's values. */
    follow(owner, path) {
      const seen = [];
      at(owner, path).on((value) => seen.push(value));
      return seen;
    },
  };
}

const toKeys = (path) => (Array.isArray(path) ? path : path.split('/').filter(Boolean));

/** The soul and key of a location. */
export function place(owner, path) {
  const keys = toKeys(path);
  return [[`~${owner.pub}`, ...keys.slice(0, -1)].join('/'), keys.at(-1)];
}

/** What a client holds in memory at a location: the envelope, or `undefined`. */
export function inMemory({ gun }, owner, path) {
  const [soul, key] = place(owner, path);
  return gun._.graph[soul]?.[key];
}

/** What a relay holds at a location, served or not: the envelope, or `undefined`. */
export function held(relay, owner, path) {
  const [soul, key] = place(owner, path);
  return relay.graph()[soul]?.[key];
}

/** A relay, an owner with a connected client, a writer with another, and a third key. */
export async function scene(relayOptions) {
  const [relay, [alice, bob, carol]] = await Promise.all([startRelay(relayOptions), pairs(3)]);
  const [owner, writer] = await Promise.all([startPeer(relay, alice), startPeer(relay, bob)]);
  return { relay, alice, bob, carol, owner, writer };
}
