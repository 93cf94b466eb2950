// What a relay says when it is unwell, and that its log cannot end it.
import { execFileSync, spawnSync } from 'node:child_process';
import { expect } from 'chai';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { keyPair } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { fill, metric, plain } from './helpers.mjs';

const readiness = async ({ url }) => {
  const response = await fetch(`${url}/ready`);
  return { code: response.status, ...(await response.json()) };
};
const unwell = (relay, duty) => metric(relay, `unwell\\{cannot="${duty}"\\}`);
const large = plain('notes', 'large', 'x'.repeat(2e6));

describe('a relay on a full disk', () => {
  before(function () {
    if (spawnSync('prlimit', ['--version']).status !== 0) this.skip();
  });
  const limit = ({ child }, bytes) =>
    execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:unlimited`]);
  const logged = (relay, test) => until(() => relay.log.find(test));

  it('says that it cannot store, and recovers with no write from a client', async () => {
    const relay = await relayCommand();
    expect(await readiness(relay)).to.deep.equal({ code: 200, status: 'ready' });
    limit(relay, 1e6);
    const client = await connect(relay);
    expectCode(await client.put(large), 'unavailable');
    // A small write that still fits is no recovery.
    expectOk(await client.put(plain('notes', 'small')));
    const { code, troubles } = await readiness(relay);
    expect([code, troubles[0].cannot, await unwell(relay, 'store')]).to.deep.equal([503, 'store', 1]);
    const { cause } = await logged(relay, ({ event }) => event === 'unwell');
    for (const text of [cause, troubles[0].cause]) expect(text).to.match(/too large|output error|disk/i);
    expect(await stored(relay, large)).to.equal(undefined);

    limit(relay, 'unlimited');
    await logged(relay, ({ event, can }) => event === 'recovered' && can === 'store');
    expect([(await readiness(relay)).code, await unwell(relay, 'store')]).to.deep.equal([200, 0]);
  });

  it('says that it cannot copy, and then catches up', async () => {
    const identity = keyPair();
    const source = await readyRelay({ certify: { trust: [identity.pub] } });
    const copy = await relayCommand({ identity, peers: [source.url] });
    limit(copy, 1e6);
    await fill(source, [large]);
    expect(await logged(copy, ({ cannot }) => cannot === 'copy')).to.include({ peer: source.url });
    expect([(await readiness(copy)).code, await unwell(copy, 'copy')]).to.deep.equal([503, 1]);

    limit(copy, 'unlimited');
    await until(async () => (await readiness(copy)).code === 200);
    expect(await metric(copy, 'store_fields')).to.equal(1);
  });
});

describe('a relay whose peer is down', () => {
  it('says so, and stays ready', async () => {
    const peer = await readyRelay({ data: false });
    const relay = await readyRelay({ data: false, peers: [peer.url] });
    await peer.stop();
    await until(() => relay.log('unwell').length);
    const { code, troubles } = await readiness(relay);
    expect([code, troubles[0].cannot, await unwell(relay, 'reach')]).to.deep.equal([200, 'reach', 1]);
    await readyRelay({ data: false, port: Number(new URL(peer.url).port) });
    await until(() => relay.log('recovered').length);
    expect(await unwell(relay, 'reach')).to.equal(0);
  });
});

describe('a log that cannot be written', () => {
  async function expectUnharmed(relay) {
    await expectRefused(relay, plain('~@alias', 'key'), 'malformed');
    await expectAccepted(relay, plain('notes', 'a'));
    expect(await metric(relay, 'lost_log_lines_total')).to.be.above(0);
  }

  it('does not end the command when its pipes are closed', async () => {
    const relay = await relayCommand();
    for (const pipe of [relay.child.stdout, relay.child.stderr]) pipe.destroy();
    await expectUnharmed(relay);
    await relay.kill('SIGTERM');
    expect(relay.child.exitCode).to.equal(0);
  });

  it("does not end the relay when the application's function throws or rejects", async () => {
    for (const log of [() => JSON.parse('{'), async () => JSON.parse('{')])
      await expectUnharmed(await readyRelay({ log }));
  });
});
