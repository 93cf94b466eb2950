/** Takes what erasures close out of storage. A sweep is noted on the shelf while it runs, so a restart finishes it. */
import type { Shelf } from '../../peer/host';
import { SEPARATOR } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import type { Address } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { report } from '../../support/errors';
import { exactly, startingWith, type Range } from '../radisk/tree';
import type { LocalDisk } from '../storage/local-disk';
import type { Storage } from '../storage/storage';
import type { Radisk } from '../tabs/shared-radisk';
import { sweepRadisk } from './radisk-sweep';
import { rangesOf } from './ranges';

const VERSION = 1;
const PREFIX = 'sweep/';

interface Sweep {
  erasures: Address[];
  /** Names that may lie outside the erasures' ranges. */
  others: Range[];
  /** Its notes on the shelf. */
  notes: Promise<string>[];
  done: Promise<void>;
}

export class StorageSweeps {
  /** The assembly for Node adds the names of kept values. */
  rangesOf: (erasure: Address) => Range[] = rangesOf;
  /** The sweep that has yet to start. All that comes while one runs shares the next. */
  #next?: Sweep;
  #latest: Promise<void> = Promise.resolve();
  #unnoted: Address[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly localDisk: LocalDisk,
    private readonly shelf: Shelf,
  ) {}

  /** Ends when storage has nothing left that the erasures so far close, and rejects if it has failed. */
  get done(): Promise<void> {
    return this.#latest;
  }

  add({ soul, key }: Address): void {
    const sweep = this.#sweep();
    sweep.erasures.push({ soul, key });
    if (this.#unnoted.push({ soul, key }) === 1) sweep.notes.push(this.#note());
  }

  addEntry({ soul, key }: Address): void {
    this.#sweep().others.push(exactly(soul + SEPARATOR + key));
  }

  addNode(soul: string): void {
    this.#sweep().others.push(startingWith(soul + SEPARATOR));
  }

  /** Takes up the sweeps that an earlier run did not finish. */
  async resume(): Promise<void> {
    for (const [name, text] of await this.shelf.read()) {
      const note = name.startsWith(PREFIX) && (JSON.parse(text) as { v: number; erasures: Address[] });
      if (!note || note.v !== VERSION) continue;
      const { erasures } = note;
      await Promise.all(erasures.map(({ soul, key }) => this.storage.loadErasure(soul, key)));
      const sweep = this.#sweep();
      sweep.erasures = sweep.erasures.concat(erasures);
      sweep.notes.push(Promise.resolve(name));
    }
  }

  /** Without its note, a sweep that is cut short goes on when a read meets what it has left. */
  async #note(): Promise<string> {
    await Promise.resolve();
    const name = PREFIX + newId();
    await this.shelf
      .write(name, JSON.stringify({ v: VERSION, erasures: this.#unnoted.splice(0) }))
      .catch(() => {});
    return name;
  }

  #sweep(): Sweep {
    if (this.#next) return this.#next;
    const run = (): Promise<void> => this.#run(sweep);
    const sweep: Sweep = { erasures: [], others: [], notes: [], done: this.#latest.then(run, run) };
    (this.#latest = sweep.done).catch(report);
    return (this.#next = sweep);
  }

  async #run({ erasures, others, notes }: Sweep): Promise<void> {
    const { storage } = this;
    this.#next = undefined;
    const names = await Promise.all(notes);
    const goes = (field: Field): boolean => storage.isClosed(field);
    const radisk = storage.isRadisk && (storage.radisk() as Radisk | undefined);
    const ranges = erasures.flatMap(this.rangesOf).concat(others);
    await Promise.all([this.localDisk.drop(goes), radisk && sweepRadisk(radisk, ranges, goes)]);
    for (const name of names) this.shelf.remove(name);
  }
}
