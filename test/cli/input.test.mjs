import { expect } from 'chai';
import { runCli, runCliJson, saved, startCliRelay } from '../support/cli.mjs';
import { keyPair } from '../support/signing.mjs';
import { alice, bob, bodyOf, certificate, expectMisuse, issued, question } from './fixtures.mjs';

const TO_BOB = ['--to', bob.pub, '--write', 'inbox'];
const utf16 = (text) => Buffer.from(text, 'utf16le');

const FORMS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16 LE': (text) => utf16(`\ufeff${text}\r\n`),
  'UTF-16 BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  CRLF: (text) => `${text}\n`.replaceAll('\n', '\r\n'),
  'white space around it': (text) => `\n\t \u00a0${text} \n\n`,
  'single quotes': (text) => `'${text}'\n`,
  'bare double quotes': (text) => `"${text}"`,
  'a code fence': (text) => `\`\`\`json\r\n${text}\r\n\`\`\`\r\n`,
  'JSON quoting': (text) => JSON.stringify(text),
  'CSV quoting': (text) => `"${text.replaceAll('"', '""')}"\r\n`,
};

function pairStarting(start) {
  for (;;) {
    const pair = keyPair();
    if (pair.pub.startsWith(start)) return pair;
  }
}

describe("the command's input", () => {
  for (const [name, form] of Object.entries(FORMS)) {
    it(`reads a key and a certificate saved with ${name}`, async () => {
      const [cert, { json }] = await Promise.all([
        issued(form(JSON.stringify(alice, null, 2)), ...TO_BOB),
        runCliJson(question(form(certificate({ c: bob.pub, w: 'boîte' })), bob, 'boîte/a')),
      ]);
      expect(bodyOf(cert).a).to.equal(alice.pub);
      expect(json.ok).to.equal(true);
    });
  }

  for (const [name, form] of Object.entries(FORMS)) {
    it(`reads a policy saved with ${name}`, async () => {
      const policy = { read: 'café', write: [{ '?': 'posts/*' }] };
      const file = saved(form(JSON.stringify(policy, null, 2)));
      const body = bodyOf(await issued(alice, ...TO_BOB, '--policy', file));
      expect(body).to.deep.include({ r: 'café', w: [{ '?': 'posts/*' }, 'inbox'] });
    });
  }

  it('reads a config file as Windows saves it', async () => {
    const config = saved(FORMS['UTF-16 LE']('{\r\n"port": 0,\r\n"data": "données"\r\n}'));
    const relay = await startCliRelay(['--config', config]);
    expect(relay.log('listening')[0].data).to.match(/données$/);
  });

  it('names what is wrong with a file that it cannot use', async () => {
    const legacy = Buffer.from(certificate({ c: bob.pub, w: 'boîte' }), 'latin1');
    expectMisuse(await runCli(['inspect', saved(legacy)]), 'Save it as UTF-8.');
    expectMisuse(await runCli(['inspect', saved(' \n')]), 'is empty');
    expectMisuse(await runCli(['inspect', 'missing.cert']), '"missing.cert" cannot be read (ENOENT)');
    const edited = saved(JSON.stringify(alice).replace('}', ',}'));
    expectMisuse(await runCli(['issue', '--key', edited, ...TO_BOB]), 'trailing commas');
    const twice = ['issue', '--key', '-', '--parent', '-', ...TO_BOB];
    expectMisuse(await runCli(twice, { input: JSON.stringify(alice) }), 'Only one input');
  });

  for (const start of ['-', '--', '-V', '-h']) {
    it(`takes a public key that begins with ${start} wherever a key goes`, async () => {
      const pair = pairStarting(start);
      const { pub } = pair;
      const cert = await issued(pair, '--to', pub, '--to', bob.pub, '--write', 'a', '--block', pub);
      expect(bodyOf(cert)).to.deep.include({ c: [pub, bob.pub], wb: pub });
      const ask = (writer) => ['check', '--owner', pub, '--writer', writer, '--path', 'a', saved(cert)];
      expect((await runCliJson(ask(bob.pub))).json.ok).to.equal(true);
      expect((await runCliJson(ask(pub))).json.ok).to.equal(true);
      const relay = await startCliRelay(['--memory', '--owner', pub, '--trust', pub]);
      expect((await fetch(`${relay.origin}/health`)).status).to.equal(200);
    });
  }

  describe('a private key in the wrong place', () => {
    const text = JSON.stringify(alice);
    const issue = (...flags) => ['issue', '--key', saved(alice), ...TO_BOB, ...flags];
    const SLIPS = {
      'a key file that is cut short': () => ['issue', '--key', saved(text.slice(0, -2)), ...TO_BOB],
      'a key file with no public key': () => ['issue', '--key', saved({ priv: alice.priv }), ...TO_BOB],
      'a key file with the private key alone': () => ['issue', '--key', saved(alice.priv), ...TO_BOB],
      'the pair in place of its file': () => ['issue', '--key', text, ...TO_BOB],
      'the pair in place of a certificate file': () => ['inspect', text],
      'the key file as a certificate': () => question(text, bob, 'a'),
      'the key file as a config file': () => ['relay', '--config', saved(alice)],
      'the pair in place of a config file': () => ['relay', '--config', text],
      'the key as a certificant': () => issue('--to', alice.priv),
      'the key as a blocked key': () => issue('--block', alice.priv),
      'the pair as a blocked key': () => issue('--block', text),
      'the key as a date': () => issue('--expires', alice.priv),
      'the key after an unknown flag': () => issue(`--secret=${alice.priv}`),
      'the pair as a command': () => [text],
    };
    for (const [name, args] of Object.entries(SLIPS)) {
      it(`is not repeated: ${name}`, async () => {
        for (const { status, stdout, stderr } of await Promise.all([runCli(args()), runCliJson(args())])) {
          // A boolean, so that a failure does not print the key either.
          expect((stdout + stderr).includes(alice.priv.slice(0, 8))).to.equal(false);
          expect(status).to.be.oneOf([1, 2]);
        }
      });
    }
  });
});
