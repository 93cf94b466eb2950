// Compares one feed's snapshot with the model: its status, the extent of its window, and each item's values and writers.
import { isDeepStrictEqual } from 'node:util';
import { pointerOf } from './model/model.mjs';

const text = (value) => JSON.stringify(value ?? null);
const valueOf = (version) => version?.value ?? null;
const describe = (version) => (version ? `${text(version.value)} by ${version.writer}` : 'nothing');

/**
 * `feed` is `{ soul, keys, options, more }`, as it was drawn. `realKey` gives a key with public keys in place of names,
 * which is how it sorts. A reader keeps what they read while they had the right, so a closed place may show anything.
 */
export function feedDifferences(model, { person, presents }, feed, snapshot, realKey) {
  const { items, status, hasMore } = snapshot;
  const mayRead = (soul, key) => model.mayRead(person, presents, soul, key);
  const isBefore = (one, other) => realKey(one) < realKey(other);
  const allowedAt = (soul, key) => model.allowedAt(soul, key);
  const mayHaveOnly = (soul, isNothing) =>
    model.keysOf(soul).every((key) => !mayRead(soul, key) || allowedAt(soul, key).some(isNothing));
  /** A way with nothing behind it is as good as none. */
  const mayLeadNowhere = (version) =>
    valueOf(version) === null ||
    (pointerOf(version.value) && mayHaveOnly(version.value['#'], mayLeadNowhere));

  /** A pointer's signer is left out: whoever writes below it may or may not sign it anew. */
  function atPlace(soul, key, value = null, writer) {
    if (!mayRead(soul, key)) return [];
    const allowed = allowedAt(soul, key);
    const fits = (version) =>
      value === null
        ? mayLeadNowhere(version)
        : isDeepStrictEqual(version?.value, value) && (pointerOf(value) || version.writer === writer);
    if (allowed.some(fits)) return [];
    const shown = describe(value === null ? undefined : { value, writer });
    return [`${soul} ${key} is ${shown}, not ${allowed.map(describe).join(' or ')}`];
  }

  function inItem(list, { key, soul, value, writer, writers, isPending }) {
    if (isPending) return [`${list} ${key} is pending`];
    if (!soul) return atPlace(list, key, value, writer);
    const fields = new Set([...model.keysOf(soul), ...Object.keys(value)]);
    return [
      ...atPlace(list, key, { '#': soul }),
      ...[...fields].flatMap((field) => atPlace(soul, field, value[field], writers[field])),
    ];
  }

  function inList(list) {
    // Every list here lies within an area, where a reader who may read one unused key may read the node.
    if (!mayRead(list, 'any')) return [];
    if (status !== 'current') return [`${list} status is ${status}`];
    const { last, first } = feed.options;
    const size = (last ?? first ?? Infinity) + (feed.more ?? 0);
    const keys = items.map(({ key }) => key);
    if (keys.some((key, at) => at && !isBefore(keys[at - 1], key))) return [`${list} order is ${text(keys)}`];
    if (hasMore ? keys.length !== size : keys.length > size)
      return [`${list} window of ${size} has ${text(keys)}, and hasMore is ${hasMore}`];

    const isBeyond = (key) => hasMore && (last ? isBefore(key, keys[0]) : isBefore(keys.at(-1), key));
    const unshown = model.keysOf(list).filter((key) => !keys.includes(key));
    const mayBeItem = (key) =>
      !mayRead(list, key) || allowedAt(list, key).some((each) => valueOf(each) !== null);
    if (hasMore && !unshown.filter(isBeyond).some(mayBeItem)) return [`${list} hasMore is true of nothing`];
    return [
      ...items.flatMap((item) => inItem(list, item)),
      ...unshown.filter((key) => !isBeyond(key)).flatMap((key) => atPlace(list, key)),
    ];
  }

  /** Where the way has no field, it leads to the soul that a put would make. A value on it leaves no list. */
  function along(soul, [key, ...rest]) {
    if (key === undefined) return inList(soul);
    if (!mayRead(soul, key)) return [];
    const results = allowedAt(soul, key).map((version) => {
      const next = version ? pointerOf(version.value) : `${soul}/${key}`;
      if (next) return along(next, rest);
      return items.length ? [`${soul} ${key} is ${describe(version)}, yet the feed has items`] : [];
    });
    return results.find((lines) => !lines.length) ?? results[0];
  }

  return status === 'loading'
    ? [`${feed.soul} ${feed.keys.join('/')} is loading`]
    : along(feed.soul, feed.keys);
}
