// Reads what a relay serves, straight off the wire, so that no client's own checks can cover up for it.
import { Run } from './scheduler.mjs';

/** Returns the list that the fields will be put in. With `pair`, it proves that key first. */
export function probe({ source, scheduler, network }, relay, souls, name, pair) {
  const run = new Run(scheduler, { name: `${name} at ${relay.name}`, user: name, skew: 0 });
  const fields = [];
  const socket = network.dial(run, relay.url);
  const tell = (body) => socket.send(JSON.stringify({ '#': source.newId(), dam: 'certify', ...body }));
  const read = () =>
    socket.send(JSON.stringify(souls.map((soul) => ({ '#': source.newId(), get: { '#': soul } }))));
  const prove = async (nonce) => {
    const signatures = new source.Signatures(source.bestProvider());
    const reader = await signatures.signBytes(source.proofBytes('reader', nonce, relay.url), pair);
    tell({ op: 'proof', nonce, url: relay.url, reader, certificates: [] });
  };
  socket.on('open', () => (pair ? tell({ op: 'hello', round: 1, reader: pair.pub }) : read()));
  socket.on('message', (text) => {
    for (const { op, nonce, put } of [JSON.parse(text)].flat()) {
      if (op === 'challenge') prove(nonce);
      else if (op === 'welcome') read();
      else if (put) fields.push(...source.readGraph(put).fields);
    }
  });
  return fields;
}
