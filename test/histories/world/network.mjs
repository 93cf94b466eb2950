// What lies between the devices and the relay: it cuts devices off, delays lookups, and notes the fields that pass.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { afterTest } from '../../support/cleanup.mjs';

const messagesIn = (frame) => [JSON.parse(frame)].flat();

function fieldsIn({ put }) {
  return Object.entries(put ?? {}).flatMap(([soul, { _: meta, ...node }]) =>
    Object.entries(node).map(([key, text]) => ({ soul, key, state: meta['>'][key], text })),
  );
}

/** The fields of a feed's items. `lists` has the soul of each feed that the device has asked for, by its name. */
function feedFieldsIn({ op, feed, items = [] }, lists) {
  if (op !== 'items') return [];
  return items.flatMap(([[key, state], soul, ...fields]) => [
    { soul: lists.get(feed), key, state },
    ...fields.map(([key, state]) => ({ soul, key, state })),
  ]);
}

export class Network {
  /** Each put that a device has sent, as `{ device, fields, isRefused, isAcked }`. */
  sent = [];
  /** Each field that the relay has sent to a device, with when it did so and when that socket was opened. */
  received = [];
  /** The names of the devices that are cut off. */
  offline = new Set();
  /** When the relay last sent a message. */
  heardAt = 0;
  relayUrl;
  #sockets = new Map();
  #server = createServer();

  /** `lookupDelay()` says how long to hold back the next lookup. `trace` gets every message. */
  constructor(lookupDelay, trace) {
    this.lookupDelay = lookupDelay;
    this.trace = trace;
  }

  async start() {
    const sockets = new WebSocketServer({ noServer: true });
    this.#server.on('upgrade', (request, socket, head) => {
      const device = request.url.slice(1);
      if (this.offline.has(device)) return socket.destroy();
      sockets.handleUpgrade(request, socket, head, (near) => this.#join(device, near));
    });
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    afterTest(() => {
      this.#server.close();
      for (const socket of this.#sockets.keys()) socket.terminate();
    });
  }

  urlOf(device) {
    return `http://127.0.0.1:${this.#server.address().port}/${device}`;
  }

  cut(device) {
    this.offline.add(device);
    for (const [socket, name] of this.#sockets) if (name === device) socket.terminate();
  }

  #join(device, near) {
    const far = new WebSocket(this.relayUrl.replace(/^http/, 'ws'));
    const [openedAt, puts, lists, early] = [Date.now(), new Map(), new Map(), []];
    const toRelay = (frame) => (far.readyState === far.CONNECTING ? early.push(frame) : far.send(frame));
    far.on('open', () => early.forEach(toRelay));
    this.#sockets.set(near, device);
    near.on('error', () => {}).on('close', () => (this.#sockets.delete(near), far.terminate()));
    far.on('error', () => {}).on('close', () => near.terminate());

    near.on('message', (data) => {
      const messages = messagesIn(String(data));
      for (const message of messages) {
        this.trace(`${device} >`, message);
        if (message.get && message.feed) lists.set(message.feed.name, message.get['#']);
        if (!message.put || message['@']) continue;
        puts.set(message['#'], { device, fields: fieldsIn(message) });
        this.sent.push(puts.get(message['#']));
      }
      const lookups = messages.filter(({ watch }) => watch);
      const delay = lookups.length && this.lookupDelay();
      if (!delay) return toRelay(String(data));
      setTimeout(toRelay, delay, JSON.stringify(lookups));
      if (lookups.length < messages.length) toRelay(JSON.stringify(messages.filter(({ watch }) => !watch)));
    });

    far.on('message', (data) => {
      for (const message of messagesIn(String(data))) {
        this.heardAt = Date.now();
        this.trace(`${device} <`, message);
        if (puts.has(message['@'])) puts.get(message['@'])[message.err ? 'isRefused' : 'isAcked'] = true;
        for (const field of [...fieldsIn(message), ...feedFieldsIn(message, lists)])
          this.received.push({ ...field, device, openedAt, at: Date.now() });
      }
      near.send(String(data));
    });
  }
}
