/** Takes the items that a relay has sent through the pipeline, field by field. */
import type { Grant } from '../../certificate/types';
import type { Signatures } from '../../crypto/signatures';
import { partsOf } from '../../pipeline/envelope';
import { erasureOver } from '../../pipeline/erasing/erasures';
import { pointerOf, type Field, type Value } from '../../pipeline/field';
import type { Pipeline } from '../../pipeline/pipeline';
import { checkPublic } from '../../pipeline/public';
import { asRefusal, isPassing } from '../../support/errors';
import type { Events } from '../events';
import type { Clock } from '../host';
import type { Watches } from '../records/watches';
import { nameOf } from '../records/watch';
import { guardianOf } from '../wire/graph';
import type { Authors } from './authors';
import type { Item, SlimField } from './packing';
import type { FeedHost } from './types';
import type { Version } from './versions';
import type { FetchedItem, Window } from './window';

/** As history from a trusted relay. Nobody else is sent these fields, so their signatures are not worth remembering. */
const ORIGIN = { source: 'trusted', carrier: 'put' } as const;

/** Starting on a whole page at once would keep a browser from drawing, and its workers from verifying meanwhile. */
const ITEMS_AT_ONCE = 128;

export interface Judged {
  items: FetchedItem[];
  /** Some field is void by a record that the relay may have yet to hear, or could not be judged for now. */
  isWorthAskingAgain: boolean;
  /** The erasures that have kept fields out. The relay has yet to hear of them. */
  erasuresMet: Map<string, Field>;
}

export class ItemJudge {
  constructor(
    private readonly window: Window,
    private readonly authors: Authors,
    private readonly pipeline: Pipeline,
    private readonly signatures: Signatures,
    private readonly watches: Watches,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly host: Pick<FeedHost, 'look'>,
  ) {}

  async judge(items: Item<SlimField>[]): Promise<Judged> {
    const judged: Judged = { items: [], isWorthAskingAgain: false, erasuresMet: new Map() };
    const all = items.flatMap(({ entry, fields }) => [entry, ...fields]);
    const held = await Promise.resolve(this.host.look(all)).catch(() => undefined);
    // Storage that cannot be read may have an erasure.
    if (!held) return { ...judged, isWorthAskingAgain: true };
    const isOpen = (field: Field): boolean => {
      const erasure = erasureOver(field, held);
      if (erasure) judged.erasuresMet.set(nameOf(erasure), erasure);
      return !erasure;
    };
    const judgeItem = async ({ entry, soul, fields }: Item<SlimField>): Promise<void> => {
      if (!isOpen(entry)) return;
      const [first, ...rest] = await Promise.all(
        [entry, ...fields.filter(isOpen)].map((field) => this.#judge(entry.key, field, judged)),
      );
      if (!first) return;
      const isItsNode = soul !== undefined && pointerOf(first.value) === soul;
      const passed = isItsNode ? rest.filter((version) => version !== undefined) : [];
      judged.items.push({ entry: first, soul: pointerOf(first.value), fields: passed });
    };
    const waiting = items.values();
    const judgeInTurn = async (): Promise<void> => {
      for (const item of waiting) await judgeItem(item);
    };
    await Promise.all(items.slice(0, ITEMS_AT_ONCE).map(judgeInTurn));
    return judged;
  }

  #textOf(envelope: Value, { certificate }: SlimField, grant: Grant): string {
    return certificate === grant.wire ? grant.wire : JSON.stringify(partsOf(envelope)?.['+']);
  }

  async #judge(itemKey: string, slim: SlimField, judged: Judged): Promise<Version<SlimField> | undefined> {
    const { authors, watches, events } = this;
    const known = this.window.sameAs(itemKey, slim);
    if (known && this.window.counts(known)) return known;
    const { soul, key, state } = slim;
    const field = { soul, key, state, value: slim.value };
    const owner = guardianOf(soul);
    if (!owner) {
      const error = await checkPublic(field, this.signatures).catch(asRefusal);
      return error
        ? void events.reject({ error, soul, key }, 'trusted')
        : { field: slim, value: field.value };
    }
    // A plugin relay sends nothing before its date, so this device's clock does not hold it back.
    const terms = { now: this.clock.now(), origin: ORIGIN, horizon: Infinity };
    const judgement = await this.pipeline.judge(field, owner, terms);
    if (judgement.ok) {
      const { value, writer, grant } = judgement.write;
      // A saved field is held to the records by the part that was cut out, so that must be its very certificate.
      if (slim.certificate !== (grant && this.#textOf(field.value, slim, grant))) return undefined;
      return { field: slim, value, writer, author: grant && (await authors.of(grant, writer, watches)) };
    }
    const { hidden, writer, stage, error } = judgement;
    if (hidden) await authors.of(hidden, writer!, watches);
    judged.isWorthAskingAgain ||= hidden !== undefined || stage === 'revocation' || isPassing(error);
    return void events.reject({ ...judgement, soul, key }, 'trusted');
  }
}
