// The files in examples/cluster, with the real nginx and systemd.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { read, times } from '../ready/helpers.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { saved } from '../support/cli.mjs';
import { expectOk } from '../support/refusal.mjs';
import { freePort, needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { fieldAt, keyPair } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove } from '../support/wire.mjs';
import { deafProxy, keysHeard, readiness, relaysOn } from './helpers.mjs';

const example = (name) => readFileSync(new URL(`../../examples/cluster/${name}`, import.meta.url), 'utf8');
const NGINX = ['nginx', '/usr/sbin/nginx'].find((program) => !spawnSync(program, ['-v']).error);
const MONITOR = '127.0.0.2';
const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** Runs the example with other ports and a new certificate, which it resolves with. */
async function startNginx(port, relays) {
  const folder = temporaryFolder();
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout privkey.pem -out fullchain.pem';
  const name = '-subj /CN=relay -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', `${request} ${name}`.split(' '), { cwd: folder, stdio: 'ignore' });
  const site = example('nginx.conf')
    .replace(/:876([567])/g, (_, digit) => `:${new URL(relays[digit - 5].url).port}`)
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replace('allow 192.0.2.1', `allow ${MONITOR}`)
    .replaceAll('/etc/ssl/relay.example', folder);
  const paths = TEMPORARY.map((kind) => `${kind}_temp_path ${kind};`).join(' ');
  const main = `daemon off; pid nginx.pid; events {} http { access_log off; ${paths}\n${site} }`;
  writeFileSync(join(folder, 'nginx.conf'), main);
  const child = spawn(NGINX, ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: 'inherit' });
  const exited = once(child, 'exit');
  afterTest(() => (child.kill(), exited));
  return readFileSync(join(folder, 'fullchain.pem'));
}

describe('the nginx example', function () {
  this.timeout(90_000);
  needsPostgres();
  before(function () {
    const how = 'Install nginx, as with `apt-get install nginx`.';
    if (NGINX) return;
    if (process.env.REQUIRE_NGINX) throw new Error(how);
    console.log(`  Skipped. ${how}`);
    this.skip();
  });

  it('spreads clients over the relays, passes over those that cannot serve, and hides the metrics', async () => {
    const [port, database, alice] = [await freePort(), await newDatabase(), keyPair()];
    const [url, proxy] = [`https://127.0.0.1:${port}/gun`, await deafProxy(database)];
    const options = { proxies: ['127.0.0.1'], certify: { urls: [url] } };
    const relays = [
      ...(await relaysOn(database, 2, options)),
      ...(await relaysOn(proxy.database, 1, options)),
    ];
    const ca = await startNginx(port, relays);
    const statusOf = async (path, localAddress) =>
      (await once(get(new URL(path, url), { ca, localAddress }), 'response'))[0].resume().statusCode;
    await until(() => statusOf('/ready').catch(() => false));
    for (const path of [
      '/health',
      '/gun/health',
      '/gun/ready',
      '/gun.js',
      '/gun/sea.js',
      '/gun/lib/radix.js',
    ])
      expect(await statusOf(path), path).to.equal(200);
    for (const path of ['/metrics', '/gun/metrics'])
      expect([await statusOf(path), await statusOf(path, MONITOR)], path).to.deep.equal([404, 200]);

    const secret = (key) => fieldAt(alice, `files/${key}`, 'secret', alice);
    const clients = [];
    while (clients.length < 3) clients.push(await connect({ url, ca }));
    expect(relays.map(({ certificates }) => certificates.stats().connections)).to.deep.equal([1, 1, 1]);
    expectOk(await clients[0].put(fieldAt(alice, 'certificates/protected/files', true, alice)));
    for (const client of clients) {
      await prove(client, { pair: alice, url });
      await read(client, { '#': secret('a').soul });
    }
    expectOk(await clients[0].put(secret('a')));
    await until(() => clients.slice(1).every((client) => keysHeard(client).includes('a')));

    const headers = { 'x-forwarded-for': '203.0.113.9' };
    const stranger = await connect({ url, ca, headers, localAddress: '127.0.0.3' });
    await stranger.ask({ get: { '#': secret('a').soul } });
    expect(relays.flatMap((relay) => relay.log('refused')).at(-1).address).to.equal('127.0.0.3');

    await relays[0].stop();
    proxy.isHung = true;
    expect(await readiness(relays[2])).to.equal(503);
    expect(relays[2].log('unwell')[0]).to.include({ cannot: 'follow' });
    for (const key of times(4, String)) expectOk(await (await connect({ url, ca })).put(secret(key)));
  });
});

describe('the systemd example', () => {
  it('passes systemd-analyze', function () {
    if (spawnSync('systemd-analyze', ['--version']).error) this.skip();
    const program = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
    const unit = example('gun-certify@.service').replace(/(?<=^ExecStart=)\S+/m, program);
    const { status, stderr } = spawnSync('systemd-analyze', [
      'verify',
      saved(unit, 'gun-certify@8765.service'),
    ]);
    expect(String(stderr)).to.not.include('gun-certify');
    expect(status).to.equal(0);
  });
});
