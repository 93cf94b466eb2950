/** The places that this peer keeps current for the pipeline. Their fields lie in the host's holdings. */
import type { Grant } from '../../certificate/types';
import { isPublicKey, type Signatures } from '../../crypto/signatures';
import { namedWriter, plainValue } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { isListPart } from '../../pipeline/records/kinds';
import { isRecordSoul, type ListKind, type Records } from '../../pipeline/records';
import { naturalSoul, ownerOf } from '../../policy/location';
import { BoundedMap, detached } from '../../support/bounded-map';
import { refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Connection } from '../connections/connection';
import type { Holdings, Place } from '../host';
import { guardianOf, isSafeName, sameValue } from '../wire/graph';
import type { Inquiries } from './inquiries';
import { ListKinds } from './list-kinds';
import { nameOf, weightOf, type Watch } from './watch';

const MAX_NAME = 1024;
const MAX_DEPENDENTS = 4;

export class Watches implements Records {
  /** A place is no longer kept current. */
  readonly onEnded = new Hook<[name: string, place: Place]>();
  /** A pointer on the way to a list has changed, for certificates of this owner's. */
  readonly onRerouted = new Hook<[owner: string]>();
  readonly kinds = new ListKinds();
  /** The records as they are at hand, for whoever settles them. */
  readonly unsettled = this.#waitingFor((watch) => watch.loading);
  /** The same, for a reading that waits for this peer's own storage and not for other peers. */
  readonly storedOnly = this.#waitingFor((watch) => watch.reading);
  readonly #table = new BoundedMap<string, Watch>(TABLE_SIZES.watches, (name, watch) =>
    this.#end(name, watch),
  );

  constructor(
    private readonly holdings: Holdings,
    private readonly inquiries: Inquiries,
    private readonly signatures: Signatures,
    /** Whether the operator's rules let this peer hold an owner's graph. */
    private readonly hosts: (owner: string | undefined) => boolean,
  ) {}

  get size(): number {
    return this.#table.size;
  }

  get unanswered(): number {
    return [...this.#table.entries()].filter(([, watch]) => !watch.answered).length;
  }

  watch(soul: string, key?: string, grant?: Grant, listOf?: string): Promise<void> | undefined {
    const watch = this.#use(soul, key, grant, listOf);
    return watch?.loading ?? watch?.settling;
  }

  /** Has whoever reads a field's place as a record wait until `work` ends. */
  settle(field: Pick<Field, 'soul' | 'key'>, work: Promise<void>): void {
    for (const watch of this.covering(field)) this.#holdReaders(watch, work);
  }

  isBlocklist(soul: string): boolean {
    return this.#table.get(soul)?.usedBy !== undefined;
  }

  isGroup(soul: string): boolean {
    return this.kinds.isGroup(soul);
  }

  learn(soul: string, kind: ListKind, grant?: Grant, listOf?: string): Promise<void> | undefined {
    this.kinds.learn(soul, kind, grant, listOf);
    return this.kinds.reviewOf(soul);
  }

  #holdReaders(watch: Watch, work: Promise<unknown>): void {
    const settling = (watch.settling = Promise.all([watch.settling, work]).then(() => undefined));
    const end = (): void => void (watch.settling === settling && (watch.settling = undefined));
    settling.then(end, () => this.forget(nameOf(watch)));
  }

  #waitingFor(work: (watch: Watch) => Promise<void> | undefined): Records {
    return {
      watch: (...place) => {
        const watch = this.#use(...place);
        return watch && work(watch);
      },
      has: (soul) => this.has(soul),
      stateOf: (soul, key) => this.stateOf(soul, key),
      valueOf: (soul, key) => this.valueOf(soul, key),
      writerOf: (soul, key) => this.writerOf(soul, key),
      isBlocklist: (soul) => this.isBlocklist(soul),
      isGroup: (soul) => this.isGroup(soul),
      learn: (...list) => void this.kinds.learn(...list),
    };
  }

  #use(soul: string, key?: string, grant?: Grant, listOf?: string): Watch | undefined {
    let watch = this.open({ soul, key });
    if (!watch || !grant) return watch;
    if (listOf && watch.namedBy !== grant && ownerOf(soul) === listOf && !isRecordSoul(soul))
      watch = this.#name(watch, grant);
    if (!this.hosts(watch.guardian) && this.hosts(grant.owner)) watch = this.#addDependent(watch, grant);
    watch.usedBy = grant.owner;
    return watch;
  }

  /** The watch on a place, started if need be. A name that GUN cannot store has none, and no data either. */
  open(place: Place, wave?: string): Watch | undefined {
    const { soul, key } = place;
    const name = nameOf(place);
    const known = this.#table.get(name);
    if (known && (!known.node || known.node === this.holdings.nodeOf(soul))) return known;
    if (name.length > MAX_NAME) refuse('too-large', `A blocklist's name can have ${MAX_NAME} characters.`);
    if (!isSafeName(soul) || (key !== undefined && !isSafeName(key))) return undefined;
    return this.#start({ soul: detached(soul), key }, wave);
  }

  /** The watches on a field's node and on its key. */
  covering(field: Pick<Field, 'soul' | 'key'>): Watch[] {
    return [field.soul, nameOf(field)].flatMap((name) => this.#table.get(name) ?? []);
  }

  has(soul: string): boolean {
    return this.holdings.nodeOf(soul) !== undefined;
  }

  stateOf(soul: string, key: string): number | undefined {
    return this.holdings.stateOf(soul, key);
  }

  valueOf(soul: string, key: string): unknown {
    const field = this.holdings.fieldAt(soul, key);
    return field && (ownerOf(soul) ? plainValue(field.value) : field.value);
  }

  writerOf(soul: string, key: string): string | undefined {
    const [field, owner] = [this.holdings.fieldAt(soul, key), ownerOf(soul)];
    return field && owner && (namedWriter(field.value) ?? owner);
  }

  /** Whether a field would change where the way to a list leads. */
  isRerouting(field: Field): boolean {
    const { soul, key, value } = field;
    if (!this.#table.get(nameOf(field))?.usedBy || !isListPart(field)) return false;
    return !sameValue(plainValue(value), this.valueOf(soul, key) ?? { '#': naturalSoul(soul, key) });
  }

  /** Hears that a field has come to hand, or has left. */
  observe(field: Field): void {
    const { soul, key } = field;
    const [node, way] = [this.#table.get(soul), this.#table.get(nameOf(field))];
    const held = this.holdings.nodeOf(soul);
    // A node goes with its last field, which is no reason to load it again.
    for (const watch of [node, way]) if (watch) watch.node = held && (watch.node ?? held);
    // A group's entry bears on one key, and leads nowhere.
    if (!way?.usedBy || (isPublicKey(key) && this.isGroup(soul))) return;
    const seen = JSON.stringify(this.valueOf(soul, key));
    if (seen === way.seen) return;
    way.seen = seen;
    this.onRerouted.call(way.usedBy);
  }

  /** Subscribes to everything again on a new connection. */
  renew(connection: Connection): void {
    for (const [, watch] of this.#table.entries())
      if (watch.asked) this.inquiries.askAgain(watch, connection);
  }

  /** Asks again for the lists in these owners' graphs, which a relay may have withheld. It never withholds other records. */
  renewLists(connection: Connection, owners: readonly (string | undefined)[]): void {
    for (const [, watch] of this.#table.entries()) {
      const isList = watch.guardian !== undefined && !isRecordSoul(watch.soul);
      if (watch.asked && isList && owners.includes(watch.guardian))
        this.#holdReaders(watch, this.inquiries.refresh(watch, connection));
    }
  }

  /** A peer has stopped sending updates for a place, so the next write must ask again. */
  forget(name: string): void {
    const watch = this.#table.get(name);
    if (!watch || watch.loading) return;
    this.#table.delete(name);
    this.#end(name, watch);
  }

  /** The latest certificate is kept, because a pointer that led an earlier one here may have changed. */
  #name(known: Watch, grant: Grant): Watch {
    // Asked for without a certificate, the list may have been withheld.
    const watch = known.asked && !known.namedBy ? this.#start(known) : known;
    const hasGrown = grant.wire.length > (watch.namedBy?.wire.length ?? 0);
    watch.namedBy = grant;
    if (hasGrown) this.#table.set(nameOf(watch), watch, weightOf(watch.soul + grant.wire));
    return watch;
  }

  #addDependent(known: Watch, grant: Grant): Watch {
    if (known.dependents.includes(grant)) return known;
    // Until now, the operator's rules have kept its fields out.
    const watch = known.asked && !known.dependents.length ? this.#start(known) : known;
    watch.dependents = [grant, ...watch.dependents].slice(0, MAX_DEPENDENTS);
    return watch;
  }

  #start(
    { soul, key, dependents = [], namedBy, usedBy }: Place & Partial<Watch>,
    wave = this.signatures.nonce(9),
  ): Watch {
    const name = nameOf({ soul, key });
    const watch: Watch = {
      soul,
      key,
      guardian: guardianOf(soul),
      wave,
      dependents,
      namedBy,
      usedBy,
      owed: new Map(),
    };
    // Started later, so that the watch is in the table before any answer is judged.
    watch.reading = Promise.resolve()
      .then(() => this.holdings.load({ soul, key }))
      .then(() => (watch.reading = undefined));
    watch.loading = Promise.all([watch.reading, this.inquiries.askAll(watch)]).then(() => {
      watch.loading = undefined;
      watch.node = this.holdings.nodeOf(soul);
    });
    watch.loading.catch(() => {
      if (this.#table.get(name) !== watch) return;
      this.#table.delete(name);
      this.#end(name, watch);
    });
    return this.#table.set(name, watch, weightOf(name + (namedBy?.wire ?? '')));
  }

  #end(name: string, watch: Watch): void {
    this.holdings.release(watch);
    this.onEnded.call(name, watch);
  }
}
