// A put's callback is called once, although both the relay and this peer's storage answer.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const [alice, bob] = await pairs(2);
const writers = { "the owner's": [alice], 'a certified': [bob, await certify('*', 'notes', alice)] };

describe('a client on Radisk whose relay answers before its own disk', () => {
  for (const [name, [pair, cert]] of Object.entries(writers)) {
    it(`gets one callback for ${name} put`, async () => {
      const way = await startProxy(await startRelay());
      const peer = await startPeer(way, pair, { ...onDisk(), until: 500 });
      const acks = [];
      peer.at(alice, 'notes/a').put({ text: 'hello' }, (ack) => acks.push(ack), { cert });
      await until(() => acks.length && !peer.handle.pending().length);

      // With no relay, only the disk can answer a put, and by then it has answered the first.
      way.cut();
      expectOk(await peer.put(alice, 'notes/a/text', 'later', cert));
      expect(acks).to.have.length(1);
      expectOk(acks[0]);
    });
  }
});
