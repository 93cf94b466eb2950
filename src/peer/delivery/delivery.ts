/** Connects the parts that see this process's own puts to its relays, under the right date. */
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Handshakes } from '../connections/handshakes';
import type { Prover } from '../connections/prover';
import type { Role } from '../host';
import type { Timekeeper } from '../time/timekeeper';
import type { Keeper } from '../writes/keeper';
import type { Signer } from '../writes/signer';
import type { Outboxes } from './outboxes';
import { Redating } from './redating';
import type { Unconfirmed } from './unconfirmed';

export class Delivery {
  #redating?: Redating;

  constructor(
    private readonly unconfirmed: Unconfirmed,
    outboxes: Outboxes,
    private readonly handshakes: Handshakes,
    private readonly connections: Connections,
    prover: Prover,
    private readonly role: Role,
    private readonly time?: Timekeeper,
  ) {
    outboxes.onAdded.add((box) => {
      unconfirmed.fill(box);
      box.onPostponed.add((_, { error }) => error.code === 'future-dated' && this.#redating?.resume());
    });
    outboxes.onOutcome.add((write, outcome, relay) => unconfirmed.hear(write, outcome, relay));
    // Another tab may have left puts behind since the last look.
    connections.onReached.add(() => void unconfirmed.recall());
    const flush = async (connection: Connection): Promise<void> => {
      this.#redating?.review();
      while (this.#redating?.work) await this.#redating.work;
      outboxes.flush(connection);
    };
    handshakes.onSettled.add((connection) => void flush(connection));
    // A relay keeps its own time, because its clients go by it.
    handshakes.onTime.add((relay, told, roundTrip) => role.serves() || time?.hear(relay, told, roundTrip));
    time?.onJump.add(() => handshakes.askAgain());
    time?.onCorrected.add((by) => this.#redating?.review(by));
    prover.onLogin.add(() => this.#redating?.resume());
    unconfirmed.onRecalled.add(() =>
      time?.isKnown ? this.#redating?.review(time.offset) : this.#redating?.resume(),
    );
  }

  /** Lets puts that a wrong clock has dated be signed again. */
  redateWith(signer: Signer, keeper: Pick<Keeper, 'keepCopies'>): void {
    if (this.time) this.#redating = new Redating(this.unconfirmed, signer, keeper, this.time, this.role);
  }

  /** Reads what the last run left on the shelf. Call it once storage has started. */
  start(): void {
    this.unconfirmed.start();
    if (!this.role.serves()) this.time?.recall();
  }

  /** A promise while the clock may be about to be corrected. `patiently` waits for a first connection as well. */
  clockSettling(patiently = false): Promise<unknown> | undefined {
    if (!this.time || this.role.serves()) return undefined;
    // Looking at the clock is how a jump of it is noticed.
    this.time.now();
    const starting = patiently ? this.connections.starting() : undefined;
    const wait = starting ?? this.time.recalling ?? this.handshakes.settling ?? this.#redating?.work;
    return wait?.then(() => this.clockSettling());
  }
}
