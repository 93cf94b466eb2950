/** What happens as a field arrives that a record voids, or that an earlier void one stood in the way of. */
import type { Field } from '../../pipeline/field';
import type { Validity } from '../../pipeline/standing';
import type { Refusal } from '../events';
import { displacesLapsed, shownAmong } from '../places/model';
import { isWay } from '../places/versions';
import type { Admitted } from './admitted';
import type { Examiner, Hearing } from './examiner';
import type { HostChecks } from './keeper';
import type { Withdrawals } from './withdrawals';

export class StandIns {
  constructor(
    private readonly examiner: Examiner,
    private readonly withdrawals: Withdrawals,
    private readonly host: HostChecks,
  ) {}

  /** Hears a field's verdict. If storage had the field, and has kept one that takes its place, it promises that one. */
  after(
    field: Field,
    outcome: Admitted | Refusal,
    hearing: Hearing,
  ): Promise<Admitted | undefined> | undefined {
    const isVoid = 'error' in outcome ? outcome.writer !== undefined : outcome.write?.wayPointer === 'lapsed';
    if (!isVoid) return undefined;
    this.#noteBlocked(field, outcome);
    const isWithdrawn =
      'error' in outcome && (outcome.hidden !== undefined || outcome.stage === 'revocation');
    if (isWithdrawn && hearing.put.arrival.source === 'trusted') this.withdrawals.lookBehind(field);
    const present = hearing.held.fieldAt(field.soul, field.key);
    // A lapsed pointer cannot replace a value, and its relay will not send it again if the signer turns out to have access.
    if (!('error' in outcome) && present && displacesLapsed(present))
      this.withdrawals.noteLapsed(field, outcome.write!.grant!, outcome.write!.writer);
    return hearing.put.arrival.source === 'storage' ? this.#find(field, outcome, hearing) : undefined;
  }

  /** Whether a field is one at hand that may still have to give way, so that storage's copy needs a verdict. */
  isLapsed(field: Field): boolean {
    return this.withdrawals.isLapsed(field);
  }

  /** Returns what is held in a field's place, once a lapsed pointer has given way to it. */
  makeWay(field: Admitted, present: Field | undefined, { put }: Hearing): Field | undefined {
    const isHistory = put.arrival.source === 'storage' || put.arrival.source === 'trusted';
    if (!present || !isHistory || field.state >= present.state || !this.isLapsed(present)) return present;
    if (!displacesLapsed(field)) return present;
    this.withdrawals.giveWay(present);
    return undefined;
  }

  async #find(field: Field, outcome: Admitted | Refusal, hearing: Hearing): Promise<Admitted | undefined> {
    const validities = new Map<Admitted, Validity>('error' in outcome ? [] : [[outcome, 'lapsed']]);
    for (const kept of await this.host.keptAt(field)) {
      const verdict = await this.examiner.judge(kept, hearing);
      this.#noteBlocked(kept, verdict);
      if ('error' in verdict) continue;
      validities.set(verdict, verdict.write?.wayPointer === 'lapsed' ? 'lapsed' : 'counts');
      // Nothing older can show through a value that counts.
      if (!isWay(verdict)) break;
    }
    const shown = shownAmong(validities);
    if (shown === outcome) return undefined;
    if (!('error' in outcome))
      this.withdrawals.noteLapsed(field, outcome.write!.grant!, outcome.write!.writer);
    return shown;
  }

  #noteBlocked(field: Field, outcome: Admitted | Refusal): void {
    if ('error' in outcome && outcome.hidden)
      this.withdrawals.noteHidden(field, outcome.hidden, outcome.writer!);
  }
}
