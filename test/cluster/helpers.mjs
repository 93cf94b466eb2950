// Relays on one database, and a proxy that stands between a relay and it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from '../support/cleanup.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { until } from '../support/wait.mjs';
import { fieldsOf } from '../ready/helpers.mjs';

const NOTIFICATION = 'A'.charCodeAt(0);

export const relaysOn = (database, count, options) =>
  Promise.all(Array.from({ length: count }, () => readyRelay({ database, ...options })));

/** The keys of all the fields that a client has been sent, repeats included. */
export const keysHeard = ({ heard }) => heard.flatMap(({ put }) => fieldsOf(put)).map(({ key }) => key);

export const readiness = async ({ url }) => (await fetch(`${url}/ready`)).status;
export const whenReady = (relay) => until(async () => (await readiness(relay)) === 200, 'readiness', 60_000);

/**
 * Passes on all of PostgreSQL's messages but its notifications. While `isHung` it passes on nothing, and closes nothing.
 * `onMessage` sees each message of the server's first.
 */
export async function deafProxy(database) {
  const url = new URL(database);
  const { port } = url;
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('error', () => {}).on('close', () => proxy.isHung || to.destroy());
    }
    near.on('data', (data) => proxy.isHung || far.write(data));
    let unread = Buffer.alloc(0);
    far.on('data', (data) => {
      unread = Buffer.concat([unread, data]);
      for (let end; unread.length > 4 && unread.length >= (end = 1 + unread.readInt32BE(1));) {
        const message = unread.subarray(0, end);
        unread = unread.subarray(end);
        proxy.onMessage?.(message.toString('latin1'));
        if (!proxy.isHung && message[0] !== NOTIFICATION) near.write(message);
      }
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  url.port = server.address().port;
  const proxy = {
    database: url.href,
    isHung: false,
    /** Ends the connections, which have lost bytes, and takes new ones. */
    heal() {
      proxy.isHung = false;
      for (const socket of sockets) socket.destroy();
    },
  };
  afterTest(() => (server.close(), proxy.heal()));
  return proxy;
}
