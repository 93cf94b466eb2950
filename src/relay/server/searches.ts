/** Takes reads that the store could not answer round all the clients, at a pace that no number of reads can raise. */
import type { Connection } from '../../peer/connections/connection';
import type { Sender } from '../../peer/reads/sender';
import type { Message } from '../../peer/wire/message';
import { MIB } from '../../support/limits';
import type { ReturnPaths } from './return-paths';

const ROUND_MS = 25;
/** Clients that are asked in one round: for all readers together, and in one reader's turn. */
const ASKED_PER_ROUND = 128;
const ASKED_PER_TURN = 32;
/** A reader with this much waiting has its further reads put to the first few clients alone. */
const MAX_BYTES_PER_READER = MIB / 4;
const SEARCH_OVERHEAD = 200;

interface Search {
  read: Message;
  asked: ReadonlySet<Connection>;
  candidates: Iterator<Connection, undefined>;
  bytes: number;
}

interface Backlog {
  searches: Search[];
  bytes: number;
}

export class Searches {
  /** In the order of the readers' turns. */
  readonly #backlogs = new Map<Connection, Backlog>();
  #isScheduled = false;

  constructor(
    private readonly open: ReadonlySet<Connection>,
    private readonly sender: Sender,
    private readonly paths: ReturnPaths,
  ) {}

  /** Goes on with a read that has a return path, and has been put to `asked`. */
  add(read: Message, reader: Connection, asked: ReadonlySet<Connection>): void {
    if (asked.size + 1 >= this.open.size) return;
    const backlog = this.#backlogs.get(reader) ?? { searches: [], bytes: 0 };
    if (backlog.bytes >= MAX_BYTES_PER_READER) return;
    const bytes = JSON.stringify(read).length + SEARCH_OVERHEAD;
    backlog.searches.push({ read, asked, candidates: this.open.values(), bytes });
    backlog.bytes += bytes;
    this.#backlogs.set(reader, backlog);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled || !this.#backlogs.size) return;
    this.#isScheduled = true;
    setTimeout(() => this.#round(), ROUND_MS).unref();
  }

  #round(): void {
    this.#isScheduled = false;
    let left = ASKED_PER_ROUND;
    for (const [reader, backlog] of [...this.#backlogs]) {
      if (reader.open && !left) continue;
      if (reader.open) left -= this.#turn(reader, backlog, Math.min(left, ASKED_PER_TURN));
      this.#backlogs.delete(reader);
      if (reader.open && backlog.searches.length) this.#backlogs.set(reader, backlog);
    }
    this.#schedule();
  }

  /** Returns how many clients were asked. */
  #turn(reader: Connection, backlog: Backlog, most: number): number {
    let count = 0;
    for (let search; count < most && (search = backlog.searches[0]);) {
      const path = this.paths.get(search.read['#']!);
      const client = path && !path.isFound ? search.candidates.next().value : undefined;
      if (!client) {
        backlog.searches.shift();
        backlog.bytes -= search.bytes;
      } else if (client !== reader && !search.asked.has(client)) {
        void this.sender.send(search.read, client);
        count++;
      }
    }
    return count;
  }
}
