import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { WebSocketServer } from 'ws';
import { afterTest } from '../support/cleanup.mjs';
import { runCli, runCliJson, saved, startCliRelay } from '../support/cli.mjs';
import { expectAccepted, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { stored } from '../support/wire.mjs';
import { alice, bob, carol, expectMisuse, expectOnlyText, issued, UNRULY } from './fixtures.mjs';

const revoke = (pair, url, ...rest) => ['revoke', '--key', saved(pair), '--relay', url, ...rest];

describe('gun-certify revoke', () => {
  let cert, id, record;
  const write = (key) => fieldAt(alice, `inbox/${key}`, 'hi', bob, cert);

  before(async () => {
    cert = await issued(alice, '--to', bob.pub, '--write', 'inbox');
    ({ id } = (await runCliJson(['inspect', saved(cert)])).json);
    record = { soul: `~${alice.pub}/certificates/revoked`, key: id };
  });

  it('ends a certificate at a running relay, and keeps what was written before', async () => {
    const relay = await startCliRelay();
    const early = write('early');
    await expectAccepted(relay, early);
    const result = await runCli(revoke(alice, relay.url, saved(cert)));
    expect(result).to.include({ status: 0, stdout: `Revoked ${id}.\n`, stderr: '' });
    await expectRefused(relay, write('late'), 'revoked');
    expect(await stored(relay, early)).to.equal(early.value);
  });

  it('takes an id and a URL with no path, and can be repeated', async () => {
    const relay = await startCliRelay(['--memory']);
    const run = async () => (await runCliJson(revoke(alice, relay.origin, '--id', id))).json;
    expect([await run(), await run()]).to.deep.equal(Array(2).fill({ ok: true, id }));
    await expectRefused(relay, write('late'), 'revoked');
  });

  it("lets a delegate end their own link at a relay that hosts only the chain's owner", async () => {
    const relay = await startCliRelay(['--owner', alice.pub]);
    const chain = await issued(bob, '--to', carol.pub, '--write', 'inbox', '--parent', saved(cert));
    expect((await runCli(revoke(bob, relay.url, '-'), { input: chain })).status).to.equal(0);
    await expectRefused(relay, fieldAt(alice, 'inbox/c', 'hi', carol, chain), 'revoked');
    await expectAccepted(relay, write('own'));
  });

  it("refuses a key that is not the issuer's", async () => {
    const relay = await startCliRelay();
    const { status, json } = await runCliJson(revoke(carol, relay.url, saved(cert)));
    expect([status, json.code]).to.deep.equal([1, 'wrong-authority']);
    expect(await stored(relay, record)).to.equal(undefined);
    await expectAccepted(relay, write('still'));
  });

  it("passes on the relay's refusal", async () => {
    const relay = await startCliRelay(['--owner', carol.pub]);
    const { status, json } = await runCliJson(revoke(alice, relay.url, saved(cert)));
    expect([status, json.code]).to.deep.equal([1, 'relay-policy']);
    expect(await stored(relay, record)).to.equal(undefined);
  });

  it('does not claim success when no relay is there', async () => {
    // The port stays bound, so that nothing else can take it during the test.
    const reserved = createServer((socket) => socket.resetAndDestroy()).listen(0, '127.0.0.1');
    await once(reserved, 'listening');
    afterTest(() => void reserved.close());
    const result = await runCli(revoke(alice, `http://127.0.0.1:${reserved.address().port}`, saved(cert)));
    expect(result).to.include({ status: 1, stdout: '' });
    expect(result.stderr).to.include('did not confirm').and.include('[unavailable]');
  });

  it("keeps a relay's text from acting on the terminal", async () => {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    await once(server, 'listening');
    afterTest(() => void server.close());
    server.on('connection', (socket) =>
      socket.on('message', (text) => {
        for (const { '#': asked, put, get } of [JSON.parse(text)].flat()) {
          if (put || get) socket.send(JSON.stringify({ '#': `re${asked}`, '@': asked, err: put && UNRULY }));
        }
      }),
    );
    const url = `ws://127.0.0.1:${server.address().port}`;
    const { status, stdout, stderr } = await runCli(revoke(alice, url, saved(cert)));
    expect(status).to.equal(1);
    expectOnlyText(stdout + stderr);
  });

  it('exits with 2 before it dials when the arguments are wrong', async () => {
    const relay = await startCliRelay(['--memory']);
    expectMisuse(await runCli(revoke(alice, relay.url)), '--id');
    expectMisuse(await runCli(revoke(alice, relay.url, saved(cert), '--id', id)), '--id');
    expectMisuse(await runCli(revoke(alice, relay.url, '--id', id.slice(1))), '--id');
    expectMisuse(await runCli(revoke(alice, `127.0.0.1:${relay.port}`, saved(cert))), '--relay');
    expect(await stored(relay, record)).to.equal(undefined);
  });
});
