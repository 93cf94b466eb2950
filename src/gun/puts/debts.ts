/** The answers that this peer owes to others' puts. Each gets one from here, and it comes before anyone else's. */
import type { Done } from '../../peer/wire/message';
import { isRecord } from '../../support/json';
import type { GunMessage, Root, Seen } from '../internals';

/** Other peers' answers that may wait for one put. */
const MAX_WAITING = 256;

interface Debt {
  /** Absent once the put has had its answer. */
  waiting?: (() => void)[];
  /** The application's answer, if that was the one. GUN offers a message again once it has written it out. */
  answer?: GunMessage;
}

/** Whether an answer only says "stored", as opposed to carrying something, as WebRTC's signalling does. */
export function isBare({ ok }: GunMessage): boolean {
  return !isRecord(ok) || Object.keys(ok).every((key) => key === '');
}

export class Debts {
  /** By what GUN remembers of a put's id, and for as long. */
  readonly #debts = new WeakMap<Seen, Debt>();

  constructor(private readonly root: Root) {}

  /** Returns the way to answer, which does nothing if the application has answered first. */
  owe(id: string, answer: Done): Done {
    const debt: Debt = { waiting: [] };
    this.#debts.set(this.root.dup.track(id), debt);
    return (error, ok) => {
      if (!debt.waiting) return;
      answer(error, ok);
      settle(debt);
    };
  }

  /** Runs `task` once the puts that another peer's answer to `id` would reach have had this peer's own. */
  afterOwn(id: string, task: () => void): void {
    const { s: seen } = this.root.dup;
    // A subscriber answers a batch of AXE's, or one field, and GUN traces that back to the puts.
    const batch = seen[id]?.back;
    const puts = (batch ? Object.keys(batch) : [id]).map((each) => seen[seen[each]?.['#'] ?? each]);
    const waiting = puts.map((put) => put && this.#debts.get(put)?.waiting).find(Boolean);
    if (!waiting) task();
    else if (waiting.length < MAX_WAITING) waiting.push(() => this.afterOwn(id, task));
  }

  /** Whether an answer may leave. Middleware or an adapter may answer a put in the plugin's place, but only once. */
  lets(answer: GunMessage): boolean {
    const seen = this.root.dup.s[answer['@'] ?? ''];
    const debt = seen && this.#debts.get(seen);
    if (!debt || answer.dam || answer._?.via || !isBare(answer)) return true;
    if (debt.waiting) debt.answer = answer;
    settle(debt);
    return debt.answer === answer || !answer.err;
  }
}

function settle(debt: Debt): void {
  const { waiting = [] } = debt;
  debt.waiting = undefined;
  // This peer's own answer leaves in a microtask too.
  for (const task of waiting) queueMicrotask(task);
}
