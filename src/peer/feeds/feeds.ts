/** A peer's feeds. It hands those that are reading the news that bears on them. */
import { isErasure } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import { naturalSoul } from '../../policy/location';
import { isRecord } from '../../support/json';
import type { Connection, Session } from '../connections/connection';
import { fieldsOf } from '../held';
import type { Control } from '../wire/message';
import { LiveFeed } from './feed';
import type { FeedParts, OpenList } from './open-list';
import { readingFrom } from './plain-reader';
import type { Feed } from './types';
import { versionOf } from './versions';

export class Feeds {
  readonly #reading = new Set<LiveFeed>();
  /** The certificates that a relay has sent on one socket, by the names that it gave them. */
  readonly #certificates = new WeakMap<Session, Map<string, string>>();
  #isReviewDue = false;

  constructor(private readonly parts: FeedParts) {}

  create(chain: unknown, options: unknown): Feed {
    return new LiveFeed(this.parts.host.pathOf(chain), options, this.parts, this.#reading).handle();
  }

  /** A list's keys, with those that hold `null`, which no feed shows. */
  async keysOf(chain: unknown): Promise<string[]> {
    const { host, holdings, connections, lookups, renewals } = this.parts;
    const path = host.pathOf(chain);
    let soul: string | undefined = path.soul;
    for (const key of path.keys) {
      await host.follow({ soul, key });
      const field = holdings.fieldAt(soul, key);
      soul = field ? pointerOf(versionOf(field).value) : naturalSoul(soul, key);
      if (!soul) return [];
    }
    await connections.starting();
    const readers = connections.trusted().map((relay) => readingFrom(relay, lookups, renewals));
    await Promise.all([host.loadStored(soul), ...readers.map((read) => read(soul))]);
    return fieldsOf(holdings, { soul })
      .flatMap((field) => (isErasure(field) ? [] : field.key))
      .sort();
  }

  lists(): OpenList[] {
    return [...this.#reading].flatMap(({ list }) => list ?? []);
  }

  /** A field has come to the host, has left it, or is no longer pending. */
  hear(field: Field): void {
    if (!this.#reading.size) return;
    for (const feed of this.#reading) feed.hear(field);
    const { watches, role, connections } = this.parts;
    if (!watches.covering(field).length) return;
    this.reviewSoon();
    // The user's own entry in a list may be what lets them read.
    if (field.key === role.user()?.pub) for (const relay of connections.trusted()) this.askAgain(relay);
  }

  /** A relay has come or gone. */
  hearRelays(): void {
    for (const feed of this.#reading) feed.hearRelays();
  }

  /** Many records may come together, and share one review. */
  reviewSoon(): void {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    this.parts.clock.soon(() => {
      this.#isReviewDue = false;
      for (const list of this.lists()) list.review();
    });
  }

  /** What a relay lets this reader have has changed. An item may lie in any owner's graph, so every list asks. */
  askAgain(relay: Connection): void {
    for (const list of this.lists()) list.askAgain(relay);
  }

  hearItems(body: Control, from: Connection): void {
    if (!from.trusted) return;
    const known = body.isFirst ? undefined : this.#certificates.get(from.session);
    const certificates = known ?? new Map<string, string>();
    this.#certificates.set(from.session, certificates);
    for (const [name, text] of Object.entries(isRecord(body.certificates) ? body.certificates : {}))
      if (typeof text === 'string') certificates.set(name, text);
    const readers = this.lists().map((list) => list.pageReaderAt(from));
    const reader = readers.find((each) => each?.name === body.feed);
    // A feed's end can overtake its first read.
    if (reader) reader.hear(body, certificates);
    else from.tell({ op: 'unfeed', feed: body.feed });
  }
}
