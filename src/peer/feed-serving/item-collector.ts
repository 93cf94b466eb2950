/**
 * Gathers the items for one frame: a list's fields with those of their nodes, as far as the read gate lets them go.
 * Erasures are left out, and a reader who has what they closed asks for them.
 */
import { isErasure, partsOf } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import { cut } from '../../support/cut';
import { MIB } from '../../support/limits';
import type { Connection } from '../connections/connection';
import { SlimField, type Item } from '../feeds/packing';
import type { KeySpan } from '../feeds/types';
import { versionOf } from '../feeds/versions';
import type { Sender } from '../reads/sender';
import { bytesOf, guardianOf, isPrivateSoul, toGraph } from '../wire/graph';
import type { Graph } from '../wire/message';
import type { FeedTable, Subscription } from './feed-table';

/** A field that is shown, with its certificate's text if the host has that apart. */
type Served = Field & { certificate?: string };

/**
 * The fields that a host shows of a node, in the order of a span of its keys. A page may be empty. The host may leave
 * erasures out, unless the span is one key.
 */
export type Pages = (soul: string, span: KeySpan) => AsyncIterable<Served[]>;

/** The host's part in serving feeds. */
export interface ListSource {
  /** Runs one connection's work in turn, once it has read what it was sent. */
  inTurn(to: Connection, work: (pages: Pages) => Promise<void>): Promise<void>;
}

/** A frame ends with the item that takes it past this. */
const FRAME_BYTES = 2 * MIB;
/** A list with a larger item is left to ordinary reads, which can send a node in parts. */
const ITEM_BYTES = 4 * MIB;
const GATED_AT_ONCE = 64;
const WHOLE_NODE: KeySpan = { reverse: false };

export class ItemCollector {
  readonly items: Item<SlimField>[] = [];
  /** How many of them a reader will show. */
  shown = 0;
  /** The list cannot be served as a feed. */
  isTooLarge = false;
  #bytes = 0;
  #ungated: Item<Served>[] = [];

  constructor(
    private readonly pages: Pages,
    private readonly sender: Sender,
    private readonly subscription: Subscription,
    private readonly table: FeedTable,
  ) {}

  get isFull(): boolean {
    return this.#bytes >= FRAME_BYTES || this.isTooLarge;
  }

  /** Adds items until `count` are shown, or the frame is full. Resolves with whether the span has no more. */
  async collect(span: KeySpan, count: number): Promise<boolean> {
    for await (const entries of this.pages(this.subscription.soul, span)) {
      for (const entry of entries) {
        if (entry.key === span.after || isErasure(entry)) continue;
        const waiting = this.#ungated.push(await this.#itemOf(entry));
        if (waiting >= Math.min(GATED_AT_ONCE, count - this.shown) || this.isFull) await this.#gate();
        if (this.shown >= count || this.isFull) return false;
      }
    }
    await this.#gate();
    return true;
  }

  async #itemOf(entry: Served): Promise<Item<Served>> {
    const soul = pointerOf(versionOf(entry).value);
    const fields: Served[] = [];
    let bytes = bytesOf([entry]);
    if (soul !== undefined && !isPrivateSoul(soul)) {
      // Before the node is read, so that no change falls between the two.
      this.isTooLarge ||= !this.table.link(this.subscription, entry.key, soul);
      for await (const all of this.pages(soul, WHOLE_NODE)) {
        const page = all.filter((field) => !isErasure(field));
        bytes += bytesOf(page);
        if (bytes > ITEM_BYTES) break;
        fields.push(...page);
      }
    }
    this.isTooLarge ||= bytes > ITEM_BYTES;
    this.#bytes += bytes;
    return { entry, soul, fields };
  }

  async #gate(): Promise<void> {
    const items = this.#ungated.splice(0);
    if (!items.length) return;
    let cleared: Graph | undefined;
    await this.sender.post({
      message: { put: toGraph(items.flatMap(({ entry, fields }) => [entry, ...fields])) },
      to: this.subscription.to,
      contents: 'held',
      carry: ({ put }) => void (cleared = put),
    });
    const isCleared = ({ soul, key }: Field): boolean => cleared?.[soul]?.[key] !== undefined;
    for (const { entry, soul, fields: all } of items) {
      const fields = isCleared(entry) ? all.filter(isCleared) : [];
      // What is kept back takes no room, or a frame could be full and have no key to go on from.
      this.#bytes -= bytesOf([entry, ...all].filter((field) => !isCleared(entry) || !isCleared(field)));
      if (!isCleared(entry)) continue;
      if ((soul ? fields : [entry]).some((field) => versionOf(field).value !== null)) this.shown++;
      this.items.push({ entry: slim(entry), soul, fields: fields.map(slim) });
    }
  }
}

function slim({ soul, key, state, value, certificate }: Served): SlimField {
  const given = certificate === undefined && guardianOf(soul) ? partsOf(value)?.['+'] : undefined;
  const text = given === undefined ? certificate : JSON.stringify(given);
  if (text === undefined || typeof value !== 'string') return new SlimField(soul, key, state, value);
  const [rest, at] = cut(value, text);
  if (at >= 0) return new SlimField(soul, key, state, rest, text, at);
  // The signature covers no spacing, so an envelope that has some is sent without it.
  const [plainRest, plainAt] = cut(JSON.stringify(partsOf(value)), text);
  return new SlimField(soul, key, state, plainRest, text, plainAt);
}
