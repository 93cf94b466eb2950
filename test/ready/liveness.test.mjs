// Which sockets a ready relay cuts. The tests move its timer by hand.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { mock } from 'node:test';
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { fill, plain } from './helpers.mjs';

const PERIOD = 30_000;
const LARGE = plain('n', 'k', 'é'.repeat(500_000));

describe("a ready relay's socket", () => {
  let relay, client, socket, probe;
  beforeEach(async () => {
    const timers = mock.method(globalThis, 'setInterval');
    relay = await readyRelay().finally(() => timers.mock.restore());
    [probe] = timers.mock.calls.find((call) => call.arguments[1] === PERIOD).arguments;
    const onSocket = (event) => (socket ??= event.socket);
    socket = undefined;
    subscribe('net.server.socket', onSocket);
    afterTest(() => unsubscribe('net.server.socket', onSocket));
    client = await connect(relay);
  });

  /** Lets a period end once the relay has read something of what `step` causes. */
  async function periodWith(step) {
    const before = socket.bytesRead;
    step();
    await until(() => socket.bytesRead > before, 'a sign of life');
    probe();
    expect(socket.destroyed).to.equal(false);
  }

  it('is cut after a whole period with no sign of life', async () => {
    client.socket.pause();
    probe();
    expect(socket.destroyed).to.equal(false);
    probe();
    await until(() => relay.certificates.stats().connections === 0);
  });

  it('stays while it answers pings', async () => {
    probe();
    for (let n = 0; n < 3; n++) await periodWith(() => {});
  });

  it('stays during a slow upload, with no pong', async () => {
    client.socket.pause();
    const text = JSON.stringify({ '#': 'upload', put: graphOf([LARGE]) });
    for (let at = 0; at < text.length; at += 100_000)
      await periodWith(() =>
        client.socket.send(text.slice(at, at + 100_000), { fin: at + 100_000 >= text.length }),
      );
    client.socket.resume();
    expectOk(await client.next((message) => message['@'] === 'upload'));
  });

  it('stays during a slow download that lies in buffers on the way', async () => {
    await fill(relay, [LARGE]);
    // All that the relay sends is taken at once, as a proxy would, and reaches the client bit by bit.
    const wire = client.socket._socket;
    const [deliver] = wire.listeners('data');
    let buffered = Buffer.alloc(0);
    wire.off('data', deliver).on('data', (data) => (buffered = Buffer.concat([buffered, data])));
    const answer = once(client.socket, 'message');
    client.send({ get: { '#': 'n' } });
    await until(() => buffered.length > 1_000_000);
    for (let at = 0; at < 1_000_000; at += 200_000)
      await periodWith(() => deliver.call(wire, buffered.subarray(at, at + 200_000)));
    deliver.call(wire, buffered.subarray(1_000_000));
    expect(JSON.parse((await answer)[0]).put.n.k).to.equal(LARGE.value);
  });
});
