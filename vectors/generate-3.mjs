// Writes vectors-3.json, the cases of format 3. The verdicts are stated here, and nothing here loads the plugin.
import { erasureAt, fieldAt, signedField } from '../test/support/signing.mjs';
import {
  A,
  alice,
  B,
  bob,
  bound,
  C,
  carol,
  HOUR,
  link,
  natural,
  newCases,
  OK,
  record,
  T,
  toBob,
  writeIfMain,
} from './kit.mjs';

export const { vectors, define, ask, topic } = newCases();

const OUTSIDE = 'outside-policy';
const COMMENTS = 'cards/*/comments/*@$writer';
const body = (pw, more) => ({ v: 3, a: A, i: T - HOUR, c: '*', pw, ...more });

/** What Bob may and may not write under one rule. */
function places(topicName, name, rule, allowed, refused) {
  const cert = define(name, link(body(rule)));
  ask(topicName, name, ...allowed.map((path) => ['bob', path, OK]));
  ask(topicName, name, ...refused.map((path) => ['bob', path, OUTSIDE]));
  return cert;
}

/** A write at a soul and key that no plain path gives. */
function at(soul, key, value, cert, state = T) {
  return { state, at: T, change: signedField({ soul, key, value, state, pair: bob, cert }) };
}

// The format
const unreadable = {
  'version-4': body('inbox', { v: 4 }),
  'erase-in-format-2': body({ '*': 'inbox', erase: true }, { v: 2 }),
  'erase-as-text': body({ path: 'inbox', erase: 'yes' }),
  'erase-in-a-read-rule': body('inbox', { pr: { path: 'inbox', erase: true } }),
  'path-in-format-2': body({ path: 'inbox' }, { v: 2 }),
  'unknown-key': body('inbox', { x: 1 }),
  'unknown-rule-key': body({ path: 'inbox', x: 1 }),
  'with-w': body('inbox', { w: 'inbox' }),
  'empty-segment': body({ path: 'inbox//a' }),
  'part-of-a-segment': body({ path: 'inbox/a*' }),
  'unknown-variable': body({ path: 'inbox/$user' }),
  'path-and-prefix': body({ path: 'inbox', '*': 'inbox' }),
  'path-and-frozen': body({ path: 'inbox', frozen: true }),
  'any-field': body({ path: 'inbox', fields: { '*': {} } }),
};
for (const [name, given] of Object.entries(unreadable)) {
  define(name, link(given), { readable: false });
  ask('format', name, ['bob', 'inbox/a', 'malformed']);
}
define('path-in-format-1', toBob({ path: 'inbox' }));
ask('format', 'path-in-format-1', ['bob', 'inbox/a', OUTSIDE]);
places('format', 'older-rule', 'inbox', ['inbox/a'], ['other/a']);

// Places
const mine = `cards/1/comments/a@${B}`;
const ofLength = (length) => 'x'.repeat(length);
const comments = places(
  'path',
  'comments',
  { path: COMMENTS },
  [mine, `${mine}/text`, `${mine}/a/b`, `cards/${ofLength(128)}/comments/${ofLength(128)}@${B}`],
  [
    'cards/1/comments',
    'cards/1/title',
    `cards/1/comments/a@${C}`,
    `cards/1/comments/a@${C}/a@${B}`,
    `cards/1/comments/a@${B}x`,
    `cards/1/comments/@${B}`,
    `cards/1/comments/${B}`,
    `cards/1/2/comments/a@${B}`,
    `cards//comments/a@${B}`,
    `cards/${ofLength(129)}/comments/a@${B}`,
    `cards/1/comments/${ofLength(129)}@${B}`,
  ],
);
places('path', 'votes', { path: 'votes/$writer' }, [`votes/${B}`], [`votes/${C}`, 'votes/$writer']);
places('path', 'any-top', { path: '*/*' }, ['a/b', `${'😀'.repeat(128)}/b`], ['a', 'certificates/blocked']);
places(
  'path',
  'blocks',
  { path: 'certificates/*' },
  [`certificates/blocked/${C}`],
  ['certificates/revoked/a'],
);
places('path', 'ended', { path: 'inbox', '<': T }, [], ['inbox/a']);

const keyed = topic('path', { cert: 'comments' });
keyed('a key that would be two segments', OUTSIDE, at(`~${A}/cards/1`, `comments/a@${B}`, 'hi', comments));
keyed('a slash in the id', OUTSIDE, at(`~${A}/cards/1/comments`, `a@${C}/b@${B}`, 'hi', comments));
keyed('a slash below the place', OK, at(`~${A}/${mine}`, 'a/b', 'hi', comments));

// Way pointers
const way = topic('way-link', { cert: 'comments', state: 1, at: T });
for (const path of ['cards', 'cards/1', 'cards/1/comments']) way(path, OK, natural(path));
way('beside the way', OUTSIDE, natural('cards/1/title'));
way("to another's place", OUTSIDE, natural(`cards/1/comments/a@${C}`));
way('with a real date', OUTSIDE, { ...natural('cards/1'), state: T });
way('at a key with a slash', OUTSIDE, at(`~${A}`, 'cards/1', natural('cards/1').value, comments, 1));

// Closed fields
const fields = { text: { type: 'string', maxLength: 3 }, next: { type: 'link' } };
const closed = places(
  'fields',
  'closed',
  { path: COMMENTS, fields },
  [mine, `${mine}/text`],
  [`${mine}/other`, `${mine}/next/text`],
);
const item = topic('fields', { cert: 'closed', path: `${mine}/text` });
item('a named key', OK);
item('null at a named key', OK, { value: null });
item('past a limit', OUTSIDE, { value: 'long' });
item('null at another key', OUTSIDE, { path: `${mine}/other`, value: null });
item('a way pointer at another key', OUTSIDE, { ...natural(`${mine}/other`), state: 1, at: T });
item('a named key, deeper', OUTSIDE, { path: `${mine}/next/text` });
item("the place's own pointer", OK, natural(mine));
item('null at the place', OK, { path: mine, value: null });
item('a string at the place', OUTSIDE, { path: mine });
item('another pointer at the place', OUTSIDE, { path: mine, value: { '#': 'elsewhere' } });
const soul = `~${A}/cards/1/comments/a~item@${B}`;
item("a set's pointer", OK, at(`~${A}/cards/1/comments`, soul, { '#': soul }, closed));

// Delegation
define('handed-on', [comments, bound(comments, bob, { v: 3, i: T - HOUR, c: C, w: { path: 'cards/1/*' } })]);
ask(
  'chain',
  'handed-on',
  ['carol', mine, OK],
  ['carol', `cards/1/comments/a@${C}`, OUTSIDE],
  ['carol', `cards/2/comments/a@${B}`, OUTSIDE],
);

// The right to erase
const erasing = define('erasing', link(body({ path: 'cards/*', erase: true })));
define('only-erasing', link(body({ path: 'cards/*', erase: 'only' })));
define('erasing-all', link(body({ path: '*', erase: true })));
define('erasing-closed', link(body({ path: 'cards/*', fields, erase: true })));
define('erase-in-format-1', toBob({ '*': 'cards', erase: true }));
const handOn = (parent, w) => [parent, bound(parent, bob, { v: 3, i: T - HOUR, c: C, w })];
define('erasing-handed-on', handOn(erasing, { path: 'cards/1', erase: true }));
define('erasing-kept-back', handOn(erasing, 'cards'));
define('erasing-made-up', handOn(link(body('cards')), { path: 'cards/1', erase: true }));

const mayErase = (cert, writer, path, verdict) =>
  ask('erase-rule', cert, [writer, path, verdict, T, { action: 'erase' }]);
mayErase('erasing', 'bob', 'cards/1', OK);
mayErase('erasing', 'bob', 'cards/1/title', OK);
mayErase('erasing', 'bob', 'cards', OUTSIDE);
mayErase('only-erasing', 'bob', 'cards/1', OK);
mayErase('erasing-closed', 'bob', 'cards/1/text', OK);
mayErase('erasing-closed', 'bob', 'cards/1/other', OUTSIDE);
mayErase('older-rule', 'bob', 'inbox/a', OUTSIDE);
mayErase('erase-in-format-1', 'bob', 'cards/1', OUTSIDE);
mayErase('erasing-handed-on', 'carol', 'cards/1', OK);
mayErase('erasing-kept-back', 'carol', 'cards/1', OUTSIDE);
mayErase('erasing-made-up', 'carol', 'cards/1', OUTSIDE);
ask('erase-rule', 'erasing', ['bob', 'cards/1', OK]);
ask('erase-rule', 'only-erasing', ['bob', 'cards/1', OUTSIDE]);

// Erasures
const erasure = topic('erasure', { by: alice, path: 'cards/1', erases: true });
const byBob = { by: bob, cert: 'erasing' };
const markAt = (path, state = T) =>
  JSON.parse(erasureAt(alice, path, alice, undefined, { state }).value)['!'];
const marked = (value, mark) => {
  const envelope = fieldAt(alice, 'cards/1', value, alice, undefined, { state: T }).value;
  return { change: { value: `{"!":"${mark}",${envelope.slice(1)}` } };
};
const bobBlocked = [record(`~${A}/certificates/blocked`, B, true, T - 1)];
erasure("the owner's", OK);
erasure("a holder's", OK, byBob);
erasure("the owner's account", OK, { path: 'auth' });
erasure("another's account", OUTSIDE, { path: 'auth', by: bob, cert: 'erasing-all' });
erasure('a part of the account', 'malformed', { path: 'alias' });
erasure('the records', 'malformed', { path: 'certificates' });
erasure('a block', 'malformed', { path: `certificates/blocked/${B}` });
erasure('16 segments', OK, { path: `${'a/'.repeat(15)}a` });
erasure('17 segments', 'too-large', { path: `${'a/'.repeat(16)}a` });
erasure('a key with a slash', OK, {
  change: erasureAt(alice, '', alice, undefined, { key: 'cards/1', state: T }),
});
erasure('an oddly named soul', 'malformed', {
  change: erasureAt(alice, '', alice, undefined, { soul: `x~${A}`, key: 'cards', state: T }),
});
erasure('the mark of another place', 'bad-signature', marked(null, markAt('cards/2')));
erasure('the mark of another date', 'bad-signature', marked(null, markAt('cards/1', T - 1)));
erasure('a mark on a value', 'malformed', marked('hi', markAt('cards/1')));
erasure('a mark that is not first', 'malformed', {
  erases: false,
  value: null,
  extra: { '!': markAt('cards/1') },
});
erasure("a blocked holder's, live", 'blocked', { ...byBob, records: bobBlocked });
erasure("a blocked holder's, as history", OK, { ...byBob, records: bobBlocked, history: true });

// What an erasure closes
const erased = (soul, key) => [{ ...record(`~${A}${soul}`, key, null, T - HOUR), erases: true }];
const below = topic('erased', { by: alice, records: erased('/cards', '1') });
below('its place', 'erased', { path: 'cards/1' });
below('a place below it', 'erased', { path: 'cards/1/a/b' });
below('history from before it', 'erased', { path: 'cards/1/a', state: T - 2 * HOUR, history: true });
below('a place beside it', OK, { path: 'cards/10' });
below('the place above it', OK, natural('cards'));
below('a place in an erased account', 'erased', { records: erased('', 'auth') });
below('a block in an erased account', OK, {
  records: erased('', 'auth'),
  path: `certificates/blocked/${B}`,
  value: true,
});

define('listed', link(body('inbox', { wb: 'banned' })));
define('members', link(body('inbox', { c: undefined, g: 'members' })));
const member = record(`~${A}/members`, B, true, T - 2 * HOUR);
const listed = topic('erased-list');
for (const [what, cert, records, live] of [
  ['a group', 'members', [member, ...erased('', 'members')], 'revoked'],
  ["a member's entry", 'members', erased('/members', B), 'revoked'],
  ['a blocklist', 'listed', erased('', 'banned'), 'revoked'],
  ["a blocklist's entry", 'listed', erased('/banned', B), 'blocked'],
]) {
  listed(`${what}, live`, live, { cert, records });
  listed(`${what}, as history from before`, 'blocked', { cert, records, state: T - 2 * HOUR, history: true });
}
listed("another key's entry", OK, { by: carol, cert: 'listed', records: erased('/banned', B) });

await writeIfMain(import.meta.url, 'vectors-3.json', vectors);
