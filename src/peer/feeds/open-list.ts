/** One list while a feed is reading it: its window, the sources that fill it, and the status that follows from them. */
import type { Signatures } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import type { Pipeline } from '../../pipeline/pipeline';
import type { CertifyError } from '../../support/errors';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Events } from '../events';
import type { Clock, Holdings, Role } from '../host';
import type { Renewals } from '../reads/renewals';
import type { Sender } from '../reads/sender';
import type { Lookups } from '../records/lookups';
import type { Watches } from '../records/watches';
import { toGraph } from '../wire/graph';
import { Authors } from './authors';
import { ItemJudge } from './item-judge';
import { PageReader } from './page-reader';
import { PlainReader, readingFrom } from './plain-reader';
import type { Reader } from './reader';
import { SavedItems } from './saved-items';
import type { FeedHost, FeedSnapshot, FeedStatus, KeySpan } from './types';
import { Window } from './window';

/** The parts of a peer that its feeds read with. */
export interface FeedParts {
  host: FeedHost;
  holdings: Holdings;
  pipeline: Pipeline;
  signatures: Signatures;
  watches: Watches;
  connections: Connections;
  lookups: Lookups;
  renewals: Renewals;
  sender: Sender;
  events: Events;
  clock: Clock;
  role: Role;
  isPending: (field: Field) => boolean;
}

export class OpenList {
  readonly window: Window;
  readonly authors: Authors;
  readonly #saved: SavedItems;
  readonly #judge: ItemJudge;
  readonly #relays = new Map<Connection, Reader>();
  /** Reads the host's own storage, which is needed only when no relay serves the feed. */
  #stored?: Reader;
  #isStopped = false;
  #hasSaved = false;
  #wasFull = false;

  constructor(
    soul: string,
    span: KeySpan,
    size: number,
    private readonly parts: FeedParts,
    private readonly onChanged: () => void,
  ) {
    const { host, holdings, pipeline, signatures, watches, connections, events, clock } = parts;
    const window = (this.window = new Window(soul, span, size, holdings, watches, parts.isPending));
    window.onChanged.add(onChanged);
    window.onTrimmed.add((key) => this.#readers().forEach((reader) => reader.retreat(key)));
    window.onTouched.add((key) => {
      for (const reader of this.#relays.values()) if (reader instanceof PageReader) reader.doubts.touch(key);
    });
    this.authors = new Authors(watches);
    this.#judge = new ItemJudge(window, this.authors, pipeline, signatures, watches, events, clock, host);
    this.#saved = new SavedItems(window, host.store(), this.authors, pipeline.certificates, watches, host);
    void this.#start(this.#saved).then(() => (this.#hasSaved = window.view().items.length > 0));
    for (const relay of connections.trusted()) if (!relay.session.isSettling) this.connect(relay);
    void Promise.resolve(connections.starting()).then(() => this.#readStoredIfAlone());
  }

  snapshot(): FeedSnapshot {
    this.window.trim();
    const view = this.window.view();
    const isFull = view.items.length >= this.window.size;
    if (this.#wasFull && !isFull) for (const reader of this.#relays.values()) reader.hearShortage();
    this.#wasFull = isFull;
    for (const reader of this.#readers()) void reader.fill();
    const relays = [...this.#relays.values()];
    const error = relays.some(({ isComplete }) => isComplete) ? undefined : relays.find(isRefused)?.error;
    const hasMore =
      view.hasMore || (this.window.size < Infinity && relays.some(({ hasUnread }) => hasUnread));
    return { ...view, hasMore, status: this.#statusOf(relays, error, view.items.length > 0), error };
  }

  widen(size: number): void {
    this.window.size = size;
    this.#hasSaved &&= !this.#relays.size;
    for (const reader of this.#readers()) reader.isComplete = false;
  }

  /** A trusted relay has told its terms, or has shown that it tells none. */
  connect(relay: Connection): void {
    const { lookups, renewals, sender, clock, role } = this.parts;
    if (this.#relays.has(relay)) return;
    // What a peer serves to others has to be at its host.
    if (!relay.session.servesFeeds || role.serves()) return this.#readPlainly(relay);
    const reader = new PageReader(this.window, relay, this.#saved, this.#judge, lookups, renewals, clock);
    reader.onErasureMet.add((erasure) => void sender.send({ put: toGraph([erasure]) }, relay));
    reader.onDeclined.add(() => this.#readPlainly(relay));
    this.#relays.set(relay, reader);
    void this.#start(reader);
  }

  disconnect(relay: Connection): void {
    this.#relays.get(relay)?.stop();
    this.#relays.delete(relay);
    this.#readStoredIfAlone();
    this.onChanged();
  }

  pageReaderAt(relay: Connection): PageReader | undefined {
    const reader = this.#relays.get(relay);
    return reader instanceof PageReader ? reader : undefined;
  }

  /** This reader's rights at a relay have changed. */
  askAgain(relay: Connection): void {
    this.#relays.get(relay)?.restart();
  }

  /** A record has changed. A relay may have another value for a place whose writer it bears on. */
  review(): void {
    this.authors.review(() => {
      this.window.reconsider();
      for (const relay of this.#relays.keys()) this.pageReaderAt(relay)?.restart();
    });
  }

  stop(): void {
    this.#isStopped = true;
    for (const reader of this.#readers()) reader.stop();
  }

  #statusOf(relays: Reader[], error: CertifyError | undefined, hasItems: boolean): FeedStatus {
    if (error) return 'refused';
    if (relays.some(({ isComplete }) => isComplete)) return 'current';
    const isOver = (reader?: Reader): boolean =>
      reader !== undefined && (reader.isComplete || isRefused(reader));
    if (!isOver(this.#saved)) return 'loading';
    // With a relay to wait for, a device that has nothing is still loading.
    const isAllThatThereIs = isOver(this.#stored) && (!relays.length || hasItems);
    return this.#hasSaved || isAllThatThereIs ? 'cached' : 'loading';
  }

  #readers(): Reader[] {
    return [this.#saved, ...(this.#stored ? [this.#stored] : []), ...this.#relays.values()];
  }

  #start(reader: Reader): Promise<void> {
    reader.onProgress.add(this.onChanged);
    return reader.fill();
  }

  #readPlainly(relay: Connection): void {
    const { holdings, lookups, renewals } = this.parts;
    const reader = new PlainReader(this.window, holdings, readingFrom(relay, lookups, renewals));
    this.#relays.get(relay)?.stop();
    this.#relays.set(relay, reader);
    void this.#start(reader);
    this.#readStored();
  }

  #readStoredIfAlone(): void {
    if (!this.parts.connections.trusted().length) this.#readStored();
  }

  #readStored(): void {
    const { holdings, host } = this.parts;
    if (this.#stored || this.#isStopped) return;
    // The host's storage takes a read for each item, which would hold up the saved items.
    const saved = this.#saved.fill();
    this.#stored = new PlainReader(this.window, holdings, (soul) => saved.then(() => host.loadStored(soul)));
    void this.#start(this.#stored);
  }
}

const isRefused = ({ error }: Reader): boolean => error !== undefined;
