/** What the relay cannot do at present, and why. `/ready`, the metrics and the log all tell of this one list. */
import type { Log } from '../log';

/** Use its store, copy a trusted relay's, follow the other relays on its database, and reach a relay that it dials. */
export const DUTIES = ['store', 'copy', 'follow', 'reach'] as const;
export type Duty = (typeof DUTIES)[number];

export interface Trouble {
  cannot: Duty;
  cause: string;
  since: string;
}

/** A refusal's own text is for clients. What the system said lies behind it. */
function causeOf(thrown: unknown): string {
  if (!(thrown instanceof Error)) return String(thrown);
  return thrown.cause === undefined ? thrown.message : causeOf(thrown.cause) || thrown.message;
}

/** One part's work towards a duty. */
export class Task {
  trouble?: Trouble;

  constructor(
    private readonly duty: Duty,
    private readonly log: Log,
    private readonly peer?: string,
  ) {}

  /** An attempt has ended, with what it threw if it failed. */
  ended(failure: unknown): void {
    if (failure === undefined) this.recovered();
    else this.failed(failure);
  }

  failed(thrown: unknown): void {
    const [{ duty: cannot, peer, trouble }, cause] = [this, causeOf(thrown)];
    this.trouble = { cannot, cause, since: trouble?.since ?? new Date().toISOString() };
    // A flood of refusals often comes with a trouble, and must not crowd it out of the log.
    if (!trouble) this.log.note('unwell', { cannot, peer, cause });
    else if (cause !== trouble.cause) this.log.limited('unwell', { cannot, peer, cause });
  }

  recovered(): void {
    const { trouble, peer } = this;
    this.trouble = undefined;
    if (trouble) this.log.note('recovered', { can: trouble.cannot, peer, since: trouble.since });
  }
}

export class Health {
  readonly #tasks = new Map<string, Task>();

  constructor(private readonly log: Log) {}

  get troubles(): Trouble[] {
    return [...this.#tasks.values()].flatMap(({ trouble }) => trouble ?? []);
  }

  /** If a peer's outage counted, it would take every relay that dials that peer out of its balancer. */
  get isWell(): boolean {
    return this.troubles.every(({ cannot }) => cannot === 'reach');
  }

  /** A task of the relay's own. */
  task(duty: Duty, name: string): Task {
    return this.#taskAt(`${duty} ${name}`, duty);
  }

  /** The task that concerns one trusted relay, by its URL or key. */
  withPeer(duty: Duty, peer: string): Task {
    return this.#taskAt(`${duty} peer ${peer}`, duty, peer);
  }

  #taskAt(name: string, duty: Duty, peer?: string): Task {
    const task = this.#tasks.get(name) ?? new Task(duty, this.log, peer);
    this.#tasks.set(name, task);
    return task;
  }
}
