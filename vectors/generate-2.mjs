// Writes vectors-2.json, the cases of format 2. The verdicts are stated here, and nothing here loads the plugin.
import { createHash } from 'node:crypto';
import {
  A,
  B,
  bob,
  bound,
  C,
  carol,
  D,
  dave,
  HOUR,
  link,
  natural,
  OK,
  record,
  SECOND,
  T,
  toBob,
  newCases,
  writeIfMain,
} from './kit.mjs';

export const { vectors, define, ask, topic } = newCases();

const sha256 = (text, encoding = 'hex') => createHash('sha256').update(text).digest(encoding);
const body = (more) => ({ v: 2, a: A, i: T - HOUR, ...more });
const OUTSIDE = 'outside-policy';

// The format
const members = define('members', link(body({ g: 'members', pw: 'inbox' })));
const unreadable = {
  'with-w': { c: B, w: 'inbox' },
  'version-3': { c: B, pw: 'inbox', v: 3 },
  'unknown-key': { c: B, pw: 'inbox', x: 1 },
  'group-and-key': { c: B, g: 'members', pw: 'inbox' },
  'unknown-keyword': { c: B, pw: { '#': 'inbox', fields: { a: { pattern: 'x' } } } },
};
for (const [name, more] of Object.entries(unreadable)) {
  define(name, link(body(more)), { readable: false });
  ask('format', name, ['bob', 'inbox/a', 'malformed']);
}
define('fields-in-format-1', toBob({ '#': 'inbox', fields: { a: { const: 1 } } }));
ask('format', 'fields-in-format-1', ['bob', 'inbox/a', OK, T, { value: 2 }]);

// Groups
const entry = (key, value, state = T - SECOND) => record(`~${A}/members`, key, value, state);
const member = topic('group', { cert: 'members' });
member('a member', OK, { records: [entry(B, true)] });
member('a member, dated before the addition', OK, { records: [entry(B, true, T + SECOND)], history: true });
member('no entry', 'not-certificant', { records: [entry(C, true)] });
member('no entry, as history', 'not-certificant', { history: true });
for (const value of [false, null, 1]) member(`the entry ${value}`, 'revoked', { records: [entry(B, value)] });
member('before the removal, as history', OK, { records: [entry(B, false, T + 1)], history: true });
member('before the removal, live', 'revoked', { records: [entry(B, false, T + 1)] });
member('at the removal, as history', 'revoked', { records: [entry(B, false, T)], history: true });
member("by the owner's pointer", OK, {
  records: [record(`~${A}`, 'members', { '#': `~${A}/team` }), record(`~${A}/team`, B, true)],
});
ask(
  'group',
  'members',
  ['bob', 'inbox/a', OK, T, { groups: { members: [B] } }],
  ['bob', 'inbox/a', 'not-certificant'],
);
define('from-a-member', [members, bound(members, bob, { c: C, w: 'inbox' })]);
const delegate = topic('group', { cert: 'from-a-member', by: carol });
delegate("a member's delegate", OK, { records: [entry(B, true)] });
delegate("a removed member's delegate", 'revoked', { records: [entry(B, false), entry(C, true)] });

// Values
const fields = {
  text: { type: 'string', minLength: 1, maxLength: 3 },
  stars: { type: 'integer', minimum: 1, maximum: 5 },
  mood: { enum: ['up', 'down'] },
  next: { type: 'link' },
};
define('fields', link(body({ c: B, pw: { '*': 'inbox', fields } })));
const values = {
  text: [
    ['abc', '😀😀😀', null],
    ['', 'abcd', 1],
  ],
  stars: [
    [1, 5],
    [0, 6, 1.5, '1'],
  ],
  mood: [['up'], ['left', null]],
  next: [[{ '#': 'elsewhere' }], ['elsewhere']],
  other: [
    [null, natural('inbox/other').value],
    [true, { '#': 'elsewhere' }],
  ],
};
for (const [key, [allowed, refused]] of Object.entries(values)) {
  for (const value of [...allowed, ...refused])
    ask('fields', 'fields', ['bob', `inbox/${key}`, allowed.includes(value) ? OK : OUTSIDE, T, { value }]);
}

define('frozen', link(body({ c: B, pw: { '#': 'log', frozen: true } })));
const frozen = topic('frozen', { cert: 'frozen', path: `log/first-${sha256('hi')}` });
frozen('the hashed value', OK);
frozen('another value', OUTSIDE, { value: 'ho' });
frozen('null', OUTSIDE, { path: `log/${sha256('null')}`, value: null });
frozen('a hash in base64', OK, { path: `log/${sha256('hi', 'base64')}` });
frozen('a hash that is not the last', OUTSIDE, { path: `log/${sha256('hi')}-${sha256('ho')}` });
frozen('a number', OK, { path: `log/${sha256('1')}`, value: 1 });
frozen("a string under a number's hash", OUTSIDE, { path: `log/${sha256('1')}`, value: '1' });
frozen('that string under the hash of its JSON', OK, { path: `log/${sha256('"1"')}`, value: '1' });
frozen('the way pointer', OK, { ...natural('log'), state: 1, at: T });
frozen('null on the way', OUTSIDE, { path: 'log', value: null });

// Invitations
const adding = { '#': 'members', fields: { '*': { const: true } } };
define('invitation', link(body({ c: D, j: 'members', pw: adding, d: false, e: T + HOUR })));
const joining = topic('invitation', {
  cert: 'invitation',
  by: dave,
  path: `members/${B}`,
  value: true,
  state: T - HOUR,
  at: T,
});
joining("an entry at the invitation's date", OK);
joining('a later date', OUTSIDE, { state: T });
joining('a removal', OUTSIDE, { value: false });
joining('a key that is no public key', OUTSIDE, { path: 'members/name' });
joining('after the expiry, live', 'expired', { at: T + 2 * HOUR });
joining('after the expiry, as history', OK, { at: T + 2 * HOUR, history: true });
joining('a blocked key', 'blocked', { records: [record(`~${A}/certificates/blocked`, B, true)] });

await writeIfMain(import.meta.url, 'vectors-2.json', vectors);
