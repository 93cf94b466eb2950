/** Which certified fields are at hand or hidden, by writer and certificate, so that a record finds those that it bears on. */
import type { Grant } from '../../certificate/types';
import type { Field } from '../../pipeline/field';
import type { Standing } from '../../pipeline/standing';
import { BoundedMap, detached } from '../../support/bounded-map';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Place } from '../host';
import { nameOf, weightOf } from '../records/watch';
import { bytesOf, isSameWrite } from '../wire/graph';

const PLACE_BYTES = 512;

/** A place whose field a block or a group hides. The field is kept if storage may not have it. */
export interface Hidden extends Required<Place> {
  field?: Field;
}

/** One writer's fields under one certificate, which all stand or fall by the same records. */
export interface Holding {
  grant: Grant;
  writer: string;
  /** By soul and key: the date of the field. One that has since been replaced is found out by that. */
  shown: Map<string, Map<string, number>>;
  hidden: Map<string, Hidden>;
  /** Some of its hidden places have left the table. */
  hasForgotten?: boolean;
  /** The standing that its fields were last reviewed by. */
  standing?: Standing;
  /** The nodes that have turned out to be another kind of list since then. */
  relisted?: Set<string>;
  /** How many of its reviews are putting places right. Those may hide a place again, and must find its standing here. */
  reviews: number;
  /** Fields that have yet to be reviewed. */
  fresh: Field[];
  /** The places of those of its fields that may lift a restriction. */
  permits: Map<string, Required<Place>>;
}

function addTo<K, V>(index: Map<K, Set<V>>, key: K, value: V): void {
  index.set(key, (index.get(key) ?? new Set<V>()).add(value));
}

export class Ledger {
  readonly #holdings = new Map<string, Holding>();
  /** By each key and certificate id that a record could name. */
  readonly #bySubject = new Map<string, Set<Holding>>();
  readonly #byIssuer = new Map<string, Set<Holding>>();
  /** The hidden places that only others' subscriptions need, oldest first. */
  readonly #hidden = new BoundedMap<Hidden, Holding>(TABLE_SIZES.hiddenBytes, (place, holding) =>
    this.#evict(place, holding),
  );
  #latest?: Holding;

  /** `isAtHand` says whether a place's field would be in memory if it counted. Such a place is never forgotten. */
  constructor(private readonly isAtHand: (place: Required<Place>) => boolean) {}

  all(): Holding[] {
    return [...this.#holdings.values()];
  }

  holdingOf(grant: Grant, given: string): Holding {
    if (this.#latest?.grant === grant && this.#latest.writer === given) return this.#latest;
    const name = nameOfHolding(grant, given);
    let holding = this.#holdings.get(name);
    if (!holding) {
      const writer = detached(given);
      holding = {
        grant,
        writer,
        shown: new Map(),
        hidden: new Map(),
        reviews: 0,
        fresh: [],
        permits: new Map(),
      };
      this.#holdings.set(detached(name), holding);
      for (const subject of subjectsOf(holding)) addTo(this.#bySubject, subject, holding);
      for (const { issuer } of grant.links) addTo(this.#byIssuer, issuer, holding);
    }
    return (this.#latest = holding);
  }

  /** The holdings that a record with this key can bear on. */
  about(subject: string): Iterable<Holding> {
    return this.#bySubject.get(subject) ?? [];
  }

  issuedBy(issuer: string): Iterable<Holding> {
    return this.#byIssuer.get(issuer) ?? [];
  }

  show(holding: Holding, { soul, key, state }: Field): void {
    const keys = holding.shown.get(soul);
    if (keys) keys.set(key, state);
    else holding.shown.set(soul, new Map([[key, state]]));
  }

  unshow(holding: Holding, place: Required<Place>): void {
    const keys = holding.shown.get(place.soul);
    if (keys?.delete(place.key) && !keys.size) holding.shown.delete(place.soul);
    holding.permits.delete(nameOf(place));
  }

  /** Returns whether the place is new among the hidden. */
  hide(holding: Holding, place: Hidden): boolean {
    const name = nameOf(place);
    const known = holding.hidden.get(name);
    if (known && !place.field) return false;
    if (known) this.#hidden.delete(known);
    holding.hidden.set(name, place);
    if (!this.isAtHand(place)) this.#makeForgettable(place, holding);
    return !known;
  }

  /** The place stays hidden, but this field is no longer kept for it, nor listed as shown. */
  forget(holding: Holding, field: Field): void {
    const known = holding.hidden.get(nameOf(field));
    if (known && isSameWrite(field, known.field)) known.field = undefined;
    if (holding.shown.get(field.soul)?.get(field.key) === field.state) this.unshow(holding, field);
  }

  takeHidden(holding: Holding, isWanted: (place: Hidden) => boolean): Hidden[] {
    const places = [...holding.hidden.values()].filter(isWanted);
    for (const place of places) {
      holding.hidden.delete(nameOf(place));
      this.#hidden.delete(place);
    }
    return places;
  }

  /** Lets go of the holding's places that are leaving memory. */
  keepOnly(holding: Holding, stays: (place: Required<Place>) => boolean): void {
    for (const [soul, keys] of holding.shown)
      for (const key of keys.keys()) if (!stays({ soul, key })) this.unshow(holding, { soul, key });
    for (const place of [...holding.hidden.values()])
      if (!stays(place) && !this.#hidden.get(place)) this.#makeForgettable(place, holding);
    this.dropIfEmpty(holding);
  }

  dropIfEmpty(holding: Holding): void {
    const { grant, writer, shown, hidden, hasForgotten, fresh, reviews } = holding;
    const name = nameOfHolding(grant, writer);
    if (
      shown.size ||
      hidden.size ||
      hasForgotten ||
      fresh.length ||
      reviews ||
      this.#holdings.get(name) !== holding
    )
      return;
    if (this.#latest === holding) this.#latest = undefined;
    this.#holdings.delete(name);
    const leave = (index: Map<string, Set<Holding>>, key: string): void => {
      if (index.get(key)?.delete(holding) && !index.get(key)?.size) index.delete(key);
    };
    for (const subject of subjectsOf(holding)) leave(this.#bySubject, subject);
    for (const { issuer } of grant.links) leave(this.#byIssuer, issuer);
  }

  #evict(place: Hidden, holding: Holding): void {
    if (this.isAtHand(place)) return;
    holding.hidden.delete(nameOf(place));
    holding.hasForgotten = true;
  }

  #makeForgettable(place: Hidden, holding: Holding): void {
    const bytes = PLACE_BYTES * weightOf(nameOf(place)) + (place.field ? bytesOf([place.field]) : 0);
    this.#hidden.set(place, holding, bytes);
  }
}

/** Two owners' stock certificates can have one id, and two chains one last link. */
function nameOfHolding({ links }: Grant, writer: string): string {
  return `${writer} ${links.map(({ issuer, id }) => issuer + id).join()}`;
}

function subjectsOf({ grant: { links }, writer }: Holding): string[] {
  return [writer, ...links.map(({ id }) => id), ...links.slice(1).map(({ issuer }) => issuer)];
}
