// Three throwaway key pairs, and the names that stand for their public keys.
import { withNames } from '../shared/format.js';

const NAMES = ['@Alice', '@Bob', '@Carol'];

export const pairs = new Map(await Promise.all(NAMES.map(async (name) => [name, await SEA.pair()])));

export const toKeys = (text) => text.trim().replace(/@\w+/g, (name) => pairs.get(name)?.pub ?? name);

export const toNames = (text) =>
  withNames(text, (pub) => NAMES.find((name) => pairs.get(name).pub === pub) ?? pub);
