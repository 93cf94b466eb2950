// Helpers for the tests of places.
import { startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { past, until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

/** A client whose `write` puts in the owner's graph, and resolves once the relay has stored the value. */
export async function startWriter(relay, pair, owner, cert) {
  const peer = await startPeer(relay, pair);
  async function write(path, value, method = 'put') {
    const options = { cert, confirm: 'relay' };
    expectOk(await new Promise((resolve) => peer.at(owner, path)[method](value, resolve, options)));
    // The next write may be another client's, and must have a later date.
    await past(Date.now());
  }
  return { ...peer, write };
}

/** Draws a list as an application would. The function that it returns waits until just those texts are shown. */
export function openList(peer, owner, path) {
  const items = new Map();
  peer
    .at(owner, path)
    .map()
    .on((item, key) => items.set(key, item?.text));
  const shown = () => [...items.values()].filter(Boolean).sort();
  return (...texts) => until(() => String(shown()) === String(texts.sort()), `the list shows [${texts}]`);
}

/** Sends signed fields, each once the one before is stored. */
export async function send(relay, ...fields) {
  const client = await connect(relay);
  for (const field of fields) expectOk(await client.put(field));
}
