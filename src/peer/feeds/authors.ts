/** The writers of a feed's fields, each under one certificate, and what the records hold against them. */
import type { Grant } from '../../certificate/types';
import { Reading, whenLoaded, type Records } from '../../pipeline/records';
import { isSameStanding, standingOf, UNKNOWN_STANDING, type Standing } from '../../pipeline/standing';
import type { Watches } from '../records/watches';

export interface Author {
  grant: Grant;
  writer: string;
  standing: Standing;
}

/** A chain's id is that of its last link's body, which chains from other issuers can share. */
export function shortNameOf({ links }: Grant): string {
  return links.map(({ id, signature }) => id.slice(0, 12) + signature.slice(0, 16)).join('');
}

export class Authors {
  readonly #all = new Map<string, { author: Author; loaded: Promise<Author> }>();

  constructor(private readonly watches: Watches) {}

  /** Resolves once the author's standing has been read from `records`. */
  of(grant: Grant, writer: string, records: Records): Promise<Author> {
    const name = `${writer} ${shortNameOf(grant)}`;
    let known = this.#all.get(name);
    if (!known) {
      const author = { grant, writer, standing: UNKNOWN_STANDING };
      this.#all.set(name, (known = { author, loaded: this.#read(author, records).then(() => author) }));
    }
    return known.loaded;
  }

  /** Reads every standing again. Calls back for each that has changed, without waiting for the others' records. */
  review(onChanged: () => void): void {
    for (const { loaded } of this.#all.values())
      void loaded.then(async (author) => (await this.#read(author, this.watches)) && onChanged());
  }

  /** Keeps the records that these authors depend on in the table of watches. */
  useWatches(): void {
    for (const { author } of this.#all.values()) {
      try {
        standingOf(author.grant, author.writer, 'write', new Reading(this.watches.unsettled));
      } catch {
        // A list whose name is too long has no watch.
      }
    }
  }

  /** Resolves with whether the standing has changed. It is set as it is read, so an earlier reading cannot undo a later one. */
  async #read(author: Author, records: Records): Promise<boolean> {
    const update = (standing: Standing): boolean => {
      const hasChanged = !isSameStanding(author.standing, standing);
      author.standing = standing;
      return hasChanged;
    };
    const read = (reading: Reading): boolean => {
      const standing = standingOf(author.grant, author.writer, 'write', reading);
      return !reading.loading.length && update(standing);
    };
    return whenLoaded(records, read).catch(() => update(UNKNOWN_STANDING));
  }
}
