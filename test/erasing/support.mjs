// What the tests of erasing share.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';

/** Radisk cuts names into fragments, so each file of its is also given with the names spelled out. */
function spelledOut(text) {
  const names = (tree, prefix) =>
    Object.entries(tree ?? {}).flatMap(([key, inner]) =>
      key && typeof inner === 'object' ? [prefix + key, ...names(inner, prefix + key)] : [],
    );
  return text.startsWith('{') ? `${text}\n${names(JSON.parse(text), '').join('\n')}` : text;
}

/** All that a peer's folder holds, as one text. */
export function bytesIn({ file }) {
  return readdirSync(file)
    .map((name) => `${name}\n${spelledOut(readFileSync(join(file, name), 'utf8'))}`)
    .join('\n');
}

/** All that a peer's graph and its chains' caches hold, as one text. */
export function bytesInMemory({ gun }) {
  const chains = Object.values(gun._.next ?? {}).flatMap((node) => [node, ...Object.values(node.next ?? {})]);
  return JSON.stringify([gun._.graph, chains.map(({ put }) => put)]);
}

export const isErasure = (envelope) => envelope?.startsWith('{"!":') === true;

/** Tests put `secret` in the keys and values that are to go. */
export function expectClean(text) {
  expect(text.match(/.{0,60}secret.{0,60}/s)?.[0]).to.equal(undefined);
}
