/** The one exception to a protection: peers need the blocklists and groups that an owner's certificates name, to judge writes. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { pointerOf, type Field } from '../../pipeline/field';
import { isListPart } from '../../pipeline/records/kinds';
import { Reading } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import { nameOf, type Watch } from '../records/watch';
import type { Watches } from '../records/watches';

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

  /** Whether a field is an entry of such a list, or a pointer on the way to one. */
  includes(field: Field, value: unknown): boolean {
    const isEntry = isPublicKey(field.key) && isListPart(field) && !pointerOf(value);
    const namer = isEntry && this.watches.kinds.namerOf(field.soul);
    if (namer && this.#placesOf(namer).has(field.soul)) return true;
    const fits = ({ key }: Watch): boolean => (key ? pointerOf(value) !== undefined : isEntry);
    return this.watches
      .covering(field)
      .some((watch) => watch.namedBy && fits(watch) && this.#placesOf(watch.namedBy).has(nameOf(watch)));
  }

  #placesOf(grant: Grant): Set<string> {
    const known = this.#places.get(grant);
    if (known) return known;
    const trail = new Trail(this.watches);
    for (const { issuer, write, read, group, invitesTo } of grant.links) {
      for (const list of [...write.blocklists, ...read.blocklists]) trail.blocklist(list, issuer, grant);
      const path = issuer === grant.owner && (group ?? invitesTo);
      const soul = path && trail.group(path, issuer, grant, issuer);
      if (soul) trail.places.add(soul);
    }
    this.reading.loading.push(...trail.loading);
    this.#places.set(grant, trail.places);
    return trail.places;
  }
}
