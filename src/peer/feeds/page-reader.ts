/** Reads a list from a relay that serves feeds: a page in one round trip, and then each item that changes. */
import type { Address } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { signal } from '../../support/async';
import { fromAck, isPassing, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isNumber, listOf, textOf } from '../../support/json';
import { within } from '../clock';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import type { Renewals } from '../reads/renewals';
import type { Lookups } from '../records/lookups';
import { newId, type Control, type Message } from '../wire/message';
import { Doubts } from './erasing/doubts';
import type { ItemJudge } from './item-judge';
import { PAGE_DOUBTS, PAGE_ITEMS, unpackItem, type Item, type SlimField } from './packing';
import { Reader } from './reader';
import type { SavedItems } from './saved-items';
import type { Window } from './window';

/** A relay that sends a void field is asked again after each of these, by when it may have heard the record. */
const RETRIES_MS = [100, 400, 1500, 5000, 15_000];
/** A device's store may never open. After this long, the relay is asked without knowing what is saved. */
const SAVED_PATIENCE_MS = 3000;

interface Page {
  items: Item<SlimField>[];
  /** How many shown items it stands for, with those that the reader has already. */
  count: number;
  reached?: string;
  isAtEnd: boolean;
  /** The reader's fingerprints that fit none of its items. */
  unknown: Set<unknown>;
}

function bySoul(places: Address[]): string[][] {
  const keys = new Map<string, Set<string>>();
  for (const { soul, key } of places) keys.set(soul, (keys.get(soul) ?? new Set<string>()).add(key));
  return [...keys].map(([soul, own]) => [soul, ...own]);
}

export class PageReader extends Reader {
  /** The relay cannot serve this list as a feed. */
  readonly onDeclined = new Hook();
  /** The relay has sent something that this erasure closes. */
  readonly onErasureMet = new Hook<[erasure: Field]>();
  /** What the relay knows this feed by. */
  readonly name = newId();
  readonly doubts = new Doubts(this.window);
  #awaited?: { id: string; fire: (page: Page) => void };
  #retries = 0;
  #cancelRetry?: () => void;

  constructor(
    window: Window,
    private readonly relay: Connection,
    private readonly saved: SavedItems,
    private readonly judge: ItemJudge,
    private readonly lookups: Lookups,
    private readonly renewals: Renewals,
    private readonly clock: Clock,
  ) {
    super(window);
  }

  /** Hears a page, or an update. `certificates` are those that the relay has sent on this socket. */
  hear(body: Control, certificates: ReadonlyMap<string, string>): void {
    if (body.isDeclined) return this.onDeclined.call();
    if (body.isStale) return this.restart();
    const items = listOf(body.items).flatMap((packed) => {
      try {
        return unpackItem(packed, this.window.soul, certificates);
      } catch {
        // Like a forged item, a damaged one is left out, and the rest of its page counts.
        return [];
      }
    });
    for (const item of items) this.doubts.settle(item);
    if (body.page === undefined) return void this.#take(items).catch(report);
    const [count, reached] = [isNumber(body.count) ? body.count : 0, textOf(body.reached)];
    const [isAtEnd, unknown] = [!reached || body.isAtEnd === true, new Set(listOf(body.unknown))];
    if (body.page === this.#awaited?.id) this.#awaited.fire({ items, count, reached, isAtEnd, unknown });
  }

  /** A record or a right has changed, which is a new reason to ask. */
  override restart(): void {
    this.#retries = 0;
    super.restart();
  }

  override stop(): void {
    if (!this.isStopped && this.relay.open) this.relay.tell({ op: 'unfeed', feed: this.name });
    super.stop();
    this.#cancelRetry?.();
  }

  override retreat(key: string): void {
    super.retreat(key);
    this.doubts.reopen(key);
  }

  /** The next page is on its way while the last two are verified. */
  protected async pass(): Promise<void> {
    await within(this.clock, SAVED_PATIENCE_MS, this.saved.fill());
    const taking: Promise<void>[] = [];
    for (let lacking = this.lacking; lacking > 0;) {
      const page = await this.#askForPage(Math.min(lacking, PAGE_ITEMS));
      if (!page) break;
      [this.reached, this.isAtEnd] = [page.reached, page.isAtEnd];
      taking.push(this.#take(page.items).catch(report));
      lacking -= page.count;
      const isLast = lacking <= 0 || this.isAtEnd || this.isStopped;
      await Promise.all(taking.splice(0, isLast ? Infinity : taking.length - 1));
      if (isLast) lacking = this.lacking;
    }
    const doubts = this.doubts.take(this.isAtEnd ? undefined : this.reached);
    while (doubts.length) await this.#askUntilAnswered({ doubts: bySoul(doubts.splice(-PAGE_DOUBTS)) });
  }

  async #askForPage(count: number): Promise<Page | undefined> {
    const { window, reached: after } = this;
    const salt = Math.floor(Math.random() * 2 ** 31);
    const had = [...window.fingerprints(after, count, salt)].slice(0, 2 * PAGE_ITEMS);
    const known = had.map(([fingerprint]) => fingerprint);
    this.doubts.reopen(after);
    const answer = await this.#askUntilAnswered({ ...window.span, after, count, salt, known });
    if (!answer || !('items' in answer)) return answer && void this.onDeclined.call();
    for (const [fingerprint, item] of had) if (!answer.unknown.has(fingerprint)) this.doubts.settle(item);
    return answer;
  }

  /** Resolves with a page, or with the last ordinary answer once its fields have entered the host. */
  async #askUntilAnswered(question: Control): Promise<Page | Message | undefined> {
    const { window, relay, lookups } = this;
    while (!this.isStopped) {
      const [lookup, page] = [lookups.open(relay, 'answer'), signal<Page>()];
      this.#awaited = { id: lookup.id, fire: page.fire };
      const feed = { name: this.name, ...question };
      relay.transport.send({ '#': lookup.id, get: { '#': window.soul }, feed });
      // The lookup ends with a refusal, with an ordinary answer, or with nothing if the socket closes.
      const answer = await Promise.race([page.promise, lookup.done.promise]);
      lookups.close(lookup);
      if (!answer || 'items' in answer || !answer.err) return answer;
      const error = fromAck(answer.err);
      if (!isPassing(error)) throw error;
      await this.renewals.turn(relay);
    }
    return undefined;
  }

  async #take(given: Item<SlimField>[]): Promise<void> {
    const { items, isWorthAskingAgain, erasuresMet } = await this.judge.judge(given);
    this.saved.save(items.flatMap((item) => this.window.take(item) ?? []));
    for (const erasure of erasuresMet.values()) this.onErasureMet.call(erasure);
    const delay = RETRIES_MS[this.#retries];
    if (!isWorthAskingAgain || this.isStopped || this.#cancelRetry || delay === undefined) return;
    this.#retries++;
    this.#cancelRetry = this.clock.after(delay, () => {
      this.#cancelRetry = undefined;
      super.restart();
    });
  }
}
