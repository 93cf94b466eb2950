/** Takes the fields of souls such as `a<?9` out of memory and Radisk once they have expired. */
import { fieldsOf } from '../../peer/held';
import type { Clock, Display, Holdings, Shelf } from '../../peer/host';
import { expiryOf, isForgotten, SEPARATOR } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { report } from '../../support/errors';
import { startingWith } from '../radisk/tree';
import type { Radisk } from '../tabs/shared-radisk';
import { sweepRadisk } from './radisk-sweep';

const VERSION = 1;
const PREFIX = 'expiring/';
const EVERY_MS = 1000;

interface Expiring {
  /** The name of its note on the shelf, by which a restart finds it. */
  note: string;
  /** When the first of its fields expires. */
  due: number;
}

export class ExpiringSouls {
  readonly #souls = new Map<string, Expiring>();
  #isSweeping = false;

  constructor(
    private readonly radisk: Radisk,
    private readonly memory: Holdings,
    private readonly display: Pick<Display, 'hide'>,
    private readonly shelf: Shelf,
    private readonly clock: Clock,
  ) {}

  async resume(): Promise<void> {
    for (const [note, text] of await this.shelf.read()) {
      const record = note.startsWith(PREFIX) && (JSON.parse(text) as { v: number; soul: string });
      if (!record || record.v !== VERSION) continue;
      const { soul } = record;
      const known = this.#souls.get(soul);
      if (known && known.note !== note) this.shelf.remove(note);
      this.#souls.set(soul, Object.assign(known ?? { note }, { due: 0 }));
      this.#sweepLater();
    }
  }

  /** Hears of each field that enters. */
  observe(field: Field): void {
    const due = expiryOf(field);
    if (due === Infinity) return;
    const known = this.#souls.get(field.soul);
    if (known) return void (known.due = Math.min(known.due, due));
    const note = PREFIX + newId();
    this.#souls.set(field.soul, { note, due });
    this.shelf.write(note, JSON.stringify({ v: VERSION, soul: field.soul })).catch(report);
    this.#sweepLater();
  }

  #sweepLater(): void {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    setTimeout(() => {
      void this.#sweep()
        .catch(report)
        .then(() => {
          this.#isSweeping = false;
          if (this.#souls.size) this.#sweepLater();
        });
    }, EVERY_MS).unref();
  }

  async #sweep(): Promise<void> {
    const now = this.clock.now();
    const due = [...this.#souls].filter(([, expiring]) => expiring.due < now);
    const goes = (field: Field): boolean => {
      if (isForgotten(field, now)) return true;
      this.observe(field);
      return false;
    };
    for (const [soul, expiring] of due) {
      expiring.due = Infinity;
      for (const field of fieldsOf(this.memory, { soul })) if (goes(field)) this.display.hide(field);
    }
    await sweepRadisk(
      this.radisk,
      due.map(([soul]) => startingWith(soul + SEPARATOR)),
      goes,
    );
    for (const [soul, expiring] of due)
      if (expiring.due === Infinity && this.#souls.delete(soul)) this.shelf.remove(expiring.note);
  }
}
