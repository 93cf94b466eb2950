/** GUN's part in serving feeds: it brings each node to memory once, where the records have been applied to it. */
import type { Connection } from '../../peer/connections/connection';
import type { ListSource, Pages } from '../../peer/feed-serving/item-collector';
import { isInSpan, sortKeys } from '../../peer/feeds/keys';
import type { Holdings } from '../../peer/host';
import { sleep } from '../../support/async';
import { MIB } from '../../support/limits';
import type { Storage } from '../storage/storage';

const PAGE_FIELDS = 64;
/** With this much unsent, no more is read for a connection. */
const HIGH_WATER = 2 * MIB;
const DRAIN_MS = 10;

export function listSource(memory: Holdings, storage: Storage): ListSource {
  /** The nodes that memory has whole. */
  const loaded = new WeakSet<object>();
  const turns = new WeakMap<Connection, Promise<unknown>>();

  const pages: Pages = async function* (soul, span) {
    const { from, to } = span;
    const onlyKey = from !== undefined && from === to ? from : undefined;
    const known = memory.nodeOf(soul);
    if (!known || !loaded.has(known)) await storage.load(soul, onlyKey, 'answer');
    const node = memory.nodeOf(soul);
    if (node && !onlyKey) loaded.add(node);
    const keys = onlyKey ? [onlyKey] : memory.keysOf(soul).filter((key) => isInSpan(key, span));
    sortKeys(keys, span);
    for (let at = 0; at < keys.length; at += PAGE_FIELDS)
      yield keys.slice(at, at + PAGE_FIELDS).flatMap((key) => memory.fieldAt(soul, key) ?? []);
  };

  return {
    inTurn(to, work) {
      const turn = (turns.get(to) ?? Promise.resolve()).then(async () => {
        do await sleep(to.transport.unsent() ? DRAIN_MS : 0);
        while (to.open && to.transport.unsent() > HIGH_WATER);
        await work(pages);
      });
      turns.set(
        to,
        turn.catch(() => undefined),
      );
      return turn;
    },
  };
}
