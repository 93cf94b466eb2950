/** Brings the journal's puts into GUN's memory and storage, which another tab or a crash may have left without them. */
import type { Held, Replay } from '../../peer/host';
import { isNewer } from '../../peer/held';
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import type { Erasures } from '../erasing/erasures';
import type { Root } from '../internals';
import type { Stored } from '../puts/stored';
import type { Storage } from './storage';

export class GunReplay implements Replay {
  constructor(
    private readonly root: Root,
    private readonly memory: Held,
    private readonly storage: Storage,
    private readonly stored: Stored,
    private readonly erasures: Erasures,
  ) {}

  async show(fields: readonly Field[]): Promise<void> {
    const { root, memory, storage } = this;
    // localStorage's journal is read while GUN is still creating the instance, and a chain made then has no id.
    await Promise.resolve();
    await this.erasures.stored.load(fields)?.catch(() => {});
    const showing = fields.map(async (field) => {
      const { soul, key } = field;
      if (this.erasures.over(field)) return;
      // localStorage keeps only the nodes that have a chain.
      root.$.get(soul);
      // Storage may have a later value. If it does not answer, the journal's is the best at hand.
      if (!memory.fieldAt(soul, key)) await storage.load(soul, key, 'answer').catch(() => {});
      if (isErasure(field)) await this.erasures.offer(field);
      else if (isNewer(memory, field)) await storage.offer(field, 'answer');
    });
    await Promise.all(showing);
  }

  store(fields: readonly Field[]): Promise<void> {
    return new Promise((done) => this.stored.storeAgain(fields, () => done()));
  }
}
