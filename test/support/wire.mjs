// A plain WebSocket client: no GUN, and no plugin.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { afterTest } from './cleanup.mjs';
import { graphOf, signBytes } from './signing.mjs';
import { until } from './wait.mjs';

export async function connect({ url, ca, headers, localAddress }, onMessage) {
  const socket = new WebSocket(url.replace('http', 'ws'), { ca, headers, localAddress });
  const heard = [];
  const waiting = new Map();
  socket.on('error', () => {});
  socket.on('message', (text) => {
    for (const message of [JSON.parse(text)].flat()) {
      heard.push(message);
      waiting.get(message['@'])?.(message);
      onMessage?.(message, client);
    }
  });

  const client = {
    socket,
    heard,
    /** Sends a message and returns its id. */
    send(message) {
      const id = message['#'] ?? randomUUID();
      socket.send(JSON.stringify({ ...message, '#': id }));
      return id;
    },
    /** Sends a message and resolves with its first answer. */
    ask: (message) => new Promise((resolve) => waiting.set(client.send(message), resolve)),
    put: (...fields) => client.ask({ put: graphOf(fields) }),
    answersTo: (id) => heard.filter((message) => message['@'] === id),
    next: (test) => until(() => heard.find(test), String(test)),
    /** Reads one field. Resolves with what the peer stores there, or `undefined`. */
    async get({ soul, key }) {
      return (await client.ask({ get: { '#': soul, '.': key } })).put?.[soul]?.[key];
    },
    /** Whether any message so far has contained a text. */
    saw: (text) => JSON.stringify(heard).includes(text),
  };
  await once(socket, 'open');
  afterTest(() => socket.terminate());
  return client;
}

/** What a relay gives a new connection for a field. */
export async function stored(relay, field) {
  const client = await connect(relay);
  const value = await client.get(field);
  client.socket.terminate();
  return value;
}

/** The plain value that a relay gives a new connection for a field. */
export async function storedValue(relay, field) {
  const envelope = await stored(relay, field);
  return envelope === undefined ? undefined : JSON.parse(envelope)[':'];
}

/** Answers a relay's challenge by hand. `change` may alter the proof before it is sent. */
export async function prove(
  client,
  { role = 'reader', pair, url, certificates = [], change = (proof) => proof },
) {
  const round = randomUUID();
  client.send({ dam: 'certify', op: 'hello', round, [role]: pair.pub });
  const { nonce } = await client.next((message) => message.op === 'challenge' && message.round === round);
  const signature = signBytes(Buffer.from(`gun-certify proof 1\n${role}\n${nonce}\n${url}`), pair);
  const presented = certificates.map(([cert, owner], id) => ({
    owner: owner.pub,
    id: String(id),
    text: cert.slice(3),
  }));
  const proof = { dam: 'certify', op: 'proof', nonce, url, [role]: signature, certificates: presented };
  client.send(change(proof));
  return {
    proof,
    welcome: await client.next((message) => message.op === 'welcome' && message.round === round),
  };
}
