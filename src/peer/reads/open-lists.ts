/**
 * The exceptions to a protection. To judge a write, a peer needs its writer's entries in the groups and blocklists that
 * the owner's certificates name, the pointers on the way to those, and any erasure that closes them. It gets them one key
 * at a time, and no list.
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
  readonly erasurePlaces = new Set<string>();

  override watch(soul: string, key?: string, _?: Grant, listOf?: string): void {
    super.watch(soul, key);
    if (listOf && ownerOf(soul) === listOf) this.places.add(nameOf({ soul, key }));
  }

  override watchForErasure(place: Required<Place>, _?: Grant, listOf?: string): void {
    super.watch(place.soul, place.key);
    if (ownerOf(place.soul) === listOf) this.erasurePlaces.add(nameOf(place));
  }
}

/** Answers for one moment, which is valid once `reading` has loaded. */
export class OpenLists {
  readonly #trails = new Map<Grant, Trail>();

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

  /** Whether a reader may watch one key: an entry of a list, or a place on the way to one or above it. */
  isWatchable(place: Required<Place>, { owner, reader, usable }: Access): boolean {
    const { soul, key } = place;
    if (isPublicKey(key) && this.#isList(soul))
      return key === reader || usable.length > 0 || !isWhollyProtected(this.watches, owner);
    return this.mayCloseList(place);
  }

  isOnTheWay(place: Required<Place>): boolean {
    return this.#trailThrough(place)?.places.has(nameOf(place)) === true;
  }

  /** Whether an erasure in this place would close a list, or the way to one. */
  mayCloseList(place: Required<Place>): boolean {
    return this.isOnTheWay(place) || this.#trailThrough(place)?.erasurePlaces.has(nameOf(place)) === true;
  }

  #trailThrough(place: Required<Place>): Trail | undefined {
    const namer = this.watches.covering(place).find(({ key }) => key === place.key)?.namedBy;
    return namer && this.#trailOf(namer);
  }

  #isList(soul: string): boolean {
    const namer = this.watches.kinds.namerOf(soul);
    return namer !== undefined && this.#trailOf(namer).places.has(soul);
  }

  #trailOf(grant: Grant): Trail {
    const known = this.#trails.get(grant);
    if (known) return known;
    const trail = new Trail(this.watches, this.reading.loading);
    for (const { issuer, write, read, group, invitesTo } of grant.links) {
      for (const list of [...write.blocklists, ...read.blocklists]) trail.blocklist(list, issuer, grant);
      const path = issuer === grant.owner && (group ?? invitesTo);
      const soul = path && trail.group(path, issuer, grant, issuer);
      if (soul) trail.places.add(soul);
    }
    this.#trails.set(grant, trail);
    return trail;
  }
}
