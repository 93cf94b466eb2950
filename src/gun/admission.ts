/** Decides about the fields of one message: which enter, which wait for their date, and which are refused. */
import { plainValue } from '../pipeline/envelope';
import { isAccountKey, WAY_LINK_STATE, type Field } from '../pipeline/field';
import { isListPart, isRecordSoul, isSlot, issuerOfEnded, recordSouls } from '../pipeline/records';
import type { Terms } from '../pipeline/verdict';
import { asRefusal, CertifyError, quote, refuse } from '../support/errors';
import type { Connection } from './connection';
import type { Admitted } from './delivery';
import type { Refusal, Source } from './events';
import { fieldInMemory, guardianOf, isForgotten, isNewer, sameValue, stateInMemory } from './graph';
import type { Guard } from './guard';

/** Fields judged at once, so that one large message cannot crowd out other connections. */
const BATCH = 256;

export interface Origin {
  source: Source;
  connection?: Connection;
  /** The fields answer a read. */
  isAnswer: boolean;
  /** They answer one of the plugin's own lookups of records. */
  isRecordLookup: boolean;
  /** They have waited for their date, and were counted when they came. */
  isDue?: boolean;
}

/** No list entry or link is longer, even with the largest certificate. */
const MAX_LIST_PART = 256 * 1024;

function mayBeRecord({ soul, key, value }: Field): boolean {
  return (
    isRecordSoul(soul) ||
    (typeof value === 'string' && value.length < MAX_LIST_PART && isListPart(key, plainValue(value)))
  );
}

export class Admission {
  readonly refusals: Refusal[] = [];
  /** Valid so far, but dated ahead of the clock. */
  readonly early: Field[] = [];
  readonly #passed: Admitted[] = [];
  readonly #undecided: Field[] = [];
  readonly #now: number;

  constructor(
    private readonly guard: Guard,
    private readonly origin: Origin,
    fields: readonly Field[],
  ) {
    this.#now = guard.clock();
    for (const field of fields) {
      try {
        this.#sort(field, fields.length > 1);
      } catch (thrown) {
        this.refuse(field, thrown);
      }
    }
  }

  /** How many fields need the pipeline. With none, the message can go on in the same tick, as GUN's chains expect. */
  get undecided(): number {
    return this.#undecided.length;
  }

  refuse({ soul, key }: Pick<Field, 'soul' | 'key'>, thrown: unknown): void {
    this.refusals.push({ soul, key, error: asRefusal(thrown) });
  }

  judge(): Promise<void> {
    const [first] = this.#undecided;
    return first && this.undecided === 1 ? this.#judge(first) : this.#judgeInBatches();
  }

  async #judgeInBatches(): Promise<void> {
    for (let at = 0; at < this.#undecided.length; at += BATCH) {
      await Promise.all(this.#undecided.slice(at, at + BATCH).map((field) => this.#judge(field)));
    }
  }

  /** The fields to merge. Call it in the tick that merges them, because it compares them with memory. */
  conclude(): Admitted[] {
    const { root, events } = this.guard;
    const { source } = this.origin;
    const admitted: Admitted[] = [];
    for (const field of this.#passed) {
      const { write } = field;
      const present = write && fieldInMemory(root, field.soul, field.key);
      if (write && present && (write.wayLink || present.state === field.state)) {
        const same = sameValue(plainValue(present.value), write.value);
        // The signature does not cover the certificate, so anyone could swap it and win the tie.
        if (same && present.state === field.state) {
          admitted.push(present);
          continue;
        }
        if (write.wayLink && !same) {
          const reason = `Certificate verification fail. A parent link cannot replace the value at ${quote(write.location)}.`;
          if (field.state !== WAY_LINK_STATE) this.refuse(field, new CertifyError('outside-policy', reason));
          continue;
        }
      }
      admitted.push(field);
      const isNews = write && source !== 'storage' && field.state >= (present?.state ?? -Infinity);
      if (isNews && !issuerOfEnded(field.soul)) events.accept(field, write, source);
    }
    return admitted;
  }

  /** Settles what needs no cryptography. */
  #sort(field: Field, hasCompany: boolean): void {
    const { root, operator, delivery } = this.guard;
    const { source, connection, isAnswer, isRecordLookup, isDue } = this.origin;
    if (isForgotten(field, this.#now)) return;
    const owner = guardianOf(field.soul);
    const state = stateInMemory(root, field.soul, field.key);
    if (state === field.state && sameValue(root.graph[field.soul]?.[field.key], field.value)) {
      this.#passed.push(field);
      return;
    }
    // Each nested put repeats its way links, and they cannot win against anything.
    if (owner && hasCompany && !isAnswer && field.state === WAY_LINK_STATE && (state ?? 0) >= WAY_LINK_STATE)
      return;

    const limited = source === 'peer' && !isDue ? connection?.meter?.write() : undefined;
    if (limited) {
      connection?.inbox.rest();
      throw limited;
    }
    // Anyone can have any node looked up, and what a lookup brings is judged without waiting for revocations.
    if (isRecordLookup && owner && !mayBeRecord(field)) return;
    if (source !== 'storage') operator?.screen(field, owner, isRecordLookup);
    if (owner || (source !== 'storage' && delivery.isCheckedBySea(field.soul))) this.#undecided.push(field);
    else this.#passed.push(field);
  }

  async #judge(field: Field): Promise<void> {
    const { root, pipeline, storage, watches, delivery } = this.guard;
    const { source, isRecordLookup } = this.origin;
    try {
      const owner = guardianOf(field.soul);
      if (!owner) {
        await delivery.askSea(field);
        this.#passed.push(field);
        return;
      }
      // The copy of an emptied slot is judged as the slot that was signed.
      const isCopy = issuerOfEnded(field.soul) !== undefined;
      const signed = isCopy ? { ...field, soul: recordSouls(owner).slots } : field;
      const judgement = await pipeline.judge(signed, owner, this.#terms(field));
      if (!judgement.ok) return void this.refusals.push({ ...judgement, soul: field.soul, key: field.key });
      const { write } = judgement;
      if (isCopy && write.value !== null) refuse('malformed', 'Only an emptied slot can be recorded as one.');
      if (field.state > this.#now) return void this.early.push(field);

      if (source !== 'storage' && !isRecordLookup) {
        // A `null` that is only on disk must get its lasting copy before the slot is filled again.
        if (isSlot(field, owner)) await watches.open({ soul: field.soul })?.stored;
        // Radisk compares dates as it writes. Other storage must be read first, and so must a dated way link's place.
        const mustLook = storage.isRadisk ? write.wayLink && field.state !== WAY_LINK_STATE : storage.exists;
        if (mustLook && stateInMemory(root, field.soul, field.key) === undefined) {
          await storage.load(field.soul, field.key, true);
        }
      }
      this.#passed.push({ ...field, write });
    } catch (thrown) {
      this.refuse(field, thrown);
    }
  }

  #terms(field: Field): Terms {
    const { root, operator, settings } = this.guard;
    const { source, isAnswer, isRecordLookup } = this.origin;
    const trusted = source === 'storage' || source === 'trusted';
    const early = field.state > this.#now;
    const vetted = operator && source !== 'storage' && !isRecordLookup && !early;
    // Anyone can replay old fields, or send an account's unsigned key. Neither may use up a writer's allowance.
    const isNew = (owner: string): boolean => !isAccountKey(field, owner) && isNewer(root, field);
    return {
      now: this.#now,
      live: !trusted && !(settings.anyHistory && source === 'peer'),
      unbound:
        source === 'storage' || (trusted && settings.legacy) ? 'anywhere' : trusted ? 'account' : undefined,
      impatient: isRecordLookup,
      recurring: isAnswer || early || this.origin.isDue,
      rules: vetted
        ? (write) => operator.vet(field, write, source === 'peer' && isNew(write.owner))
        : undefined,
    };
  }
}
