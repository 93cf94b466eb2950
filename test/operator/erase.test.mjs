import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { expectMisuse, issued } from '../cli/fixtures.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { runCli, runCliJson, saved, startCliRelay } from '../support/cli.mjs';
import { fieldAt, keyPair } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { stored } from '../support/wire.mjs';
import { accepted, refusalOf } from './helpers.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

describe('the erase command', function () {
  this.timeout(90_000);
  const [alice, bob] = [keyPair(), keyPair()];
  const [first, second] = ['first', 'second'].map((card) =>
    fieldAt(alice, `cards/${card}/title`, card, alice),
  );
  let relay;
  beforeEach(async () => {
    relay = await startCliRelay(['--memory']);
    await accepted(relay, first, second);
  });
  const erase = (pair, ...words) => ['erase', ...words, '--key', saved(pair), '--relay', relay.url];

  async function expectErased(field) {
    expect(await stored(relay, field)).to.equal(undefined);
    expect(await refusalOf(relay, field)).to.include('[erased]');
  }

  it('says what will go, and erases a path only with --yes', async () => {
    expectMisuse(await runCli(erase(alice, 'cards/first')), 'This erases "cards/first"');
    expect(await stored(relay, first)).to.equal(first.value);
    const { json } = await runCliJson(erase(alice, 'cards/first', '--yes'));
    expect(json).to.deep.equal({ ok: true, owner: alice.pub, path: 'cards/first' });
    await expectErased(first);
    expect(await stored(relay, second)).to.equal(second.value);
  });

  it('erases under a certificate only if a rule allows that', async () => {
    const under = async (rule) => {
      const cert = await issued(alice, '--to', bob.pub, '--write', JSON.stringify(rule));
      return runCliJson(erase(bob, 'cards/first', '--yes', '--owner', alice.pub, '--cert', saved(cert)));
    };
    const refused = await under({ path: 'cards/*' });
    expect([refused.status, refused.json.code]).to.deep.equal([1, 'outside-policy']);
    expect(await stored(relay, first)).to.equal(first.value);
    expect((await under({ path: 'cards/*', erase: true })).status).to.equal(0);
    await expectErased(first);
  });

  it('erases an account', async () => {
    const { json } = await runCliJson(erase(alice, '--account', '--yes'));
    expect(json).to.deep.equal({ ok: true, owner: alice.pub, path: null });
    await expectErased(second);
  });

  it('names the fix for a path that cannot be erased', async () => {
    for (const [words, text] of [
      [[], 'or --account'],
      [['cards', '--account'], 'or --account'],
      [['*'], 'give --account'],
      [['certificates'], 'could give access back'],
      [['cards/*'], 'Write "cards"'],
    ])
      expectMisuse(await runCli(erase(alice, ...words, '--yes')), text);
  });

  it('asks on a terminal, and takes anything but a yes for a no', async function () {
    if (!spawnSync('script', ['--version']).stdout?.includes('util-linux')) this.skip();
    const answering = async (answer) => {
      const line = [process.execPath, CLI, ...erase(alice, 'cards/first')]
        .map((word) => `'${word}'`)
        .join(' ');
      const terminal = spawn('script', ['-qec', line, '/dev/null']);
      afterTest(() => terminal.kill());
      let shown = '';
      terminal.stdout.on('data', (text) => (shown += text));
      await until(() => shown.includes('[y/N]'));
      terminal.stdin.write(answer);
      return (await once(terminal, 'exit'))[0];
    };
    expect([await answering('\r'), await answering('\x03')]).to.deep.equal([1, 1]);
    expect(await stored(relay, first)).to.equal(first.value);
    expect(await answering('y\r')).to.equal(0);
    await expectErased(first);
  });
});
