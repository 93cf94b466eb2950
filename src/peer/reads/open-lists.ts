/**
 * The exceptions to a protection. To judge a write, a peer needs its writer's entries in the groups and blocklists that
 * the owner's certificates name, and the pointers on the way to those. It gets them one key at a time, and no list.
 */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { isWhollyProtected } from '../../pipeline/read';
import { Reading } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import type { Place } from '../host';
import { nameOf } from '../records/watch';
import type { Watches } from '../records/watches';
import type { Access } from './access';

/** Follows a certificate's lists afresh, and collects the places that its issuers' own word leads to. */
class Trail extends Reading {
  readonly places = new Set<string>();

  override watch(soul: string, key?: string, _?: Grant, listOf?: string): void {
    super.watch(soul, key);
    if (listOf && ownerOf(soul) === listOf) this.places.add(nameOf({ soul, key }));
  }
}

/** Answers for one moment, which is valid once `reading` has loaded. */
export class OpenLists {
  readonly #places = new Map<Grant, Set<string>>();

  constructor(
    private readonly watches: Watches,
    private readonly reading: Reading,
  ) {}

  /** Whether a reader may see a whole group: they are in it, and may read something of its owner's. */
  isListable(soul: string, { reader, usable }: Access): boolean {
    if (!usable.length || !this.watches.isGroup(soul) || !this.#isList(soul)) return false;
    this.reading.watch(soul, reader);
    return this.watches.valueOf(soul, reader) === true;
  }

  /** Whether a reader may watch one key: an entry of a list, or a pointer on the way to one. */
  isWatchable(place: Required<Place>, { owner, reader, usable }: Access): boolean {
    const { soul, key } = place;
    if (isPublicKey(key) && this.#isList(soul))
      return key === reader || usable.length > 0 || !isWhollyProtected(this.watches, owner);
    return this.isOnTheWay(place);
  }

  isOnTheWay(place: Required<Place>): boolean {
    const namer = this.watches.covering(place).find(({ key }) => key === place.key)?.namedBy;
    return namer !== undefined && this.#placesOf(namer).has(nameOf(place));
  }

  #isList(soul: string): boolean {
    const namer = this.watches.kinds.namerOf(soul);
    return namer !== undefined && this.#placesOf(namer).has(soul);
  }

  #placesOf(grant: Grant): Set<string> {
    const known = this.#places.get(grant);
    if (known) return known;
    const trail = new Trail(this.watches, this.reading.loading);
    for (const { issuer, write, read, group, invitesTo } of grant.links) {
      for (const list of [...write.blocklists, ...read.blocklists]) trail.blocklist(list, issuer, grant);
      const path = issuer === grant.owner && (group ?? invitesTo);
      const soul = path && trail.group(path, issuer, grant, issuer);
      if (soul) trail.places.add(soul);
    }
    this.#places.set(grant, trail.places);
    return trail.places;
  }
}
