import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { runCli, saved, startCliRelay } from '../support/cli.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { alice, bob, carol, certificate, expectMisuse, expectOnlyText, UNRULY } from './fixtures.mjs';

const cert = certificate({ c: bob.pub, w: 'inbox' });
const byBob = (path, value = 'hi', under = cert) => fieldAt(alice, path, value, bob, under);
const own = (pair, key = 'name') => fieldAt(pair, key, 'me', pair);
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const withConfig = (config, ...flags) => ['--config', saved({ port: 0, ...config }), ...flags];

/** Sends the path as it is written; `fetch` would tidy it first. */
async function page({ port }, path) {
  const [response] = await once(get({ host: '127.0.0.1', port, path }), 'response');
  return { status: response.statusCode, body: await text(response) };
}

describe('gun-certify relay', () => {
  describe('storage', () => {
    for (const signal of ['SIGTERM', 'SIGINT']) {
      it(`uses the disk by default, and stops cleanly on ${signal} with its data kept`, async () => {
        const relay = await startCliRelay();
        const fields = many(30, (index) => byBob(`inbox/${index}`));
        const client = await connect(relay);
        for (const ack of await Promise.all(fields.map((field) => client.put(field)))) expectOk(ack);
        expect(await relay.stop(signal)).to.include({ status: 0, signal: null, stderr: '' });
        expect(relay.log().map(({ event }) => event)).to.deep.equal(['listening', 'stopped']);
        expect(readdirSync(relay.cwd)).to.deep.equal(['radata']);

        const reader = await connect(await startCliRelay([], { cwd: relay.cwd }));
        for (const field of fields) expect(await reader.get(field)).to.equal(field.value);
      });
    }

    it('writes no file with --memory', async () => {
      const relay = await startCliRelay(['--memory']);
      await expectAccepted(relay, byBob('inbox/a'));
      await relay.stop();
      expect(readdirSync(relay.cwd)).to.deep.equal([]);
    });
  });

  describe('options', () => {
    it('listens on loopback unless told otherwise, and names a port that is in use', async () => {
      const relay = await startCliRelay();
      expect(relay.url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/gun$/);
      const second = await runCli(['relay', '--port', relay.port]);
      expectMisuse(second, `${relay.port} is in use`);
      expect(second.stderr).to.include('--port');
    });

    it("reads a config file, whose paths start from the file's folder", async () => {
      const args = withConfig({ data: 'store', public: false, certify: { owners: [alice.pub] } });
      const relay = await startCliRelay(args);
      await expectAccepted(relay, own(alice));
      await expectRefused(relay, own(carol), 'relay-policy');
      await expectRefused(relay, { soul: 'open', key: 'a', state: 1, value: 'hi' }, 'relay-policy');
      expect(readdirSync(join(dirname(args[1]), 'store'))).to.not.deep.equal([]);
    });

    it('lets flags override the config file, and keeps the rest of it', async () => {
      const config = { data: 'store', owners: [carol.pub], wildcards: false };
      const relay = await startCliRelay(withConfig(config, '--owner', alice.pub, '--data', 'other'));
      await expectAccepted(relay, own(alice));
      await expectRefused(relay, own(carol), 'relay-policy');
      await expectRefused(relay, byBob('a', 'hi', certificate({ c: '*', w: 'a' })), 'relay-policy');
      expect(readdirSync(relay.cwd)).to.deep.equal(['other']);
    });

    it('reads durations in flags', async () => {
      const relay = await startCliRelay(['--memory', '--max-lifetime', '2h']);
      const lasting = (hours) => certificate({ c: bob.pub, e: Date.now() + hours * 3_600_000, w: '*' });
      await expectAccepted(relay, byBob('a', 'hi', lasting(1)));
      await expectRefused(relay, byBob('b', 'hi', lasting(3)), 'relay-policy');
    });

    const MISTAKES = {
      'a mistyped option': [() => withConfig({ onwers: [] }), '"onwers". Did you mean "owners"?'],
      'a mistyped nested option': [() => withConfig({ certify: { grase: 1 } }), 'Did you mean "grace"?'],
      'a mistyped rate': [() => withConfig({ rateLimit: { writter: 1 } }), 'Did you mean "writer"?'],
      'a mistyped flag': [() => ['--port', 0, '--no-wildcard'], 'Did you mean --no-wildcards?'],
      'a switch given as text': [() => withConfig({ public: 'false' }), '"public"'],
      'an option given twice': [() => withConfig({ public: false, certify: { public: true } }), '"public"'],
      'a config that is not JSON': [() => ['--config', saved('{ port: 0, }')], 'not a JSON object'],
      'a port that is no number': [() => ['--port', 'http'], '"port"'],
      'both --memory and --data': [() => ['--port', 0, '--memory', '--data', 'd'], 'cannot be used with'],
      'a missing folder of pages': [() => ['--port', 0, '--static', 'nowhere'], 'a folder that exists'],
      'a missing rule': [() => ['--port', 0, '--rule', 'nowhere.mjs'], 'did not load'],
      'a rule that is no function': [() => withConfig({ rule: saved('export {}', 'r.mjs') }), 'a function'],
    };
    for (const [name, [args, message]] of Object.entries(MISTAKES)) {
      it(`does not start with ${name}`, async () =>
        expectMisuse(await runCli(['relay', ...args()]), message));
    }

    for (const [file, start] of Object.entries({ 'r.mjs': 'export default', 'r.cjs': 'module.exports =' })) {
      it(`applies --rule ${file}, and keeps the rule's own output off the log`, async () => {
        const rule = `${start} ({ value }) => (console.log('asked'), value !== 'spam' || 'No spam.');`;
        const relay = await startCliRelay(['--rule', file], { cwd: dirname(saved(rule, file)) });
        await expectAccepted(relay, byBob('inbox/a'));
        const { err } = await expectRefused(relay, byBob('inbox/b', 'spam'), 'relay-policy');
        expect(err).to.equal('No spam. [relay-policy]');
        const { stdout, stderr } = await relay.stop();
        expect([stdout.includes('asked'), stderr.includes('asked')]).to.deep.equal([false, true]);
      });
    }

    it("logs its identity's public key and never the private one", async () => {
      const relay = await startCliRelay(['--memory', '--identity', saved(carol)]);
      const { stdout, stderr } = await relay.stop();
      expect(relay.log('listening')[0].identity).to.equal(carol.pub);
      expect((stdout + stderr).includes(carol.priv)).to.equal(false);
    });
  });

  describe('HTTP', () => {
    it('reports its health and counts in /health and /metrics', async () => {
      const relay = await startCliRelay();
      await connect(relay);
      const health = await page(relay, '/health');
      expect(health.status).to.equal(200);
      expect(JSON.parse(health.body)).to.include({ status: 'ok', connections: 1, trustedConnections: 0 });
      await expectAccepted(relay, byBob('inbox/a'));
      await expectRefused(relay, byBob('other/a'), 'outside-policy');
      expect((await page(relay, '/metrics')).body.split('\n')).to.include.members([
        'gun_certify_accepted_total 1',
        'gun_certify_refused_total{action="write",code="outside-policy"} 1',
        'gun_certify_refused_total{action="write",code="expired"} 0',
      ]);
    });

    it('serves the browser scripts, and no files without --static', async () => {
      const relay = await startCliRelay([], { cwd: dirname(saved('private', 'notes.txt')) });
      expect((await page(relay, '/gun/gun-certify.js')).body).to.include('GunCertify');
      expect((await page(relay, '/notes.txt')).status).to.equal(404);
    });

    it('turns away a page that is not of an --origin', async () => {
      const { url } = await startCliRelay(['--origin', 'https://app.test']);
      const [own, other] = ['https://app.test', 'https://other.test'].map(
        (origin) => new WebSocket(url, { origin }),
      );
      const [, [error]] = await Promise.all([once(own, 'open'), once(other, 'error')]);
      own.terminate();
      expect(error.message).to.include('403');
    });

    it('serves --static, but no dotfile and nothing outside the folder', async () => {
      const cwd = temporaryFolder();
      const files = ['site/.env', 'site/.git/config', 'site/a/.hidden', 'site-old/key.txt', 'key.txt'];
      for (const file of [...files, 'site/index.html']) {
        mkdirSync(dirname(join(cwd, file)), { recursive: true });
        writeFileSync(join(cwd, file), files.includes(file) ? 'private' : 'welcome');
      }
      const relay = await startCliRelay(['--static', 'site'], { cwd });
      const dotfiles = ['/.env', '/%2eenv', '/%2Eenv', '/.git/config', '/a/.hidden', '/a%2f.hidden'];
      const outside = ['/../key.txt', '/%2e%2e/key.txt', '/a/..%2f..%2fkey.txt', '/..\\key.txt'];
      const odd = ['/../site-old/key.txt', `/${cwd}/key.txt`, '/%252e%252e/key.txt', '/%', '/%00'];
      for (const path of [...dotfiles, ...outside, ...odd]) {
        const { status, body } = await page(relay, path);
        expect([status, body.includes('private')], path).to.deep.equal([404, false]);
      }
      expect(await page(relay, '/')).to.deep.equal({ status: 200, body: 'welcome' });
    });
  });

  describe('log', () => {
    it('has one JSON line for each refusal, without the value', async () => {
      const relay = await startCliRelay();
      await expectAccepted(relay, byBob('inbox/a'));
      await expectRefused(relay, byBob('other/a', 'confidential'), 'outside-policy');
      await expectRefused(relay, fieldAt(alice, 'inbox/b', 'hi', carol, cert), 'not-certificant');
      const { stdout } = await relay.stop();
      const lines = relay.log('refused');
      expect(lines.map(({ code }) => code)).to.deep.equal(['outside-policy', 'not-certificant']);
      expect(lines[0]).to.include({
        stage: 'policy',
        owner: alice.pub,
        writer: bob.pub,
        location: 'other/a',
      });
      expect(stdout).to.not.include('confidential');
    });

    it('stays bounded under a flood, and counts what it leaves out', async () => {
      const relay = await startCliRelay(['--memory']);
      const client = await connect(relay);
      const flood = many(2000, (n) => ({ ...own(alice), key: `${n}`.padEnd(1000, 'k'), value: 'unsigned' }));
      const started = Date.now();
      for (const ack of await Promise.all(flood.map((one) => client.put(one)))) expectCode(ack, 'malformed');
      expect(await client.get(flood[0])).to.equal(undefined);
      const { stdout } = await relay.stop();
      const written = relay.log('refused').length;
      const skipped = relay.log('skipped').reduce((sum, { lines }) => sum + lines, 0);
      expect(written).to.be.at.most(200 + (50 * (Date.now() - started)) / 1000);
      expect(written + skipped).to.equal(flood.length);
      for (const line of stdout.split('\n')) expect(line.length).to.be.below(1000);
    });

    it("keeps a peer's text as text, and out of the metric labels", async () => {
      const relay = await startCliRelay();
      const series = async () => (await page(relay, '/metrics')).body.match(/^gun_certify\S+/gm);
      const before = await series();
      // A key with an ASCII control character is refused before its policy is looked at.
      const key = UNRULY.replace(/[^ -\uffff]/g, '');
      const field = signedField({ soul: `~${alice.pub}/x`, key, value: 'hi', pair: bob, cert });
      await expectRefused(relay, field, 'outside-policy');
      const client = await connect(relay);
      expectCode(await client.put({ ...field, key: UNRULY }), 'malformed');
      client.socket.send(UNRULY);
      client.send({ dam: '!', err: UNRULY });
      client.send({ '@': 'unknown', err: UNRULY });
      client.send({ put: { [UNRULY]: UNRULY } });
      await client.get(field);
      expect(await series()).to.deep.equal(before);
      const { stdout, stderr } = await relay.stop();
      expectOnlyText(stdout + stderr);
      expect(relay.log('refused')[0].location).to.equal(`x/${key}`);
    });
  });

  describe("a client's request to dial", () => {
    /** A server that notes the path of each WebSocket dial. */
    async function startTarget() {
      const dialled = [];
      const server = createServer().listen(0, '127.0.0.1');
      server.on('upgrade', ({ url }, socket) => (dialled.push(url), socket.destroy()));
      await once(server, 'listening');
      afterTest(() => void server.close());
      return { dialled, url: `ws://127.0.0.1:${server.address().port}/gun` };
    }
    const REQUESTS = {
      opt: (url) => ({ dam: 'opt', opt: { peers: url } }),
      mob: (url) => ({ dam: 'mob', mob: 99, peers: { [url]: 1 } }),
    };

    for (const [name, request] of Object.entries(REQUESTS)) {
      it(`is ignored for dam: '${name}'`, async () => {
        const [relay, target] = await Promise.all([startCliRelay(), startTarget()]);
        const client = await connect(relay);
        client.send(request(target.url));
        // The answer comes after a disk flush, which is long after a dial would have arrived.
        const field = own(alice);
        expectOk(await client.put(field));
        expect(await stored(relay, field)).to.equal(field.value);
        await relay.stop();
        expect(target.dialled).to.deep.equal([]);
      });

      it(`is followed for dam: '${name}' once the config file allows it`, async () => {
        const args = withConfig({ dialOnRequest: true });
        const [relay, target] = await Promise.all([startCliRelay(args), startTarget()]);
        (await connect(relay)).send(request(target.url));
        expect(await until(() => target.dialled[0])).to.equal('/gun');
      });
    }
  });
});
