// Loads the source unchanged, with the simulation in the place of its clock, timers, sockets and chance.
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';
import { compileFunction } from 'node:vm';
import { bundleSource } from '../../support/source.mjs';
import { simulatedCrypto } from './crypto.mjs';

const bundle = bundleSource([
  'certificate/issue',
  'certificate/token',
  'crypto/node',
  'crypto/signatures',
  'peer/connections/connections',
  'peer/connections/frames',
  'peer/connections/proof',
  'peer/options',
  'peer/peer',
  'peer/places/model',
  'peer/reads/read-gate',
  'peer/records/lookups',
  'peer/time/timekeeper',
  'peer/wire/graph',
  'peer/wire/message',
  'peer/writes/admitted',
  'peer/writes/kept',
  'pipeline/envelope',
  'pipeline/erasing/erasures',
  'relay/options',
  'relay/server/server',
  'relay/stores/memory',
  'support/table-sizes',
]);

/** The source's exports. They run in whatever world `stage.world` is. */
export function loadSandbox(stage, hasRealKeys) {
  const run = () => stage.world.scheduler.current;
  const random = () => stage.world.random.next();
  const timer = (cancel) => ({ cancel, unref: () => timer(cancel) });
  const clear = (given) => given?.cancel();
  const setImmediate = (task) => run().soon(task);
  const modules = {
    'node:crypto': simulatedCrypto(hasRealKeys, random),
    ws: {
      WebSocket: function (url) {
        return stage.world.network.dial(run(), String(url));
      },
      WebSocketServer: class {
        handleUpgrade(request, socket, head, done) {
          done(request.webSocket);
        }
      },
    },
  };
  const resolve = (value) =>
    stage.world.scheduler?.mayGoOn() === false ? new Promise(() => {}) : Promise.resolve(value);
  const module = { exports: {} };
  const globals = {
    module,
    require: (name) => modules[name] ?? createRequire(bundle)(name),
    Date: class extends Date {
      static now = () => run().now();
    },
    Math: Object.create(Math, { random: { value: random } }),
    Promise: new Proxy(Promise, { get: (_, name) => (name === 'resolve' ? resolve : Promise[name]) }),
    performance: { now: () => run().elapsed() },
    console: { error: (_, thrown) => stage.world.fail(`A fault was reported: ${thrown?.stack ?? thrown}`) },
    globalThis: { setImmediate },
    setImmediate,
    setTimeout: (task, ms = 0) => timer(run().after(ms, task)),
    setInterval(task, ms) {
      const again = () => run().after(ms, () => ((cancel = again()), task()));
      let cancel = again();
      return timer(() => cancel());
    },
    clearTimeout: clear,
    clearInterval: clear,
  };
  compileFunction(readFileSync(bundle, 'utf8'), Object.keys(globals), { filename: bundle })(
    ...Object.values(globals),
  );
  // The provider draws random bytes ahead, and what one history left of them would begin the next.
  module.exports.bestProvider().random = modules['node:crypto'].randomBytes;
  return module.exports;
}
