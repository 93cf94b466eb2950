/** Asks again for the reads that a trusted peer has refused for now, or has forgotten, at a pace that it accepts. */
import { report } from '../../support/errors';
import type { Connection, Session } from '../connections/connection';
import type { Clock, Role } from '../host';
import { newId, type Query } from '../wire/message';

const FIRST_DELAY_MS = 250;
const LAST_DELAY_MS = 4000;
const SMALLEST_ROUND = 4;
const GROWTH = 1.5;

/** The refused reads of one session. */
interface Backlog {
  /** What sends each again, oldest first. A read that is refused twice waits once. */
  waiting: Map<unknown, () => void>;
  /** How many of the last round have not been refused again. */
  passed: number;
  delay: number;
  cancel?: () => void;
}

export class Renewals {
  readonly #backlogs = new WeakMap<Session, Backlog>();
  /** By id: what repeats a read that a relay has made for its subscribers. */
  readonly #madeForOthers = new WeakMap<Session, Map<string, () => void>>();

  constructor(
    private readonly clock: Clock,
    private readonly role: Pick<Role, 'serves'>,
  ) {}

  /** `onSending` hears each id that the read is given. */
  ask(query: Query, to: Connection, onSending?: (id: string) => void): void {
    const id = newId();
    onSending?.(id);
    if (this.role.serves()) {
      const made = this.#madeForOthers.get(to.session) ?? new Map<string, () => void>();
      this.#madeForOthers.set(
        to.session,
        made.set(id, () => this.ask(query, to, onSending)),
      );
    }
    to.transport.send({ '#': id, get: query });
  }

  /** A relay leaves this to its clients, who know what they still want. */
  askLater(query: Query, to: Connection): void {
    if (!this.role.serves()) this.#postpone(to, JSON.stringify(query), () => this.ask(query, to));
  }

  /** Hears that a read was refused for a reason that may pass. */
  hearRefusal(id: string, query: Query, from: Connection): void {
    const made = this.#madeForOthers.get(from.session);
    const again = made?.get(id);
    made?.delete(id);
    if (again) this.#postpone(from, id, again);
    else this.askLater(query, from);
  }

  /**
   * Call it after a refusal. Resolves when the read may be tried again, or the connection has closed. A caller that names
   * its `query` repeats it alone, because a second asker would use up the rate ahead of it in every round.
   */
  turn(to: Connection, query?: Query): Promise<void> {
    if (query) this.#backlogs.get(to.session)?.waiting.delete(JSON.stringify(query));
    return new Promise((resolve) => this.#postpone(to, resolve, resolve));
  }

  /** Runs a task that reads: at once, or in its turn if refused reads are waiting, so that it cannot starve them. */
  afterBacklog(to: Connection, task: () => void): void {
    const waiting = this.#backlogs.get(to.session)?.waiting;
    if (!waiting?.size) return task();
    // Those who await `turn` go on a moment after their round. A task that ran within the round would always be ahead.
    new Promise<void>((resolve) => waiting.set(resolve, resolve)).then(task).catch(report);
  }

  /** The next connection gets the reads anew. Only those who wait for a turn are told. */
  abandon({ session }: Connection): void {
    const backlog = this.#backlogs.get(session);
    backlog?.cancel?.();
    for (const [name, task] of backlog?.waiting ?? []) if (name === task) task();
  }

  #postpone({ session, open }: Connection, name: unknown, task: () => void): void {
    if (!open) return name === task ? task() : undefined;
    const backlog: Backlog = this.#backlogs.get(session) ?? {
      waiting: new Map(),
      passed: 0,
      delay: FIRST_DELAY_MS,
    };
    this.#backlogs.set(session, backlog);
    backlog.waiting.set(name, task);
    backlog.passed = Math.max(0, backlog.passed - 1);
    backlog.cancel ??= this.clock.after(backlog.delay, () => this.#round(backlog));
  }

  /** Rounds grow with success, and come more seldom without it. */
  #round(backlog: Backlog): void {
    const { waiting, passed } = backlog;
    const tasks: (() => void)[] = [];
    for (const [name, task] of waiting) {
      if (tasks.length >= SMALLEST_ROUND + GROWTH * passed) break;
      waiting.delete(name);
      tasks.push(task);
    }
    const isCalm = passed > 0 || !tasks.length;
    backlog.delay = isCalm ? FIRST_DELAY_MS : Math.min(2 * backlog.delay, LAST_DELAY_MS);
    backlog.passed = tasks.length;
    backlog.cancel = tasks.length ? this.clock.after(backlog.delay, () => this.#round(backlog)) : undefined;
    // A relay takes the first few of a round. In a fixed order, the same reads could come last in every round.
    const first = Math.floor(Math.random() * tasks.length);
    for (const task of [...tasks.slice(first), ...tasks.slice(0, first)]) task();
  }
}
