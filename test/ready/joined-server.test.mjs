// startRelay({ server })
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'chai';
import { WebSocket, WebSocketServer } from 'ws';
import { afterTest } from '../support/cleanup.mjs';
import { expectAccepted } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { failure } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { plain } from './helpers.mjs';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => void server.close().closeAllConnections());
  return server;
}
const application = () => createServer((request, response) => response.end(`app ${request.url}`));
const textAt = async ({ url }, path) => (await fetch(new URL(path, url))).text();

function opens({ url }, origin) {
  const socket = new WebSocket(url, { origin });
  afterTest(() => socket.terminate());
  return new Promise((done) => socket.on('open', () => done(true)).on('error', () => done(false)));
}

describe('a relay with origins', () => {
  it('takes pages of those alone, and programs that name none', async () => {
    const relay = await readyRelay({ origins: ['https://App.test:443/', 'capacitor://localhost'] });
    for (const origin of ['https://app.test', 'capacitor://localhost', undefined])
      expect(await opens(relay, origin), origin).to.equal(true);
    for (const origin of ['http://app.test', 'https://app.test.other.test', 'null'])
      expect(await opens(relay, origin), origin).to.equal(false);
  });

  it('does not start with one that no browser would send', async () => {
    for (const origin of ['app.test', 'https://*.app.test', 'https://app.test/page', 1])
      expect((await failure(readyRelay({ origins: [origin] }))).code).to.equal('malformed');
  });
});

describe("a relay in an application's server", () => {
  it('takes /gun and the paths below it, and leaves the rest', async () => {
    const relay = await readyRelay({ server: await listening(application()) });
    await expectAccepted(relay, plain('a', 'b'));
    expect(JSON.parse(await textAt(relay, '/gun/health')).status).to.equal('ok');
    expect(await textAt(relay, '/gun/metrics?x')).to.include('gun_certify_store_fields 1');
    expect(await textAt(relay, '/gun/gun.js')).to.include('function Gun');
    for (const path of ['/gun', '/gun/other']) expect(await textAt(relay, path)).to.include('Not found');
    for (const path of ['/', '/health', '/metrics', '/gunner'])
      expect(await textAt(relay, path)).to.equal(`app ${path}`);
  });

  it('can join before the server listens, and serves all routes if the application has none', async () => {
    const server = createServer();
    const relay = await readyRelay({ server });
    await listening(server);
    await expectAccepted(relay, plain('a', 'b'));
    expect(await textAt(relay, '/health')).to.include('"ok"');
    expect((await failure(connect({ url: `${relay.url}ner` }))).message).to.include('400');
  });

  it("works beside the application's own WebSocket server", async () => {
    const server = await listening(application());
    new WebSocketServer({ server, path: '/chat' }).on('connection', (socket) => socket.send('chat'));
    const relay = await readyRelay({ server });
    await expectAccepted(relay, plain('a', 'b'));
    const chat = new WebSocket(new URL('/chat', relay.url));
    afterTest(() => chat.terminate());
    expect(String(await once(chat, 'message').then(([text]) => text))).to.equal('chat');
  });

  const CHECKS = {
    destroys: (socket) => socket.destroy(),
    answers: (socket) => socket.end('HTTP/1.1 401 Unauthorized\r\n\r\n'),
    'later destroys': (socket) => new Promise(setImmediate).then(() => socket.destroy()),
  };
  for (const [what, turnAway] of Object.entries(CHECKS))
    for (const order of ['before', 'after'])
      it(`obeys an upgrade listener that ${what} a socket, added ${order} it joined`, async () => {
        const server = await listening(application());
        const check = ({ headers }, socket) => headers.origin === 'http://app.test' || turnAway(socket);
        new WebSocketServer({ server, path: '/chat' });
        if (order === 'before') server.on('upgrade', check);
        const relay = await readyRelay({ server });
        if (order === 'after') server.on('upgrade', check);
        expect(await opens(relay, 'http://other.test')).to.equal(false);
        expect(relay.certificates.stats().connections).to.equal(0);
        expect(await opens(relay, 'http://app.test')).to.equal(true);
      });

  it('gives the server back when it stops, and can join it again', async () => {
    const server = await listening(application());
    const relay = await readyRelay({ server });
    const client = await connect(relay);
    await client.put(plain('a', 'b'));
    await Promise.all([once(client.socket, 'close'), relay.stop()]);
    expect(await textAt(relay, '/gun/health')).to.equal('app /gun/health');
    const again = await readyRelay({ server, data: relay.data });
    expect(await (await connect(again)).get(plain('a', 'b'))).to.equal('v');
  });

  it('refuses a port beside it, and what is no server', async () => {
    for (const options of [{ server: application(), port: 1 }, { server: () => {} }])
      expect((await failure(readyRelay(options))).code).to.equal('malformed');
  });
});
