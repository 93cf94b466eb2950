/** The places that this peer keeps current for the pipeline. Their fields lie in the host's holdings. */
import type { Grant } from '../../certificate/types';
import { isPublicKey, type Signatures } from '../../crypto/signatures';
import { isErasure, namedWriter, plainValue } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { isListPart } from '../../pipeline/records/kinds';
import { isRecordSoul, type Knowledge, type ListKind, type Records } from '../../pipeline/records';
import { naturalSoul, ownerOf } from '../../policy/location';
import { detached } from '../../support/bounded-map';
import { refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Holdings, Place, Role } from '../host';
import { guardianOf, isSafeName, sameValue } from '../wire/graph';
import type { Inquiries } from './inquiries';
import { ListKinds } from './list-kinds';
import { nameOf, weightOf, type Watch } from './watch';
import type { WatchTable } from './watch-table';

const MAX_NAME = 1024;
const MAX_DEPENDENTS = 4;

export class Watches implements Records {
  /** A pointer on the way to a list has changed, or what this peer may see of one, for certificates of this issuer's. */
  readonly onRerouted = new Hook<[issuer: string]>();
  readonly kinds: ListKinds;
  /** The records as they are at hand, for whoever settles them. */
  readonly unsettled = this.#waitingFor((watch) => watch.loading);
  /** The same, for a reading that waits for this peer's own storage and not for other peers. */
  readonly storedOnly = this.#waitingFor((watch) => watch.reading);
  readonly answered = this.#waitingFor(
    (watch) => watch.loading ?? this.inquiries.whenAnswered(watch) ?? watch.settling,
    {
      learn: (...list) => this.learn(...list),
      knowledgeOf: (soul, key) => this.#knowledgeOf(soul, key, false),
    },
  );

  constructor(
    private readonly table: WatchTable,
    private readonly holdings: Holdings,
    private readonly inquiries: Inquiries,
    private readonly signatures: Signatures,
    private readonly role: Pick<Role, 'serves'>,
    /** Whether the operator's rules let this peer hold an owner's graph. */
    private readonly hosts: (owner: string | undefined) => boolean,
  ) {
    this.kinds = new ListKinds(table);
    table.onEnded.add((_, watch) => holdings.release(watch));
    inquiries.onWithheldChanged.add(({ guardian, usedBy }) => {
      for (const issuer of new Set(usedBy ? [usedBy, guardian ?? usedBy] : [])) this.onRerouted.call(issuer);
    });
  }

  get size(): number {
    return this.table.size;
  }

  get unanswered(): number {
    return this.table.all().filter(({ answered }) => !answered).length;
  }

  get withheld(): number {
    return this.table.all().filter(({ isWithheld }) => isWithheld).length;
  }

  hold(): () => void {
    return this.table.hold();
  }

  knowledgeOf(soul: string, key?: string): Knowledge {
    return this.#knowledgeOf(soul, key, !this.role.serves());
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
    return this.table.get(soul)?.usedBy !== undefined;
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
    settling.then(end, () => this.table.end(watch));
  }

  /** Only a client can leave a withheld entry to its relay, which judges the same write again. */
  #knowledgeOf(soul: string, key: string | undefined, canDefer: boolean): Knowledge {
    const watch = this.table.get(nameOf({ soul, key }));
    if (watch?.isWithheld) return canDefer || key === undefined ? 'withheld' : 'unanswered';
    return watch && this.inquiries.isUnanswered(watch) ? 'unanswered' : 'known';
  }

  #waitingFor(work: (watch: Watch) => Promise<void> | undefined, changes?: Partial<Records>): Records {
    return {
      watch: (...place) => {
        const watch = this.#use(...place);
        return watch && work(watch);
      },
      has: (soul) => this.has(soul),
      stateOf: (soul, key) => this.stateOf(soul, key),
      valueOf: (soul, key) => this.valueOf(soul, key),
      isErased: (soul, key) => this.isErased(soul, key),
      writerOf: (soul, key) => this.writerOf(soul, key),
      isBlocklist: (soul) => this.isBlocklist(soul),
      isGroup: (soul) => this.isGroup(soul),
      learn: (...list) => void this.kinds.learn(...list),
      hold: () => this.hold(),
      knowledgeOf: (soul, key) => this.knowledgeOf(soul, key),
      ...changes,
    };
  }

  #use(soul: string, key?: string, grant?: Grant, listOf?: string): Watch | undefined {
    const watch = this.open({ soul, key });
    if (!watch || !grant) return watch;
    if (listOf && watch.namedBy !== grant && ownerOf(soul) === listOf && !isRecordSoul(soul))
      this.#name(watch, grant);
    if (!this.hosts(watch.guardian) && this.hosts(grant.owner)) this.#addDependent(watch, grant);
    watch.usedBy = grant.owner;
    return watch;
  }

  /** The watch on a place, started if need be. A name that GUN cannot store has none, and no data either. */
  open(place: Place, wave?: string): Watch | undefined {
    const { soul, key } = place;
    const name = nameOf(place);
    const known = this.table.get(name);
    if (known?.node && known.node !== this.holdings.nodeOf(soul)) this.#load(known);
    if (known) return this.table.use(known);
    if (name.length > MAX_NAME) refuse('too-large', `A blocklist's name can have ${MAX_NAME} characters.`);
    if (!isSafeName(soul) || (key !== undefined && !isSafeName(key))) return undefined;
    const watch = this.table.add({
      soul: detached(soul),
      key,
      guardian: guardianOf(soul),
      wave: wave ?? this.signatures.nonce(9),
      usedAt: 0,
      dependents: [],
      owed: new Map(),
    });
    this.#load(watch);
    return watch;
  }

  /** The watches on a field's node and on its key. */
  covering(field: Pick<Field, 'soul' | 'key'>): Watch[] {
    return [field.soul, nameOf(field)].flatMap((name) => this.table.get(name) ?? []);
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

  isErased(soul: string, key: string): boolean {
    const field = this.holdings.fieldAt(soul, key);
    return field !== undefined && isErasure(field);
  }

  writerOf(soul: string, key: string): string | undefined {
    const [field, owner] = [this.holdings.fieldAt(soul, key), ownerOf(soul)];
    return field && owner && (namedWriter(field.value) ?? owner);
  }

  /** Whether a field would change where the way to a list leads. */
  isRerouting(field: Field): boolean {
    const { soul, key, value } = field;
    if (!this.table.get(nameOf(field))?.usedBy || !isListPart(field)) return false;
    return !sameValue(plainValue(value), this.valueOf(soul, key) ?? { '#': naturalSoul(soul, key) });
  }

  /** Hears that a field has come to hand, or has left. */
  observe(field: Field): void {
    const { soul, key } = field;
    const [node, way] = [this.table.get(soul), this.table.get(nameOf(field))];
    const held = this.holdings.nodeOf(soul);
    // A node goes with its last field, which is no reason to load it again.
    for (const watch of [node, way]) if (watch) watch.node = held && (watch.node ?? held);
    // A list's entry bears on one key, and leads nowhere.
    if (!way?.usedBy || (isPublicKey(key) && (this.isGroup(soul) || this.isBlocklist(soul)))) return;
    const seen = this.isErased(soul, key) ? 'erased' : JSON.stringify(this.valueOf(soul, key));
    if (seen === way.seen) return;
    way.seen = seen;
    this.onRerouted.call(way.usedBy);
  }

  /** Subscribes to everything again on a new connection. */
  renew(connection: Connection): void {
    for (const watch of this.table.all()) if (watch.asked) void this.inquiries.ask(watch, connection);
  }

  /** Asks again for what a relay has withheld. One of 0.2 does not say so, but withholds only lists of these owners'. */
  renewLists(connection: Connection, owners: readonly (string | undefined)[] = []): void {
    for (const watch of this.table.all()) {
      const isList = watch.guardian !== undefined && !isRecordSoul(watch.soul);
      if (watch.isWithheld || (watch.asked && isList && owners.includes(watch.guardian)))
        this.#holdReaders(watch, this.inquiries.ask(watch, connection));
    }
  }

  /** A peer has stopped sending updates for a place. */
  hearForgotten(name: string, from: Connection): void {
    const watch = this.table.get(name);
    if (watch) this.inquiries.renewSoon(watch, from);
  }

  /** The latest certificate is kept, because a pointer that led an earlier one here may have changed. */
  #name(watch: Watch, grant: Grant): void {
    const before = watch.namedBy;
    watch.namedBy = grant;
    this.table.takeRoom(Math.max(0, weightOf(grant.wire) - weightOf(before?.wire)));
    // Asked for without a certificate, the list may have been withheld.
    if (watch.asked && !before) this.#load(watch);
  }

  /** For owners whose records the operator's rules have kept out until now. */
  loadAgain(isNewlyHosted: (owner: string) => boolean): void {
    for (const watch of this.table.all())
      if (watch.guardian && isNewlyHosted(watch.guardian)) this.#load(watch);
  }

  #addDependent(watch: Watch, grant: Grant): void {
    const { dependents } = watch;
    if (dependents.includes(grant)) return;
    watch.dependents = [grant, ...dependents].slice(0, MAX_DEPENDENTS);
    // Until now, the operator's rules have kept its fields out.
    if (watch.asked && !dependents.length) this.#load(watch);
  }

  #load(watch: Watch): void {
    const { soul, key } = watch;
    // Started later, so that the watch is complete before any answer is judged.
    const reading: Promise<void> = Promise.resolve()
      .then(() => this.holdings.load({ soul, key }))
      .then(() => void (watch.reading === reading && (watch.reading = undefined)));
    const loading: Promise<void> = Promise.all([reading, this.inquiries.askAll(watch)]).then(() => {
      if (watch.loading !== loading) return;
      watch.loading = undefined;
      watch.node = this.holdings.nodeOf(soul);
    });
    Object.assign(watch, { reading, loading, node: undefined, asked: false });
    loading.catch(() => this.table.end(watch));
  }
}
