import { expect } from 'chai';
import fc from 'fast-check';
import { certify, check, inspect } from '../../dist/index.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { keyPair } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';

const [alice, bob, carol] = [keyPair(), keyPair(), keyPair()];
const HOUR = 3_600_000;

describe('warnings', () => {
  let printed;
  beforeEach(() => {
    const { warn } = console;
    printed = [];
    console.warn = (text) => printed.push(text);
    afterTest(() => void (console.warn = warn));
  });

  const toBob = (policy, options) => certify(bob, policy, alice, null, options);
  const handedOn = async (above, policy, parentOptions, options) =>
    certify(carol, policy, bob, null, { parent: await toBob(above, parentOptions), ...options });

  const MISTAKES = {
    'two stars in "?"': [() => toBob({ '?': 'cards/*/comments/*' }), /path: "cards\/\*\/comments\/\$writer"/],
    '$writer outside a path rule': [() => toBob('posts/$writer'), /literal \$writer/],
    'a placeholder in a path rule': [() => toBob({ path: 'cards/:id' }), /":id" is literal/],
    '$writer under $writer': [
      () => handedOn({ path: 'a/*@$writer' }, { path: 'a/*@$writer' }),
      /stands for another key in each link/,
    ],
    "a rule beside the parent's path rule": [() => handedOn({ path: 'a/*/b' }, 'a/1/c'), /leaves nothing/],
    'erasing under a parent that only writes': [
      () => handedOn('a', { path: 'a/*', erase: true }),
      /no erasing/,
    ],
    'writing under a parent that only erases': [
      () => handedOn({ path: 'a', erase: 'only' }, 'a/b'),
      /only erasing/,
    ],
    'fields on a rule that only erases': [
      () => toBob({ '*': 'a', erase: 'only', fields: { b: {} } }),
      /none to limit/,
    ],
    'a blocklist that its holder can erase': [
      () => toBob({ '=': 'lists', erase: true }, { block: 'lists/banned' }),
      /erase the list "lists\/banned"/,
    ],
    'a group that its members can erase': [
      () => certify({ group: 'team' }, { path: '*', erase: 'only' }, alice),
      /erase the list "team"/,
    ],
    'an expiry in seconds': [
      () => toBob('a', { expiry: Math.floor(Date.now() / 1000) + 60 }),
      /seconds by 1000/,
    ],
    'an expiry as a duration': [() => toBob('a', { expiry: 30 * 24 * HOUR }), /duration to Date\.now/],
    'an expiry of 0': [() => toBob('a', { expiry: 0 }), /1970-01-01/],
    'an expiry in microseconds': [() => toBob('a', { expiry: Date.now() * 1000 }), /microseconds/],
    'an expiry that is past': [() => toBob('a', { expiry: Date.now() - HOUR }), /already past/],
    'a start as a duration': [() => toBob('a', { notBefore: HOUR }), /^notBefore/],
    'a rule dated in seconds': [() => toBob({ '*': 'a', '<': 1_900_000_000 }), /"<".*seconds/],
    '~key as a block': [() => toBob('a', { block: `~${carol.pub}` }), /without "~"/],
    'a block on every certificant': [() => toBob('a', { block: bob }), /nobody can write/],
    'a bare block on a read policy': [() => toBob({ read: 'a' }, { block: carol }), /only writing/],
    'a regular expression': [() => toBob(['^Notes.*']), /"\^Notes\.\*".*regular expression/],
    'a regular expression in a pattern': [() => toBob({ '#': { '*': 'a|b' } }), /regular expression/],
    'a star in a name': [() => toBob({ read: 'inbox*' }), /literal star/],
    'a star in a prefix': [() => toBob({ '*': 'inbox/*' }), /literal star/],
    'a file name': [() => toBob('rules/policy.json'), /file name/],
    'a file name as a blocklist': [() => toBob('a', { block: 'banned.txt' }), /blocklist.*file name/],
    'a comma list': [() => toBob('inbox, outbox'), /not a list/],
    JSON: [() => toBob('{"*":"inbox"}'), /is JSON/],
    quotes: [() => toBob("'inbox'"), /quotes/],
    'a space': [() => toBob({ '?': ' posts/*' }), /white space/],
    'a soul': [() => toBob(`~${alice.pub}/inbox`), /is a soul/],
    'an undefined value': [() => toBob(`inbox/${bob.publicKey}`), /missing name/],
    'a rule outside its parent': [
      () => handedOn('a', ['a/b', 'ab']),
      /^Link 2.*nothing of the write rule "ab"/,
    ],
    'a rule below an exact parent': [() => handedOn({ '=': 'a' }, 'a/b'), /leaves nothing/],
    '? under ?': [() => handedOn({ '?': 'a/*' }, { '?': 'a/*' }), /another key in each link/],
    'reading under a parent that only writes': [() => handedOn('a', { read: 'a' }), /parent's read policy/],
    'a certificant that the parent blocks': [() => handedOn('a', 'a', { block: carol }), /parent.*blocks/],
    "a start after the parent's end": [
      () => handedOn('a', 'a', { expiry: Date.now() + HOUR }, { notBefore: Date.now() + 2 * HOUR }),
      /ends before/,
    ],
  };
  for (const [name, [issue, text]] of Object.entries(MISTAKES)) {
    it(`issues, prints once and lists ${name}`, async () => {
      const { warnings } = await inspect(await issue());
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.match(text);
      expect(printed).to.deep.equal([`gun-certify: ${warnings[0]}`]);
    });
  }

  it('says nothing of certificates that work', async () => {
    const rules = [
      '*',
      'my notes',
      "bob's",
      'example.com',
      `a/${bob.pub}`,
      { '.': 'a.json' },
      { '?': '*/a' },
      { path: 'cards/*/comments/*@$writer' },
    ];
    const certs = [
      await toBob(rules, { notBefore: 0, expiry: Number.MAX_SAFE_INTEGER }),
      await toBob('a', { expiry: Date.now() + HOUR, block: [carol, 'banned', `~${alice.pub}/banned`] }),
      await handedOn({ path: 'a/*/b/*@$writer' }, [{ path: 'a/1/b/*' }, 'a/1', { '*': 'a/1/b/x' }, '*']),
      await handedOn(
        ['a', { path: 'a/*', erase: 'only' }],
        { path: 'a/*', erase: true },
        { block: 'banned' },
      ),
      await handedOn({ '?': 'a/*' }, [`a/${bob.pub}/b`, 'a', '*', { '.': 'title' }]),
    ];
    for (const cert of certs) expect((await inspect(cert)).warnings).to.deep.equal([]);
    expect(printed).to.deep.equal([]);
  });

  it('never calls a delegation empty that allows a write', async () => {
    const path = fc
      .array(fc.constantFrom('a', 'ab', bob.pub, carol.pub), { minLength: 1, maxLength: 2 })
      .map((keys) => keys.join('/'));
    const rule = fc.oneof(
      path,
      path.chain((text) => fc.constantFrom(...['=', '*', '#', '.', '>'].map((key) => ({ [key]: text })))),
      fc.constantFrom('*', '*/a', 'a/*', '$writer', 'a/$writer', 'ab/a').map((text) => ({ path: text })),
      fc.constantFrom('*', { '?': 'a/*' }, { '?': '*' }, { '?': '*', '*': 'a' }, { '#': 'a', '*': 'ab' }),
    );
    const holds = async (above, below, paths) => {
      const cert = await handedOn(above, below);
      if (!(await inspect(cert)).warnings.length) return;
      for (const at of paths)
        expect((await check({ cert, owner: alice.pub, writer: carol.pub, path: at })).ok).to.equal(false);
    };
    await fc.assert(fc.asyncProperty(rule, rule, fc.array(path, { minLength: 20, maxLength: 20 }), holds));
    expect(printed).to.not.be.empty;
  });

  it('does not print a key pair that was given as a path', async () => {
    await toBob(JSON.stringify(alice));
    expect(printed[0]).to.include('is JSON').and.not.include(alice.priv);
  });

  it('names a RegExp object as the reason for a refusal', async () => {
    for (const policy of [/^a/, ['b', /^a/], { '#': /^a/ }, { read: /^a/, write: 'a' }])
      expect((await failure(toBob(policy))).message).to.include('regular expression');
  });
});
