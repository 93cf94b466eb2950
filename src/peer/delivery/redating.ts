/** Dates unconfirmed puts anew once the clock that dated them has proved wrong. Left alone, they would hide later writes. */
import { isErasure, namedWriter, plainValue } from '../../pipeline/envelope';
import { isAccountKey, WAY_POINTER_STATE, type Field, type Value } from '../../pipeline/field';
import { issuerOfEnded } from '../../pipeline/records';
import { isPassing, report } from '../../support/errors';
import type { Clock, Role } from '../host';
import { STEP_MS, type Timekeeper } from '../time/timekeeper';
import { guardianOf } from '../wire/graph';
import { endedCopies } from '../writes/admitted';
import type { Keeper } from '../writes/keeper';
import type { Signer } from '../writes/signer';
import { byPlace } from './backlog';
import { isCertified } from './recertifier';
import type { OwnPut, Unconfirmed } from './unconfirmed';

/** Keeps two dates in their order. */
const GAP = 0.01;

export class Redating {
  /** A promise while puts are being signed again. */
  work?: Promise<void>;

  constructor(
    private readonly unconfirmed: Unconfirmed,
    private readonly signer: Signer,
    private readonly keeper: Pick<Keeper, 'keepCopies'>,
    private readonly time: Clock & Pick<Timekeeper, 'isKnown'>,
    private readonly role: Role,
  ) {}

  /** The clock has moved by `by`. No put was made later than now, or than the put that followed it. */
  review(by = 0): void {
    const { unconfirmed, time } = this;
    if (unconfirmed.isEmpty) return;
    let latest = time.now();
    for (const put of unconfirmed.puts().reverse()) {
      const date = Math.min((put.trueDate ?? put.date) + (put.isGuess ? by : 0), latest);
      const trueDate = Math.abs(date - put.date) < STEP_MS ? undefined : date;
      const isGuess = put.isGuess && !time.isKnown;
      latest = date - GAP;
      if (trueDate === put.trueDate && isGuess === put.isGuess) continue;
      Object.assign(put, { trueDate, isGuess });
      void unconfirmed.save(put);
    }
    this.resume();
  }

  /** Signs again what can be signed now. */
  resume(): void {
    if (!this.unconfirmed.puts().some((put) => this.#canRedate(put))) return;
    const work = Promise.resolve(this.work)
      .then(async () => {
        for (const put of this.unconfirmed.puts()) if (this.#canRedate(put)) await this.#redate(put);
      })
      .catch(report)
      .finally(() => {
        if (this.work === work) this.work = undefined;
      });
    this.work = work;
  }

  #canRedate(put: OwnPut): boolean {
    const isMine = (field: Field): boolean => {
      const owner = guardianOf(field.soul);
      return (
        !owner || isAccountKey(field, owner) || (namedWriter(field.value) ?? owner) === this.role.user()?.pub
      );
    };
    const { trueDate, date } = put;
    if (trueDate === undefined || !this.unconfirmed.has(put)) return false;
    // A relay that takes the later date keeps it, and would then have another field than this peer.
    return !(trueDate < date && this.unconfirmed.isOnItsWay(put)) && put.fields.every(isMine);
  }

  async #redate(put: OwnPut): Promise<void> {
    const { unconfirmed, time } = this;
    const date = put.trueDate!;
    const now = time.now();
    const replacedBy = byPlace(put.replaced);
    const drafts = put.fields
      .filter(({ soul, state }) => state !== WAY_POINTER_STATE && !issuerOfEnded(soul))
      .map((field) => {
        const before = replacedBy(field)?.state ?? -Infinity;
        // An earlier put that is off by less than a step keeps its date, and this one must still follow it.
        const earliest = before < now + STEP_MS ? before + GAP : -Infinity;
        const state = Math.max(field.state + date - put.date, earliest);
        return {
          ...field,
          state,
          value: guardianOf(field.soul) ? (plainValue(field.value) as Value) : field.value,
        };
      });
    const signed = await this.signer.sign(drafts, {
      pair: this.role.user(),
      cert: certificateIn(put),
      now,
      erases: put.fields.some(isErasure),
    });
    if (!unconfirmed.has(put) || put.trueDate !== date) return;
    if (!Array.isArray(signed))
      return isPassing(signed.error) ? undefined : unconfirmed.refuse(put, signed, 'local');
    const pointers = put.fields.filter(({ state }) => state === WAY_POINTER_STATE);
    const fields = [...pointers, ...signed, ...endedCopies(signed)];
    void unconfirmed.renew(put, { fields, date, trueDate: undefined });
    // Under its old date, the put may have lost to what was held.
    await this.keeper.keepCopies(fields);
  }
}

function certificateIn({ fields }: OwnPut): unknown {
  const certified = fields.find(isCertified);
  return certified && (JSON.parse(certified.value as string) as Record<string, unknown>)['+'];
}
