// Writes vectors-3.json, the cases of format 3. The verdicts are stated here, and nothing here loads the plugin.
import { signedField } from '../test/support/signing.mjs';
import { A, B, bob, bound, C, HOUR, link, natural, newCases, OK, T, toBob, writeIfMain } from './kit.mjs';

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

await writeIfMain(import.meta.url, 'vectors-3.json', vectors);
