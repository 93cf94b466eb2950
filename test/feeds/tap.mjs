// A WebSocket proxy on loopback that records the messages between a client and its relay, and may alter the relay's.
import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';
import { afterTest } from '../support/cleanup.mjs';

export async function startTap(relay, alter = () => {}) {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
  await once(server, 'listening');
  const [sent, heard] = [[], []];
  let far;
  server.on('connection', (near) => {
    const socket = (far = new WebSocket(relay.url.replace('http', 'ws')));
    near.pause();
    socket.on('open', () => near.resume());
    near.on('message', (text) => {
      sent.push(...[JSON.parse(text)].flat());
      socket.send(String(text));
    });
    socket.on('message', (text) => {
      const messages = [JSON.parse(text)].flat();
      messages.forEach(alter);
      heard.push(...messages);
      near.send(JSON.stringify(messages));
    });
    near.on('error', () => {}).on('close', () => socket.terminate());
    socket.on('error', () => {}).on('close', () => near.terminate());
  });
  afterTest(() => far?.terminate());
  return {
    url: `http://127.0.0.1:${server.address().port}/gun`,
    sent,
    heard,
    pagesAsked: () => sent.filter((message) => message.feed && message.get),
    /** The keys of the items that the relay has sent, in pages and updates. */
    keysHeard: () => heard.flatMap(({ items = [] }) => items.map(([[key]]) => key)),
    timesHeard: (text) => JSON.stringify(heard).split(text).length - 1,
  };
}
