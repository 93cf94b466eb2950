// A TCP proxy on loopback whose connections can be cut and healed, or stalled.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterTest } from './cleanup.mjs';

/** `target` can be set later, for a relay that must be told the proxy's URL first. `delay` may depend on the data. */
export async function startProxy(target, { delay = 0 } = {}) {
  const sockets = new Set();
  const server = createServer((near) => {
    if (proxy.down) return (proxy.refused++, near.destroy());
    const far = connect(new URL(proxy.target.url).port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      let passed = Promise.resolve();
      from.on('data', (data) => {
        if (!delay) return to.write(data);
        const due = sleep(typeof delay === 'function' ? delay(data) : delay);
        passed = Promise.all([passed, due]).then(() => void to.write(data));
      });
      from.on('error', () => {}).on('close', () => (sockets.delete(from), to.destroy()));
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const proxy = {
    target,
    url: `http://127.0.0.1:${server.address().port}/gun`,
    down: false,
    /** The connections that it has turned away. */
    refused: 0,
    stall: () => sockets.forEach((socket) => socket.pause()),
    flow: () => sockets.forEach((socket) => socket.resume()),
    cut() {
      proxy.down = true;
      for (const socket of sockets) socket.destroy();
    },
    heal: () => void (proxy.down = false),
  };
  // It stays bound, so that peers which redial it never reach another test's server.
  server.unref();
  afterTest(proxy.cut);
  return proxy;
}
