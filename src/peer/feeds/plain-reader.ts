/**
 * Reads a list as GUN does, from a source that knows no feeds: the whole list, and then the node of each item in the
 * window. The fields enter the host like any others, and the window finds them there.
 */
import { pointerOf } from '../../pipeline/field';
import { fromAck, isPassing } from '../../support/errors';
import type { Connection } from '../connections/connection';
import type { Held } from '../host';
import type { Renewals } from '../reads/renewals';
import type { Lookups } from '../records/lookups';
import { Reader } from './reader';
import { versionOf } from './versions';
import type { Window } from './window';

const NODES_AT_ONCE = 128;
/** A stock relay without storage never says "not found". */
const PATIENCE_MS = { stock: 5000, plugin: 60_000 };

/** Brings a node to hand. It rejects if the node is refused. */
export type ReadNode = (soul: string) => Promise<void>;

export function readingFrom(relay: Connection, lookups: Lookups, renewals: Renewals): ReadNode {
  const { session } = relay;
  return async (soul) => {
    while (relay.session === session) {
      const lookup = lookups.open(relay, 'answer');
      relay.transport.send({ '#': lookup.id, get: { '#': soul } });
      const last = await lookups.within(lookup, session.hasPlugin ? PATIENCE_MS.plugin : PATIENCE_MS.stock);
      if (!last?.err) return;
      const error = fromAck(last.err);
      if (!isPassing(error)) throw error;
      await renewals.turn(relay);
    }
  };
}

export class PlainReader extends Reader {
  readonly #asked = new Set<string>();

  constructor(
    window: Window,
    private readonly held: Held,
    private readonly read: ReadNode,
  ) {
    super(window);
  }

  protected override rewind(): void {
    this.#asked.clear();
  }

  protected async pass(): Promise<void> {
    const list = this.window.soul;
    if (!this.#asked.has(list)) await this.read(list);
    this.#asked.add(list);
    for (let souls; !this.isStopped && (souls = this.#nextNodes()).length;)
      await Promise.allSettled(souls.map(this.read));
  }

  /** A node that has not been read is taken for an item that will be shown. */
  #nextNodes(): string[] {
    const { window, held } = this;
    const souls: string[] = [];
    let lacking = window.size + 1;
    for (const key of window.keys()) {
      const item = window.itemAt(key);
      const entry = item ? undefined : held.fieldAt(window.soul, key);
      const soul = entry ? pointerOf(versionOf(entry).value) : item?.soul;
      const isUnread = soul !== undefined && !this.#asked.has(soul);
      if (isUnread) this.#asked.add(soul);
      if (isUnread && souls.push(soul) >= NODES_AT_ONCE) break;
      if ((item ?? isUnread) && --lacking <= 0) break;
    }
    return souls;
  }
}
