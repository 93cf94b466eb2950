/** The fields of one message on their way in: which enter, which wait for their date, and which are refused. */
import { isErasure } from '../../pipeline/envelope';
import { erasedError, erasureOver } from '../../pipeline/erasing/erasures';
import type { Field } from '../../pipeline/field';
import { isProtectionsSoul, issuerOfEnded } from '../../pipeline/records';
import { naturalSoul } from '../../policy/location';
import { asRefusal, CertifyError } from '../../support/errors';
import type { Connection } from '../connections/connection';
import type { Refusal } from '../events';
import { isNewer } from '../held';
import type { Held } from '../host';
import { outranks } from '../places/model';
import { nameOf } from '../records/watch';
import { meet, type Admitted } from './admitted';
import type { Examiner, Hearing } from './examiner';
import type { RefusedProtections } from './refused-protections';
import type { StandIns } from './stand-ins';

/** Fields judged at once, so that one large message cannot crowd out other connections. */
const BATCH = 256;

export class Admission {
  readonly refusals: Refusal[] = [];
  /** Valid so far, but dated ahead of the clock. */
  readonly early: Field[] = [];
  /** How many fields count against a rate. */
  charged = 0;
  #hasFreeRider = false;
  /** Valid, but older than the field that is held in their place. */
  readonly outranked: [field: Field, held: Field][] = [];
  /** The erasures that have kept fields out. Their sender has yet to hear of them. */
  readonly erasuresMet = new Map<string, Field>();
  readonly #passed: Admitted[] = [];
  /** Those of them that have no verdict, because they were held when they came. */
  #repeated?: Set<Field>;
  readonly #undecided: Field[] = [];

  constructor(
    private readonly examiner: Examiner,
    private readonly standIns: StandIns,
    private readonly unprotected: RefusedProtections,
    private readonly hearing: Hearing,
  ) {}

  /** Whether any field needs the pipeline. With none, the message can go on in the same tick, as GUN's chains expect. */
  get isUndecided(): boolean {
    return this.#undecided.length > 0;
  }

  /** Settles what needs no cryptography. `payer` is the connection whose rate the fields count against. */
  sort(fields: readonly Field[], payer?: Connection): void {
    // A unit's data pays before the pointers to it.
    const ordered = this.hearing.put.isUnit
      ? fields.slice().sort((a, b) => b.soul.length - a.soul.length)
      : fields;
    for (const field of ordered) {
      try {
        const erasure = erasureOver(field, this.hearing.held);
        if (erasure) {
          this.#charge(payer);
          this.#keepOut(field, erasure);
          continue;
        }
        const repetition = this.examiner.repetitionOf(field, this.hearing, fields.length > 1);
        const isSettled =
          repetition && !(this.hearing.put.arrival.source === 'storage' && this.standIns.isLapsed(field));
        if (isSettled && repetition === 'held') this.#passRepeated(field);
        if (isSettled) continue;
        if (!this.#ridesFree(field, ordered[0])) this.#charge(payer);
        const need = this.examiner.screen(field, this.hearing);
        if (need === 'verdict') this.#undecided.push(field);
        else if (need === 'nothing') this.#pass(field, field);
      } catch (thrown) {
        this.refuse(field, thrown);
      }
    }
  }

  judge(): Promise<void> {
    const [first] = this.#undecided;
    return first && this.#undecided.length === 1 ? this.#judge(first) : this.#judgeInBatches();
  }

  /** The fields to merge, protections first. Call it in the tick that merges them, because it compares them with what is held. */
  conclude(): Admitted[] {
    const { put, held } = this.hearing;
    const { source } = put.arrival;
    const protections: Admitted[] = [];
    const admitted: Admitted[] = [];
    for (const field of this.#passed)
      if (isProtectionsSoul(field.soul)) this.unprotected.clear(field, put.from);
    const withPassed = withErasures(held, this.#passed);
    for (const field of this.#passed) {
      const erasure = erasureOver(field, withPassed);
      if (erasure) {
        this.#keepOut(field, erasure);
        continue;
      }
      // It may have been withdrawn while the rest was judged.
      if (this.#repeated?.has(field) && isNewer(held, field)) continue;
      const present =
        field.write && this.standIns.makeWay(field, held.fieldAt(field.soul, field.key), this.hearing);
      const meeting = this.unprotected.refusalOf(field, put.from) ?? meet(field, present);
      if (meeting instanceof CertifyError) this.refuse(field, meeting);
      if (meeting === 'repeats') admitted.push(present!);
      if (meeting !== 'competes') continue;
      if (present && outranks(present, field) && source !== 'storage') this.outranked.push([field, present]);
      (isProtectionsSoul(field.soul) ? protections : admitted).push(field);
      const isNews =
        field.write &&
        source !== 'storage' &&
        (field.write.erases ?? field.state >= (present?.state ?? -Infinity));
      if (isNews && !issuerOfEnded(field.soul)) field.newsFrom = source;
    }
    return protections.length ? protections.concat(admitted) : admitted;
  }

  refuse(field: Pick<Field, 'soul' | 'key'> & Partial<Field>, thrown: unknown): void {
    this.#refuse(field, { soul: field.soul, key: field.key, error: asRefusal(thrown) });
  }

  /** Refuses a field whose place is closed. To erase such a place again is no fault, and changes nothing. */
  #keepOut(field: Field, erasure: Field): void {
    this.erasuresMet.set(nameOf(erasure), erasure);
    if (!isErasure(field)) this.refuse(field, erasedError(erasure));
  }

  #charge(payer?: Connection): void {
    this.charged++;
    if (payer) pay(payer);
  }

  /**
   * A nested put repeats the pointer to its node, which would halve its writer's rate. One such pointer is free in a
   * unit that has more to it. That at most doubles what a rate lets into the pipeline.
   */
  #ridesFree({ soul, key }: Field, deepest: Field | undefined): boolean {
    const { put, held } = this.hearing;
    if (!put.isUnit || !this.charged || this.#hasFreeRider) return false;
    return (this.#hasFreeRider =
      naturalSoul(soul, key) === deepest?.soul && held.stateOf(soul, key) !== undefined);
  }

  #refuse(field: Partial<Field>, refusal: Refusal): void {
    this.refusals.push(refusal);
    this.unprotected.note(field, refusal.error, this.hearing.put.from);
  }

  #passRepeated(field: Field): void {
    this.#passed.push(field);
    (this.#repeated ??= new Set()).add(field);
  }

  #pass(field: Field, admitted: Admitted): void {
    if (this.examiner.isEarly(admitted, this.hearing)) this.early.push(field);
    else this.#passed.push(admitted);
  }

  async #judgeInBatches(): Promise<void> {
    for (let at = 0; at < this.#undecided.length; at += BATCH) {
      await Promise.all(this.#undecided.slice(at, at + BATCH).map((field) => this.#judge(field)));
    }
  }

  async #judge(field: Field): Promise<void> {
    try {
      const outcome = await this.examiner.judge(field, this.hearing);
      if ('error' in outcome) this.#refuse(field, outcome);
      const search = this.standIns.after(field, outcome, this.hearing);
      const standIn = search && (await search);
      if (standIn) this.#passed.push(standIn);
      else if (!('error' in outcome)) this.#pass(field, outcome);
    } catch (thrown) {
      this.refuse(field, thrown);
    }
  }
}

/** What is held, with the erasures of the same message laid over it. */
function withErasures(held: Held, passed: readonly Admitted[]): Pick<Held, 'fieldAt'> {
  const erasures = new Map(
    passed.filter(({ write }) => write?.erases).map((field) => [nameOf(field), field]),
  );
  if (!erasures.size) return held;
  return { fieldAt: (soul, key) => erasures.get(nameOf({ soul, key })) ?? held.fieldAt(soul, key) };
}

function pay(connection: Connection): void {
  const limited = connection.meter?.write();
  if (!limited) return;
  connection.queue.rest();
  throw limited;
}
