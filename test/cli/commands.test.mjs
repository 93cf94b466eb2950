import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { runCli, runCliJson, saved } from '../support/cli.mjs';
import { SEA, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import {
  alice,
  bob,
  bodyOf,
  carol,
  certificate,
  expectMisuse,
  expectOnlyText,
  issued,
  question,
  UNRULY,
} from './fixtures.mjs';

const HOUR = 3_600_000;
const TO_BOB = ['--to', bob.pub, '--write', 'inbox'];

describe('the command', () => {
  it('has every subcommand and flag in its manual', async function () {
    // It starts a process for each subcommand.
    this.timeout(90_000);
    const page = readFileSync(new URL('../../docs/cli.md', import.meta.url), 'utf8');
    const names = (await runCli(['--help'])).stdout.match(/(?<=^ {2})[a-z]+(?= \[options)/gm);
    expect(names).to.include.members(['pair', 'invite', 'import']);
    const helps = await Promise.all(names.map((name) => runCli([name, '--help'])));
    for (const [at, name] of names.entries()) {
      const flags = helps[at].stdout.match(/(?<=^ {2})--[a-z-]+/gm);
      for (const word of [name, ...flags]) expect(page, name).to.match(new RegExp(`\`${word}[\` ]`));
    }
  });

  it('checks a value and a membership, and says when it was given neither', async () => {
    const rule = { '#': 'chat', fields: { text: { type: 'string', maxLength: 5 } } };
    const cert = await issued(alice, '--group', 'members', '--policy', saved(rule));
    const ask = (...flags) => runCli(question(cert, bob, 'chat/text', ...flags));
    const statusOf = async (value) => (await ask('--group', 'members', '--value', value)).status;
    expect((await ask()).stdout)
      .to.include('[not-certificant]')
      .and.include('give --group "members"');
    expect((await ask('--group', 'members')).stdout)
      .to.include('Allowed')
      .and.include('Give --value');
    expect(await Promise.all(['hi', '"42"', '42', 'too long'].map(statusOf))).to.deep.equal([0, 0, 1, 1]);

    const chain = await issued(bob, '--to', carol.pub, '--policy', saved(rule), '--parent', saved(cert));
    expect((await runCli(question(chain, carol, 'chat/text', '--group', 'members'))).status).to.equal(0);
  });

  for (const name of ['', 'pair', 'issue', 'inspect', 'check', 'revoke', 'add', 'list', 'relay']) {
    it(`gives help with examples for ${name || 'itself'}`, async () => {
      const { status, stdout } = await runCli([name, '--help'].filter(Boolean));
      expect(status).to.equal(0);
      expect(stdout).to.include(`Examples:\n  $ gun-certify ${name}`);
    });
  }

  it("prints the package's version", async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)));
    expect(await runCli(['--version'])).to.include({ status: 0, stdout: `${version}\n` });
  });

  it('exits with 2 for a missing or mistyped word, and offers the nearest', async () => {
    expectMisuse(await runCli([]), 'Usage:');
    expectMisuse(await runCli(['isue']), 'Did you mean issue?');
    expectMisuse(await runCli(['issue', ...TO_BOB]), '--key');
    expectMisuse(await runCli(['issue', '--key', 'k', ...TO_BOB, '--expiry', '1h']), '--expires?');
  });

  it('reports misuse as JSON when asked to', async () => {
    for (const args of [['issue'], ['inspect', 'missing.cert']]) {
      const { status, json } = await runCliJson(args);
      expect(status).to.equal(2);
      expect(json).to.include({ ok: false, code: 'misuse' });
    }
  });

  describe('pair', () => {
    it('prints a new pair that signs, encrypts, shares a secret and logs in with SEA', async () => {
      const pair = JSON.parse((await runCli(['pair'])).stdout);
      const { json: other } = await runCliJson(['pair']);
      expect(pair).to.have.all.keys('pub', 'priv', 'epub', 'epriv');
      expect(other.pub).to.not.equal(pair.pub);
      expect(await SEA.verify(await SEA.sign('hello', pair), pair.pub)).to.equal('hello');
      expect(await SEA.decrypt(await SEA.encrypt('hello', pair), pair)).to.equal('hello');
      expect(await SEA.secret(other.epub, pair))
        .to.be.a('string')
        .and.equal(await SEA.secret(pair.epub, other));
      const peer = await startPeer(undefined, pair);
      expectOk(await peer.put(pair, 'name', 'Alice'));
      expect(await peer.once(pair, 'name')).to.equal('Alice');
    });
  });

  describe('issue', () => {
    it('prints one line that SEA verifies', async () => {
      const cert = await issued(alice, ...TO_BOB);
      expect(cert).to.match(/^SEA\{.*\}$/);
      expect(await SEA.verify(cert, alice.pub)).to.include({ c: bob.pub, w: 'inbox' });
    });

    it('takes the key from standard input', async () => {
      const { stdout } = await runCli(['issue', '--key', '-', ...TO_BOB], { input: JSON.stringify(alice) });
      expect(await SEA.verify(stdout.trim(), alice.pub)).to.include({ c: bob.pub });
    });

    it('carries every flag into the certificate', async () => {
      const flags = [
        ['--to', `${bob.pub}, ${carol.pub}`, '--to', alice.pub],
        ['--write', 'inbox', '--write', '{"?":"posts/*"}', '--write', '["a","b"]', '--read', 'files'],
        ['--not-before', '2030-01-01', '--expires', '2030-01-31T12:00+02:00'],
        ['--block', carol.pub, '--block', 'banned', '--delegate', 'any'],
      ];
      const block = { keys: [carol.pub], lists: ['banned'] };
      expect(await inspect(await issued(alice, ...flags.flat()))).to.deep.include({
        issuer: alice.pub,
        certificants: [bob.pub, carol.pub, alice.pub],
        write: ['inbox', { '?': 'posts/*' }, 'a', 'b'],
        read: 'files',
        notBefore: Date.UTC(2030, 0, 1),
        expiry: Date.UTC(2030, 0, 31, 10),
        block: { write: block, read: block },
        delegate: 'any',
      });
    });

    it('issues to everyone, for reading alone, with no delegation', async () => {
      const cert = await issued(alice, '--to', '*', '--read', 'files', '--delegate', 'none');
      expect(await inspect(cert)).to.include({ certificants: '*', write: null, delegate: false });
    });

    it('issues a right to erase, which check tells from one to write', async () => {
      const cert = await issued(alice, '--to', bob.pub, '--write', '{"path":"cards/*","erase":"only"}');
      const statusOf = async (...flags) =>
        (await runCli([...question(cert, bob, 'cards/1'), ...flags])).status;
      expect([await statusOf('--erase'), await statusOf()]).to.deep.equal([0, 1]);
    });

    it('counts a duration from now', async () => {
      const before = Date.now();
      const { e } = bodyOf(await issued(alice, ...TO_BOB, '--expires', '1.5h'));
      expect(e - 1.5 * HOUR).to.be.within(before, Date.now());
    });

    it('prints the certificate with its description as JSON, which the other commands read', async () => {
      const { json, stdout } = await runCliJson(['issue', '--key', saved(alice), ...TO_BOB]);
      expect(json).to.deep.equal({ certificate: json.certificate, ...(await inspect(json.certificate)) });
      expect((await runCli(question(stdout, bob, 'inbox/a'))).status).to.equal(0);
    });

    const MISTAKES = {
      'no policy': [['--to', bob.pub], 'No policy found.'],
      'a damaged certificant': [['--to', bob.pub.slice(1), '--write', 'a'], 'not a public key'],
      'a damaged blocked key': [[...TO_BOB, '--block', bob.pub.slice(1)], 'not a public key'],
      'a rule that lost its quotes': [[...TO_BOB, '--write', '{?:posts/*}'], 'is not JSON'],
      'a duration with no unit': [[...TO_BOB, '--expires', '60'], '--expires'],
      'a date that could be two': [[...TO_BOB, '--expires', '01/02/2030'], '--expires'],
      'a time with no zone': [[...TO_BOB, '--expires', '2030-01-31T12:00'], '--expires'],
      'a day that does not exist': [[...TO_BOB, '--not-before', '2030-02-30'], '--not-before'],
      'a start after the end': [[...TO_BOB, '--not-before', '2h', '--expires', '1h'], 'earlier'],
      'an unknown delegation': [[...TO_BOB, '--delegate', 'all'], 'any, none'],
    };
    for (const [name, [flags, text]] of Object.entries(MISTAKES)) {
      it(`issues nothing for ${name}`, async () => {
        expectMisuse(await runCli(['issue', '--key', saved(alice), ...flags]), text);
      });
    }

    it('issues nothing with a key file whose halves do not belong together', async () => {
      const mixed = saved({ pub: alice.pub, priv: bob.priv });
      expectMisuse(await runCli(['issue', '--key', mixed, ...TO_BOB]), 'does not match the public key');
    });
  });

  describe('inspect', () => {
    const cert = certificate({ c: bob.pub, e: Date.UTC(2020, 0), w: { '*': 'inbox' } });

    it('explains a certificate in words', async () => {
      const { status, stdout } = await runCli(['inspect', '-'], { input: cert });
      expect(status).to.equal(0);
      for (const part of [(await inspect(cert)).id, bob.pub, '{"*":"inbox"}', 'Stock peers understand it.'])
        expect(stdout).to.include(part);
      expect(stdout).to.include('2020-01-01T00:00:00.000Z (expired)');
    });

    it('prints as JSON what the library gives', async () => {
      expect((await runCliJson(['inspect', saved(cert)])).json).to.deep.equal(await inspect(cert));
    });

    it('exits with 1 for what is not a certificate', async () => {
      const { status, json } = await runCliJson(['inspect', saved('hello')]);
      expect(status).to.equal(1);
      expect(json).to.include({ ok: false, code: 'malformed' });
    });
  });

  describe('check', () => {
    const [nb, e] = [Date.UTC(2020, 0), Date.UTC(2100, 0)];
    const body = { c: bob.pub, e, nb, w: 'inbox' };
    const cert = certificate(body);

    it('exits with 0 for an allowed write, and shows which stages it could not run', async () => {
      const { status, stdout } = await runCli(question(cert, bob, 'inbox/a'));
      expect(status).to.equal(0);
      expect(stdout).to.match(/^pass {2}policy/m);
      expect(stdout).to.match(/^skip {2}revocation/m);
      expect(stdout).to.match(/^Allowed\./m);
    });

    const REFUSALS = [
      ['certificate', 'malformed', 'junk', bob, 'inbox/a'],
      ['certificate', 'wrong-authority', certificate(body, carol), bob, 'inbox/a'],
      ['certificant', 'not-certificant', cert, carol, 'inbox/a'],
      ['time', 'expired', cert, bob, 'inbox/a', '--at', e + 1],
      ['time', 'not-yet-valid', cert, bob, 'inbox/a', '--at', '2019-12-31'],
      ['policy', 'outside-policy', cert, bob, 'inboxes/a'],
      ['blocklist', 'blocked', certificate({ ...body, wb: bob.pub }), bob, 'inbox/a'],
    ];
    for (const [stage, code, ...asked] of REFUSALS) {
      it(`exits with 1 at the ${stage} stage for ${code}`, async () => {
        const args = question(...asked);
        const [words, { status, json }] = await Promise.all([runCli(args), runCliJson(args)]);
        expect([words.status, status]).to.deep.equal([1, 1]);
        expect(json).to.include({ ok: false, stage, code });
        expect(words.stdout).to.include(`FAIL  ${stage} `).and.include(`Refused: ${json.message}`);
        expect(words.stdout.split('FAIL')[1]).to.not.match(/^pass/m);
      });
    }

    it('follows a chain made with --parent, and holds it to every link', async () => {
      const flags = ['--to', carol.pub, '--write', '["inbox/c","x"]', '--parent', saved(cert)];
      const { stdout: chain, stderr } = await runCli(['issue', '--key', saved(bob), ...flags]);
      expect(stderr).to.include('leaves nothing of the write rule "x"');
      const allowed = await runCli(question(chain, carol, 'inbox/c/1'));
      expect(allowed.status).to.equal(0);
      expect(allowed.stdout).to.include('Link 2 of 2');
      expect((await runCliJson(question(chain, carol, 'inbox/d'))).json.message).to.include('(link 2)');
      expect((await runCliJson(question(chain, carol, 'x'))).json.message).to.include('(link 1)');
    });

    it("follows a list of plain certificates only under delegate 'any'", async () => {
      const second = certificate({ c: carol.pub, w: 'inbox' }, bob);
      const open = certificate({ ...body, d: 'any' });
      expect((await runCliJson(question([open, second], carol, 'inbox/a'))).json.ok).to.equal(true);
      expect((await runCliJson(question([cert, second], carol, 'inbox/a'))).json.code).to.equal('bad-chain');
    });

    it('exits with 2, not 1, for a mistaken question', async () => {
      expectMisuse(await runCli(question(cert, { pub: 'bob' }, 'inbox/a')), 'not a public key');
      expectMisuse(await runCli(question(cert, bob, '/inbox')), '"path"');
      expectMisuse(await runCli(question(cert, bob, 'inbox/a', '--at', 'soon')), '--at');
    });
  });

  it("keeps a certificate's text from acting on the terminal", async () => {
    const cert = certificate({ c: [bob.pub, UNRULY], w: UNRULY, wb: UNRULY });
    for (const args of [['inspect', saved(cert)], question(cert, bob, 'a')]) {
      const [words, { stdout, json }] = await Promise.all([runCli(args), runCliJson(args)]);
      expectOnlyText(words.stdout);
      expectOnlyText(stdout);
      expect(json.links[0].write).to.equal(UNRULY);
    }
  });
});
