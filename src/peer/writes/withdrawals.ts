/** Applies the records to what a peer holds already: a field that they void leaves, and comes back if a block or a removal is lifted. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { isErasure, namedWriter, plainValue } from '../../pipeline/envelope';
import { erasureOver } from '../../pipeline/erasing/erasures';
import type { Field } from '../../pipeline/field';
import { effectOf, isRecordField } from '../../pipeline/records/kinds';
import { isRecordSoul, Reading, whenLoaded } from '../../pipeline/records';
import {
  isGood,
  isSameStanding,
  isSuspended,
  mayReturn,
  standingOf,
  validityOf,
} from '../../pipeline/standing';
import { isUndatedWayPointer } from '../../pipeline/way-pointers';
import { report } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Events } from '../events';
import { isNewer } from '../held';
import type { Clock, Display, Holdings, Place } from '../host';
import { nameOf, type Watch } from '../records/watch';
import type { Watches } from '../records/watches';
import { guardianOf } from '../wire/graph';
import type { Admitted } from './admitted';
import { Ledger, type Hidden, type Holding } from './ledger';
import type { Restorer, Search } from './restorer';

/** Places that are dealt with before other work gets a turn. */
const TURN = 128;

const CODES = {
  blocked: 'blocked',
  revoked: 'revoked',
  removed: 'revoked',
  outsider: 'not-certificant',
} as const;

export class Withdrawals {
  /** Fields of this owner's count again, in places that are no longer listed. Subscribers have to ask for them. */
  readonly onForgottenReturned = new Hook<[owner: string]>();
  readonly #ledger = new Ledger(
    (place) => !this.held.holdsOnlyRecords || this.watches.covering(place).length > 0,
  );
  /** The reviews that are due. Each ends when its holding's records are right. */
  readonly #due = new Map<Holding, Promise<void>>();
  /** The reviews that have not yet put all their places right. */
  readonly #unfinished = new Set<Promise<unknown>>();
  /** The date of each lapsed pointer at hand, by its place's name. */
  readonly #lapsed = new Map<string, number>();
  /** The void fields whose places are being asked about, so that an answer with the same field starts no other search. */
  readonly #lookingBehind = new Set<string>();
  /** The owners whose hidden places are about to be checked against new erasures. */
  readonly #erasing = new Set<string>();

  constructor(
    private readonly display: Display,
    private readonly held: Holdings,
    private readonly watches: Watches,
    private readonly restorer: Restorer,
    private readonly events: Events,
    private readonly clock: Clock,
  ) {}

  /** Ends when the records that are at hand now have been applied to what this peer shows. */
  async applied(): Promise<void> {
    await Promise.allSettled(this.#due.values());
    await Promise.all(this.#unfinished);
  }

  /** Hears of each field that the host has taken in. */
  observe(field: Admitted): void {
    const { write } = field;
    if (write?.grant) this.track(field, write.grant, write.writer, write.value);
    if (isErasure(field)) this.#forgetErasedSoon(guardianOf(field.soul)!);
    this.#hearRecord(field);
  }

  /** A certified field has come to hand. The records may have changed since it was judged. */
  track(field: Field, grant: Grant, writer: string, value: unknown): void {
    const { soul, key, state } = field;
    if (this.held.stateOf(soul, key) !== state || isUndatedWayPointer(field, value)) return;
    const holding = this.#ledger.holdingOf(grant, writer);
    this.#ledger.show(holding, field);
    // What a flag does depends on its list, which may not be known yet.
    const isPermit =
      (isPublicKey(key) && value === true) || effectOf(field, { value, writer }, this.watches) === 'permits';
    if (isPermit) holding.permits.set(nameOf(field), { soul, key });
    if (holding.standing && isGood(holding.standing) && !this.#due.has(holding)) return;
    holding.fresh.push(field);
    const review = this.#schedule(holding);
    if (isPermit) this.watches.settle(field, review);
  }

  /** A field has been taken back, or erased. No unblocking may bring it back, and as a record it has ended. */
  retract(field: Field): void {
    for (const holding of this.#ledger.about(namedWriter(field.value) ?? ''))
      this.#ledger.forget(holding, field);
    if (!this.watches.covering(field).length) return;
    this.watches.observe(field);
    this.#hearRecord(field);
  }

  /** A relay that has yet to hear a record has sent a field that is void by it, and so not the one that counts. */
  lookBehind(field: Field): void {
    const { soul, key, state } = field;
    const name = `${state} ${nameOf(field)}`;
    if (!isNewer(this.held, field) || this.#lookingBehind.has(name)) return;
    this.#lookingBehind.add(name);
    void this.restorer.askAround({ soul, key, void: field }).finally(() => this.#lookingBehind.delete(name));
  }

  /** A field was kept out or kept back because its writer is blocked, or is no member. Returns whether that is new. */
  noteHidden({ soul, key }: Field, grant: Grant, writer: string): boolean {
    const holding = this.#ledger.holdingOf(grant, writer);
    const isNew = this.#ledger.hide(holding, { soul, key });
    if (!holding.standing || !isSuspended(holding.standing)) void this.#schedule(holding);
    return isNew;
  }

  /** A lapsed pointer in storage was passed over. If the cause can be undone, it comes back then. */
  noteLapsed(field: Field, grant: Grant, writer: string): void {
    try {
      const standing = standingOf(grant, writer, 'write', new Reading(this.watches.unsettled));
      if (isSuspended(standing)) this.noteHidden(field, grant, writer);
    } catch {
      // The signer's lists cannot be looked up, so there is no record to wait for.
    }
  }

  isLapsed(field: Field): boolean {
    return this.#lapsed.size > 0 && this.#lapsed.get(nameOf(field)) === field.state;
  }

  /** Takes a lapsed pointer out of the way of the value that it once replaced. */
  giveWay(pointer: Field): void {
    this.#lapsed.delete(nameOf(pointer));
    this.display.hide(pointer);
  }

  /** Keeps the watches that fields at hand depend on. A record that stays may keep further ones, so this goes round. */
  useWatches(isKept: (watch: Watch) => boolean): void {
    const stays = (place: Required<Place>): boolean =>
      !this.held.holdsOnlyRecords || this.watches.covering(place).some(isKept);
    const isInUse = (holding: Holding): boolean =>
      !this.held.holdsOnlyRecords ||
      holding.hidden.size > 0 ||
      holding.hasForgotten ||
      placesIn(holding).some(stays);
    const idle = new Set(this.#ledger.all());
    for (let before; before !== idle.size;) {
      before = idle.size;
      for (const holding of idle) if (isInUse(holding) && idle.delete(holding)) this.#useWatchesOf(holding);
    }
    if (!this.held.holdsOnlyRecords) return;
    for (const holding of this.#ledger.all())
      if (!this.#due.has(holding)) this.#ledger.keepOnly(holding, stays);
  }

  /** A path may now lead to another list. */
  reviewAll(issuer: string): void {
    for (const holding of this.#ledger.issuedBy(issuer)) void this.#schedule(holding);
  }

  /** A node has turned out to be another kind of list, so others of a blocked writer's entries there outlive the block. */
  reviewList(soul: string): Promise<void> | undefined {
    const reviews: Promise<void>[] = [];
    for (const holding of this.#ledger.issuedBy(guardianOf(soul) ?? '')) {
      const { standing, shown, hidden } = holding;
      const isUnaffected = standing && !standing.blocked && !this.#due.has(holding);
      if (isUnaffected || !(shown.has(soul) || hidden.size)) continue;
      (holding.relisted ??= new Set()).add(soul);
      reviews.push(this.#schedule(holding));
    }
    return reviews.length ? Promise.all(reviews).then(() => undefined) : undefined;
  }

  /** The erasures of one turn share a look at the hidden places. */
  #forgetErasedSoon(owner: string): void {
    if (this.#erasing.has(owner)) return;
    this.#erasing.add(owner);
    this.clock.soon(() => {
      this.#erasing.delete(owner);
      const isClosed = ({ soul, key, field }: Hidden): boolean =>
        erasureOver(field ?? { soul, key, state: 0, value: null }, this.held) !== undefined;
      for (const holding of this.#ledger.issuedBy(owner)) this.#ledger.takeHidden(holding, isClosed);
    });
  }

  #hearRecord(field: Field): void {
    const { soul, key } = field;
    if (key === '*' && isRecordSoul(soul)) return this.reviewAll(guardianOf(soul) ?? '');
    const holdings = [...this.#ledger.about(key)];
    if (holdings.length && isRecordField(field, this.watches))
      for (const holding of holdings) void this.#schedule(holding);
  }

  #useWatchesOf({ grant, writer }: Holding): void {
    try {
      standingOf(grant, writer, 'write', new Reading(this.watches.unsettled));
    } catch {
      // A list whose name is too long has no watch.
    }
  }

  #schedule(holding: Holding): Promise<void> {
    const due = this.#due.get(holding);
    if (due) return due;
    const review = Promise.resolve().then(() => this.#review(holding));
    review.catch(report);
    this.#due.set(holding, review);
    for (const place of holding.permits.values()) this.watches.settle(place, review);
    return review;
  }

  /** Ends when the holding's records are right. Its other fields follow. */
  async #review(holding: Holding): Promise<void> {
    const { grant, writer } = holding;
    const standing = await whenLoaded(this.watches.unsettled, (reading) => {
      const found = standingOf(grant, writer, 'write', reading);
      // A record that comes after this reading needs a review of its own.
      if (!reading.loading.length) this.#due.delete(holding);
      return found;
    }).catch((thrown: unknown) => {
      this.#due.delete(holding);
      holding.standing = undefined;
      throw thrown;
    });
    const hasChanged = !isSameStanding(holding.standing, standing);
    const wasGood = !holding.standing || isGood(holding.standing);
    holding.standing = standing;
    if (holding.hasForgotten && hasChanged && !standing.blocked && !standing.outsider) {
      holding.hasForgotten = isSuspended(standing);
      this.onForgottenReturned.call(grant.owner);
    }
    const fresh = holding.fresh.splice(0);
    const { relisted } = holding;
    holding.relisted = undefined;
    const toCheck = isGood(standing) && wasGood ? [] : hasChanged || relisted ? placesIn(holding) : fresh;
    const mayCount = ({ soul, field }: Hidden): boolean => {
      if (!isSuspended(standing)) return true;
      // A removal's date can move, and leaves what came before it.
      const isFreed = hasChanged && !standing.blocked && !standing.outsider;
      if (!isFreed && !relisted?.has(soul)) return false;
      return (
        !field ||
        validityOf(field, { value: plainValue(field.value), writer }, standing, this.watches) === 'counts'
      );
    };
    const toRestore = this.#ledger.takeHidden(holding, mayCount);

    const steps: [Pick<Field, 'soul' | 'key'>, () => Search | undefined][] = [];
    for (const place of toCheck) steps.push([place, () => this.#check(holding, place)]);
    for (const { soul, key, field } of toRestore)
      steps.push([{ soul, key }, () => ({ soul, key, hidden: field })]);
    const isRecord = ([place]: (typeof steps)[number]): boolean =>
      this.watches.covering(place).length > 0 || relisted?.has(place.soul) === true;
    holding.reviews++;
    const records = this.#run(steps.filter(isRecord).map(([, step]) => step));
    const others = this.#run(steps.filter((step) => !isRecord(step)).map(([, step]) => step));
    const work = Promise.allSettled([records, others.catch(report)]).then(() => {
      this.#unfinished.delete(work);
      holding.reviews--;
      if (!this.#due.has(holding)) this.#ledger.dropIfEmpty(holding);
    });
    this.#unfinished.add(work);
    return records;
  }

  /** First takes away all that is void, which is quick, and then looks for what takes its place. */
  async #run(steps: (() => Search | undefined)[]): Promise<void> {
    const searches: Search[] = [];
    for (let at = 0; at < steps.length; at++) {
      if (at && at % TURN === 0) await new Promise<void>((done) => this.clock.soon(done));
      const search = steps[at]!();
      if (search) searches.push(search);
    }
    const failures: unknown[] = [];
    for (let at = 0; at < searches.length; at += TURN) {
      const some = searches.slice(at, at + TURN);
      await Promise.all(
        some.map((search) => this.restorer.restore(search).catch((thrown) => failures.push(thrown))),
      );
      await new Promise<void>((done) => this.clock.soon(done));
    }
    if (failures.length) throw failures[0];
  }

  /** Hides the holding's field in a place if it is void. Returns what to look for in its stead. */
  #check(holding: Holding, { soul, key }: Pick<Field, 'soul' | 'key'>): Search | undefined {
    const { grant, writer, standing } = holding;
    const place = { soul, key };
    const field = this.held.fieldAt(soul, key);
    if (!field || field.state !== holding.shown.get(soul)?.get(key) || namedWriter(field.value) !== writer)
      return void this.#ledger.unshow(holding, place);
    const value = plainValue(field.value);
    const validity = validityOf(field, { value, writer }, standing!, this.watches);
    if (validity === 'counts') return void this.#lapsed.delete(nameOf(place));
    if (validity === 'lapsed') {
      if (this.isLapsed(field)) return undefined;
      this.#lapsed.set(nameOf(place), field.state);
      // It comes back with its writer, if it has to give way meanwhile.
      if (isSuspended(standing!)) this.#ledger.hide(holding, { ...place, field });
      return place;
    }
    this.#ledger.unshow(holding, place);
    if (mayReturn(validity)) this.#ledger.hide(holding, { ...place, field });
    this.display.hide(field);
    this.watches.observe(field);
    this.#hearRecord(field);
    this.events.withdraw(field, { owner: grant.owner, writer, value }, CODES[validity]);
    return { ...place, void: field };
  }
}

function placesIn({ shown }: Holding): Pick<Field, 'soul' | 'key'>[] {
  return [...shown].flatMap(([soul, keys]) => Array.from(keys.keys(), (key) => ({ soul, key })));
}
