/** Answers without data on their way to GUN: storage's for one field, and anyone's for a whole message. */
import type { Connection } from '../../peer/connections/connection';
import type { Acks } from '../../peer/delivery/acks';
import type { Role } from '../../peer/host';
import type { Lookups } from '../../peer/records/lookups';
import { fromAck } from '../../support/errors';
import type { AnyMessage, FieldId, GunMessage, Root } from '../internals';
import type { Junction } from '../junctions';
import { isBare, type Debts } from '../puts/debts';
import type { Merger } from '../puts/merger';

/** `once` gives up 99 ms after a "not found". */
const KEEP_WAITING_MS = 40;

export class Answers {
  constructor(
    private readonly root: Root,
    private readonly acks: Acks,
    private readonly lookups: Lookups,
    private readonly debts: Debts,
    private readonly merger: Merger,
    private readonly role: Role,
  ) {
    lookups.onJudging.add((id) => this.#keepWaiting(id));
  }

  /** Takes this process's answer if it is to one field. Returns whether it was. */
  hearOfField(answer: AnyMessage, way: 'in' | 'out', onward: Junction<GunMessage>): boolean {
    const field = this.#fieldOf(answer, way);
    if (!field) return false;
    const onStored = field._?.onStored;
    onStored?.(answer as GunMessage, field);
    // GUN waits for a field that a listener refused. Given storage's error, it would answer with it, once a field.
    if (!onStored || (answer.err && !field.merged))
      onward.pass({ ...answer, '@': field } as unknown as GunMessage);
    return true;
  }

  hear(answer: GunMessage, id: string, from: Connection | undefined): void {
    const { root, lookups } = this;
    if (!this.acks.hear(answer, id, from)) return;
    const seen = root.dup.s[id];
    // One client must not be able to tell another that its write or read was refused.
    if (from && !from.trusted && answer.err && (seen?.via ?? seen?.['#'])) return;
    if (answer.err && root.tag[String(answer['@'])]) {
      if (from) answer.code ??= fromAck(answer.err).code;
      // GUN logs each refusal, and would print the whole instance with it.
      Object.defineProperty(answer, '$', { value: root.$, writable: true, enumerable: false });
    }
    const goOn = (): void =>
      lookups.after(id, () => {
        if (seen) seen.missed = true;
        this.merger.resume(answer);
      });
    // A browser's storage seldom acknowledges others' puts, so only a relay makes answers wait for its own.
    if (from && this.role.serves()) this.debts.afterOwn(id, goOn);
    else goOn();
  }

  /** Adapters give a field's id back as it is, or as text. One that is sent out and carries something is for the field's writer. */
  #fieldOf(answer: AnyMessage, way: 'in' | 'out'): FieldId | undefined {
    const id = answer['@'];
    if (answer.put) return undefined;
    if (typeof id !== 'string') return id;
    return way === 'in' || isBare(answer as GunMessage) ? this.root.dup.s[id]?.field : undefined;
  }

  /** Each "not found" restarts the timer of `once`, so repeating one that it has had buys the time to judge. */
  #keepWaiting(id: string): void {
    if (!this.root.tag[id] || !this.root.dup.s[id]?.missed) return;
    const repeat = (): void => this.merger.resume({ '@': id });
    repeat();
    const timer = setInterval(repeat, KEEP_WAITING_MS);
    this.lookups.after(id, () => clearInterval(timer));
  }
}
