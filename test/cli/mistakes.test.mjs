import { expect } from 'chai';
import { runCli, runCliJson, saved } from '../support/cli.mjs';
import { alice, bob, bodyOf, certificate, expectMisuse, issued, question } from './fixtures.mjs';

const TO_ALL = ['--to', '*', '--write', 'inbox'];
const DAY = 86_400_000;
const issue = (...flags) => runCli(['issue', '--key', saved(alice), ...flags]);

describe('mistakes on the command line', () => {
  it('prints warnings on standard error, and keeps the result and the exit code', async () => {
    const { status, stdout, stderr } = await issue('--to', '*', '--write', 'a,b', '--expires', '2020-01-01');
    expect(status).to.equal(0);
    expect(bodyOf(stdout).w).to.equal('a,b');
    expect(stderr).to.match(/^warning: .*already past.*\nwarning: .*not a list.*\n$/);
    expect(await runCli(['inspect', saved(stdout)])).to.include({ status: 0, stderr });
    expect(await runCli(question(stdout, bob, 'a'))).to.include({ status: 1, stderr });
  });

  it('takes ~key for the key', async () => {
    const cert = await issued(
      alice,
      '--to',
      `~${bob.pub},~${alice.pub}`,
      '--write',
      'a',
      '--block',
      `~${bob.pub}`,
    );
    expect(bodyOf(cert)).to.deep.include({ c: [bob.pub, alice.pub], wb: bob.pub });
    const args = ['check', saved(cert), '--owner', `~${alice.pub}`, '--writer', `~${bob.pub}`, '--path', 'a'];
    expect((await runCliJson(args)).json.code).to.equal('blocked');
  });

  for (const [text, days] of Object.entries({ '30 days': 30, '1y': 365, '1 Week 12h': 7.5 })) {
    it(`takes the duration ${text}`, async () => {
      const before = Date.now();
      const { e } = bodyOf(await issued(alice, ...TO_ALL, '--expires', text));
      expect(e - days * DAY).to.be.within(before, Date.now());
    });
  }

  for (const text of ['2090-01-31T12:00+0200', '2090-01-31 05:00:00 -05', '2090-01-31 10:00 UTC']) {
    it(`takes the date ${text}`, async () => {
      expect(bodyOf(await issued(alice, ...TO_ALL, '--expires', text)).e).to.equal(Date.UTC(2090, 0, 31, 10));
    });
  }

  const LACKS = {
    '2030-01-31T12:00': 'no time zone',
    '2030-01-31 12:00 CET': 'unknown time zone',
    '2030-01-31T25:00Z': 'does not exist',
    '2030-01': 'no day',
    '12:00': 'no date',
    '01/02/2030': 'year first',
    1896091200: 'seconds since 1970',
    60: 'no unit',
    '1M': 'unknown unit',
  };
  for (const [text, reason] of Object.entries(LACKS)) {
    it(`says what is wrong with ${text}`, async () => {
      expectMisuse(await issue(...TO_ALL, '--expires', text), reason);
    });
  }

  it('tells a file that was edited from one that is no certificate', async () => {
    const cert = certificate({ c: '*', w: 'a//b,}' });
    for (const edited of [cert.replace(/}$/, ',}'), `// mine\n${cert}`])
      expectMisuse(await runCli(['inspect', saved(edited)]), 'trailing commas');
    expect((await runCli(['inspect', saved(cert.slice(0, -20))])).status).to.equal(1);
    expectMisuse(await issue('--to', '*', '--policy', saved('["inbox",]')), 'trailing commas');
  });

  it('prints an error on both streams with --json', async () => {
    const { json, stderr } = await runCliJson(['inspect', 'missing.cert']);
    expect(stderr).to.equal(`error: ${json.message}\n`);
  });
});
