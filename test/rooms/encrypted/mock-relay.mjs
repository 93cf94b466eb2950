// A relay that cannot be trusted: a WebSocket proxy on loopback, in front of a real one, that withholds, reorders and replays.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';
import { afterTest } from '../../support/cleanup.mjs';
import { graphOf } from '../../support/signing.mjs';

const fieldsOf = (graph) =>
  Object.entries(graph).flatMap(([soul, { _: meta, ...node }]) =>
    Object.entries(node).map(([key, value]) => ({ soul, key, value, state: meta['>'][key] })),
  );

/** Set `target` before a client connects. Every frame, in either direction, is added to `frames`. */
export async function startMockRelay(frames) {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
  await once(server, 'listening');
  /** Functions that each send one field or item: those that were withheld, and those that were passed on. */
  const [withheld, passed] = [[], []];
  /** The version of each item that was last passed on. */
  const former = new Map();
  let isWithheld;

  function serve(near) {
    const far = new WebSocket(mock.target.url.replace('http', 'ws'));
    const [lists, known] = [new Map(), new Map()];
    const send = (message) => near.send(JSON.stringify({ ...message, '#': randomUUID() }));
    function passes(place, sendIt) {
      const isPassed = !isWithheld?.(place);
      (isPassed ? passed : withheld).push(sendIt);
      return isPassed;
    }
    function filterItems(message) {
      const { dam, op, feed, page } = message;
      if (known.has(page)) message.unknown = known.get(page);
      message.items = message.items.flatMap((item) => {
        const place = `${lists.get(feed)}/${item[0][0]}`;
        if (passes(place, () => send({ dam, op, feed, items: [item] }))) former.set(place, item);
        return former.has(place) ? [former.get(place)] : [];
      });
    }
    function filterPut(message) {
      const fields = fieldsOf(message.put).filter((field) =>
        passes(`${field.soul}/${field.key}`, () => send({ put: graphOf([field]) })),
      );
      message.put = fields.length ? graphOf(fields) : undefined;
    }
    function messagesIn(frame) {
      frames.push(String(frame));
      return [JSON.parse(frame)].flat();
    }
    near.pause();
    far.on('open', () => near.resume());
    near.on('message', (frame) => {
      for (const message of messagesIn(frame)) {
        const { feed, get } = message;
        if (feed && get) lists.set(feed.name, get['#']);
        // It denies all knowledge of the items that the client has saved.
        if (isWithheld && feed?.known) known.set(message['#'], feed.known.splice(0));
        far.send(JSON.stringify(message));
      }
    });
    far.on('message', (frame) => {
      for (const message of messagesIn(frame)) {
        if (message.items) filterItems(message);
        if (message.put) filterPut(message);
        if (message.put || message.dam || message.get || message['@']) near.send(JSON.stringify(message));
      }
    });
    near.on('error', () => {}).on('close', () => far.terminate());
    far.on('error', () => {}).on('close', () => near.terminate());
  }

  const mock = {
    url: `http://127.0.0.1:${server.address().port}/gun`,
    /** From now on, clients hear nothing new of a place whose soul and key have one of these texts. A feed gets its former item. */
    withhold: (...texts) => void (isWithheld = (place) => texts.some((text) => place.includes(text))),
    /** Sends what was withheld, last first. */
    release() {
      isWithheld = undefined;
      for (const send of withheld.splice(0).reverse()) send();
    },
    /** Sends every field and item again, last first. */
    replay: () => [...passed].reverse().forEach((send) => send()),
  };
  server.on('connection', serve);
  afterTest(() => {
    // It stays bound, so that clients which redial it never reach another test's server.
    server.off('connection', serve).on('connection', (near) => near.terminate());
    server._server.unref();
    for (const near of server.clients) near.terminate();
  });
  return mock;
}
