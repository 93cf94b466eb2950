// Writes vectors.json. The verdicts are stated here, and nothing here loads the plugin.
import { mirrored, rawCertificate, signText } from '../test/support/signing.mjs';
import {
  A,
  alice,
  B,
  bob,
  bound,
  C,
  carol,
  D,
  dave,
  GRACE,
  HOUR,
  idOf,
  link,
  MAX_DRIFT,
  natural,
  OK,
  record,
  SECOND,
  T,
  toBob,
  newCases,
  writeIfMain,
} from './kit.mjs';

export const { vectors, define, ask, rule, topic } = newCases();

// Rules
rule('subtree', 'a/b', ['a/b', 'a/b/c/d'], ['a', 'a/bc', 'x/a/b']);
rule('everything', '*', ['a', 'a/b/c'], ['certificates/x']);
rule('list', ['a', { '=': 'b/c' }], ['a/x', 'b/c'], ['b/d']);
rule('exact', { '=': 'a/b' }, ['a/b'], ['a/b/c', 'a/bc']);
rule('prefix', { '*': 'cert' }, ['cert', 'certain/x'], ['cer', 'certificates/x']);
rule('range', { '>': 'b', '<': 'd' }, ['b', 'c/x', 'd'], ['a', 'e']);
rule('path', { '#': { '*': 'posts' } }, ['posts/x', 'posts/x/y'], ['other/posts']);
rule('key', { '.': 'status' }, ['status', 'a/b/status'], ['status/x']);
rule('path-and-key', { '#': 'posts', '.': 'status' }, ['posts/status'], ['posts/title', 'x/status', 'posts']);
rule(
  'prefix-beside-path',
  { '*': 'posts', '#': 'friends', '.': 'f' },
  ['posts/x', 'friends/f'],
  ['friends/g'],
);
rule('contains-key', { '*': 'in', '+': '*' }, [`in/${B}`, `in/x${B}/y`], ['in', 'in/x', `in/${C}`]);
rule('own-place', { '?': 'posts/*' }, [`posts/${B}`, `posts/${B}/x`], [`posts/${B}x`, `posts/${C}/${B}`]);
rule('records', 'certificates/shared', ['certificates/shared/x'], ['certificates/x']);
rule('non-ascii', 'boîte/✉', ['boîte/✉/x'], ['boite/✉/x']);
define('dated', toBob({ '*': 'a', '>': T, '<': T + HOUR }));
ask('rule', 'dated', ['bob', 'a', OK, T + 1], ['bob', 'b', 'outside-policy', T + 1]);
ask('rule', 'dated', ['bob', 'a', 'outside-policy', T - 1], ['bob', 'a', 'outside-policy', T + HOUR + 1]);
define('read-only', link({ c: B, r: '*' }));
ask('rule', 'read-only', ['bob', 'a', 'outside-policy']);

// Who issued it, and to whom
const inbox = define('inbox', toBob('inbox'));
define('several', link({ c: [B, C], w: 'inbox' }));
define('wildcard', link({ c: '*', w: 'inbox' }));
define('by-carol', link({ c: B, w: 'inbox' }, carol));
define('altered', { ...toBob('inbox', { a: A }), m: { a: A, c: B, w: '*' } });
define('no-certificant', link({ w: 'inbox' }), { readable: false });
define('too-many-rules', toBob(Array(257).fill('a')), { readable: false });
ask('certificate', 'inbox', ['bob', 'inbox/a', OK], ['carol', 'inbox/a', 'not-certificant']);
ask('certificate', 'several', ['carol', 'inbox/a', OK], ['dave', 'inbox/a', 'not-certificant']);
ask('certificate', 'wildcard', ['dave', 'inbox/a', OK]);
ask('certificate', 'by-carol', ['bob', 'inbox/a', 'wrong-authority']);
ask('certificate', 'altered', ['bob', 'inbox/a', 'bad-signature']);
ask('certificate', 'no-certificant', ['bob', 'inbox/a', 'malformed']);
ask('certificate', null, ['alice', 'inbox/a', OK], ['bob', 'inbox/a', 'no-certificate']);
ask('limit', 'too-many-rules', ['bob', 'a', 'too-large']);

// Envelopes and signatures
const signed = topic('envelope', { cert: 'inbox' });
signed("the owner's own write", OK, { by: alice, cert: null });
signed('a certified write', OK);
signed('text that needs escaping', OK, { path: 'inbox/é"', value: '✉ "\\\n😀' });
signed('a number, at a fractional date', OK, { value: -1.5, state: T + 0.001 });
signed('null', OK, { value: null });
signed('no envelope', 'malformed', { change: { value: 'hi' } });
signed("a stranger's signature, posing as the owner's", 'bad-signature', { cert: null });
signed('a writer with no certificate', 'no-certificate', { cert: null, extra: { '*': B } });
signed('a certificate with no writer', 'malformed', { extra: { '*': undefined } });
signed('a key that no envelope has', 'malformed', { extra: { x: 1 } });
signed('another value than was signed', 'bad-signature', { extra: { ':': 'bye' } });
signed('another key than was signed', 'bad-signature', { change: { key: 'b' } });
signed('another date than was signed', 'bad-signature', { change: { state: T - 1 } });
signed("Carol's signature under Bob's name", 'bad-signature', { by: carol, extra: { '*': B } });
signed("Carol under Bob's certificate", 'not-certificant', { by: carol });
topic('limit')('JSON nested past 32 levels', 'too-large', {
  cert: 'inbox',
  extra: { '+': JSON.parse('['.repeat(40) + ']'.repeat(40)) },
});

// Key order. These four have one id.
const typed = { w: { '.': 'a', '#': 'inbox' }, c: B };
const inOrder = define('sorted', link(typed));
define('as-typed', rawCertificate(typed, alice));
define('typed-but-signed-sorted', { m: typed, s: inOrder.s });
define('mirrored', { ...inOrder, s: mirrored(inOrder.s) });
const ordered = topic('key-order');
ordered('a body that is sorted', OK, { cert: 'sorted' });
ordered('a body signed as typed, as in a browser', OK, { cert: 'as-typed' });
ordered('a body sent as typed and signed sorted, as on Node', OK, { cert: 'typed-but-signed-sorted' });
ordered('the other form of the signature', OK, { cert: 'mirrored' });
ordered('a write signed in another key order', 'bad-signature', {
  cert: 'sorted',
  extra: { '~': signText(JSON.stringify({ '>': T, ':': 'hi', '.': 'a', '#': `~${A}/inbox` }), bob) },
});

// Way links
const way = topic('way-link', { cert: 'subtree', state: 1, at: T, ...natural('a') });
way('the link to a parent of a covered place', OK);
way('a shared parent under a "+" rule', OK, { cert: 'contains-key', ...natural('in') });
way('a shared parent under a "?" rule', OK, { cert: 'own-place', ...natural('posts') });
way("the link to another's place", 'outside-policy', { cert: 'own-place', ...natural(`posts/${C}`) });
way('a link that is not on the way', 'outside-policy', natural('x'));
way('a link to another soul', 'outside-policy', { value: { '#': `~${A}/x` } });
way('null in place of the link', 'outside-policy', { value: null });
way('a real date, where stock SEA refuses it', 'outside-policy', { state: T });
way('a real date, where stock SEA takes it', OK, { cert: 'contains-key', state: T, ...natural('in') });

// Time
const END = T + HOUR;
define('one-hour', toBob('inbox', { nb: T, e: END }));
ask('time', 'one-hour', ['bob', 'inbox/a', 'not-yet-valid', T - 1], ['bob', 'inbox/a', OK, T + 1]);
ask('time', 'one-hour', ['bob', 'inbox/a', OK, END - 1], ['bob', 'inbox/a', 'expired', END + 1]);
const timed = topic('time', { cert: 'one-hour', state: END - SECOND });
timed('live, arriving within the grace', OK, { at: END + GRACE - SECOND });
timed('live, arriving after the grace', 'expired', { at: END + GRACE + SECOND });
timed('history, long after the expiry', OK, { at: END + HOUR, history: true });
timed('live, dated after the expiry', 'expired', { state: END + SECOND });
timed('history, dated after the expiry', 'expired', { state: END + SECOND, history: true });
timed('history, dated before the start', 'not-yet-valid', { state: T - SECOND, at: END, history: true });
timed('dated ahead, within the drift', OK, { cert: 'inbox', state: T + MAX_DRIFT - SECOND, at: T });
timed('dated ahead, past the drift', 'future-dated', { cert: 'inbox', state: T + MAX_DRIFT + SECOND, at: T });

// Blocks
define('inline-block', link({ c: '*', w: 'inbox', wb: [B, C] }));
ask('block', 'inline-block', ['bob', 'inbox/a', 'blocked'], ['dave', 'inbox/a', OK]);
define('graph-block', toBob('inbox', { wb: 'banned' }));
const listed = (value, list = 'banned') => [
  record(`~${A}`, 'banned', { '#': `~${A}/${list}` }),
  record(`~${A}/${list}`, B, value),
];
const blocked = topic('block', { cert: 'graph-block' });
blocked('an empty list', OK);
blocked('true on the list', 'blocked', { records: listed(true) });
blocked('false on the list', OK, { records: listed(false) });
blocked('1 on a list behind a link', 'blocked', { records: listed(1, 'elsewhere') });
blocked('history from before the block', 'blocked', {
  records: listed(true),
  state: T - HOUR,
  history: true,
});

// Revocation
const revoked = (issuer, target) => [record(`~${issuer}/certificates/revoked`, idOf(target), true)];
const emptied = (key) => [record(`~${A}/certificates`, key, null), record(`certify-ended:${A}`, key, null)];
const refilled = [record(`~${A}/certificates`, B, 'another', T + 1), emptied(B)[1]];
define('issued-later', toBob('inbox', { i: T + 1 }));
const ended = topic('revocation', { cert: 'inbox', records: revoked(A, inbox), state: T + 2, at: T + 2 });
ended('live, after a revocation by id', 'revoked');
ended('live, backdated to before it', 'revoked', { state: T - SECOND });
ended('history from before it', OK, { state: T - SECOND, history: true });
ended('history from after it', 'revoked', { history: true });
ended('the other form of the signature', 'revoked', { cert: 'mirrored', records: revoked(A, inOrder) });
ended('a record by someone who is not the issuer', OK, { records: revoked(C, inbox) });
ended('the same grant, issued again', OK, { cert: 'issued-later' });
ended('an emptied slot', 'revoked', { records: emptied(B) });
ended('the emptied wildcard slot', 'revoked', { cert: 'wildcard', records: emptied('*') });
ended('history from before the slot was emptied', OK, { records: emptied(B), state: T - 1, history: true });
ended('the old certificate, once the slot is filled again', 'revoked', { records: refilled });
ended('a newer certificate, once the slot is filled again', OK, { cert: 'issued-later', records: refilled });

// Chains
const root = toBob('data', { e: END });
const second = bound(root, bob, { c: C, w: ['data/sub', 'other'] });
const plain = link({ c: C, w: 'data' }, bob);
const [open, closed] = [toBob('data', { d: 'any' }), toBob('data', { d: false })];
const [own, wary] = [toBob({ '?': 'posts/*' }), toBob('data', { wb: C })];
define('bound', [root, second], { text: JSON.stringify({ m: second.m, p: [root], s: second.s }) });
define('three-links', [root, second, bound(second, carol, { c: D, w: '*' })]);
define('open', [open, plain]);
define('open-to-everyone', [open, link({ c: '*', w: 'data' }, bob)]);
define('unbound', [root, plain]);
define('closed', [closed, bound(closed, bob, { c: C, w: 'data' })]);
define('another-parent', [open, second]);
define('by-a-stranger', [root, bound(root, dave, { c: C, w: 'data' })]);
define('second-device', [own, bound(own, bob, { c: C, w: '*' })]);
define('blocked-above', [wary, bound(wary, bob, { c: C, w: 'data' })]);
ask('chain', 'bound', ['carol', 'data/sub/x', OK], ['carol', 'data/sub/x', 'expired', END + 1]);
ask('chain', 'bound', ['carol', 'data/x', 'outside-policy'], ['carol', 'other', 'outside-policy']);
ask('chain', 'bound', ['bob', 'data/sub/x', 'not-certificant']);
ask('chain', 'three-links', ['dave', 'data/sub/x', OK], ['dave', 'data/x', 'outside-policy']);
ask('chain', 'open', ['carol', 'data/x', OK]);
for (const name of ['open-to-everyone', 'unbound', 'closed', 'another-parent', 'by-a-stranger'])
  ask('chain', name, ['carol', 'data/sub/x', 'bad-chain']);
ask('chain', 'second-device', ['carol', `posts/${B}/x`, OK], ['carol', `posts/${C}/x`, 'outside-policy']);
ask('chain', 'blocked-above', ['carol', 'data/x', 'blocked']);
define('nine-links', Array(9).fill(open), { readable: false });
ask('limit', 'nine-links', ['bob', 'data/x', 'too-large']);
const chained = topic('chain', { cert: 'bound', by: carol, path: 'data/sub/x', state: T + 1 });
chained('a write under a bound link', OK);
chained('the owner has revoked the root', 'revoked', { records: revoked(A, root) });
chained('the delegate has revoked their link', 'revoked', { records: revoked(B, second) });
chained("the owner has emptied the delegate's slot", 'revoked', { records: emptied(B) });

await writeIfMain(import.meta.url, 'vectors.json', vectors);
