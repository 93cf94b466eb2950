// What the generators state their cases with. Nothing here loads the plugin.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { erasureAt, fieldAt, keyPair, rawCertificate } from '../test/support/signing.mjs';

export const T = Date.UTC(2024, 0, 1);
export const [SECOND, HOUR] = [1000, 3_600_000];
export const [GRACE, MAX_DRIFT] = [60_000, 600_000];
export const OK = 'ok';

/** The private keys last only as long as this process. */
const pairs = { alice: keyPair(), bob: keyPair(), carol: keyPair(), dave: keyPair() };
export const { alice, bob, carol, dave } = pairs;
export const [A, B, C, D] = [alice.pub, bob.pub, carol.pub, dave.pub];

export function sorted(value) {
  if (Array.isArray(value)) return value.map(sorted);
  if (typeof value !== 'object' || value === null) return value;
  const names = Object.keys(value).sort();
  return Object.fromEntries(names.map((name) => [name, sorted(value[name])]));
}

export const idOf = ({ m }) =>
  createHash('sha256')
    .update(JSON.stringify(sorted(m)))
    .digest('hex');
export const link = (body, issuer = alice) => rawCertificate(sorted(body), issuer);
export const toBob = (w, more) => link({ c: B, w, ...more });

export function bound(parent, issuer, { w, ...body }) {
  const start = Buffer.from(parent.s, 'base64').toString('hex', 0, 16);
  return link({ ...body, a: issuer.pub, p: `${idOf(parent)}.${start}`, pw: w }, issuer);
}

export const natural = (path) => ({ path, value: { '#': `~${A}/${path}` } });
export const record = (soul, key, value, state = T) => ({ soul, key, state, value });

/** The cases of one file, and the functions that add to them. */
export function newCases() {
  const certificates = {};
  const linksByName = {};
  const questions = [];
  const writes = [];

  /** Names a link or a chain. One that no peer can parse has no ids. */
  function define(name, given, { text = JSON.stringify(given), readable = true } = {}) {
    linksByName[name] = given;
    certificates[name] = {
      text: text.startsWith('[') ? text : `SEA${text}`,
      ids: readable ? [given].flat().map(idOf) : null,
    };
    return given;
  }

  /** Unsigned questions about Alice's graph. Each row is a writer, a path, a verdict and perhaps a time and more arguments. */
  function ask(topic, cert, ...rows) {
    for (const [writer, path, verdict, at = T, more] of rows)
      questions.push({ topic, cert, writer, path, at, ...more, verdict });
  }

  /** What Bob may and may not write under one policy. */
  function rule(name, policy, allowed, refused) {
    define(name, toBob(policy));
    ask('rule', name, ...allowed.map((path) => ['bob', path, OK]));
    ask('rule', name, ...refused.map((path) => ['bob', path, 'outside-policy']));
  }

  /** Starts a topic of signed writes to Alice's graph. A write is Bob's, live, and dated at the clock, unless it says otherwise. */
  function topic(name, defaults) {
    return (title, verdict, given) => {
      const all = { by: bob, path: 'inbox/a', value: 'hi', state: T, ...defaults, ...given };
      const { by, path, value, state, cert, extra, change, at = state, history = false, records = [] } = all;
      const signing = [by, linksByName[cert], { state, extra }];
      const field = all.erases ? erasureAt(alice, path, ...signing) : fieldAt(alice, path, value, ...signing);
      writes.push({ topic: name, title, ...field, ...change, at, history, records, verdict });
    };
  }

  const vectors = {
    version: 1,
    labels: 'The verdicts are model-labelled from the design, not recorded from an implementation.',
    settings: { grace: GRACE, maxDrift: MAX_DRIFT, limits: { rules: 256, links: 8, depth: 32 } },
    needRunningPeer: ['not-logged-in', 'rate-limited', 'relay-policy', 'unavailable'],
    keys: { alice: A, bob: B, carol: C, dave: D },
    certificates,
    questions,
    writes,
  };

  return { vectors, define, ask, rule, topic };
}

/** Writes a file of vectors, if the generator at `url` is the program that is running. */
export async function writeIfMain(url, name, vectors) {
  if (process.argv[1] !== fileURLToPath(url)) return;
  const filepath = fileURLToPath(new URL(name, url));
  writeFileSync(
    filepath,
    await format(JSON.stringify(vectors), { ...(await resolveConfig(filepath)), filepath }),
  );
}
