/** The parts that only a peer which others dial has any use for. Browser builds leave them out. */
import type { Reading } from '../../pipeline/records';
import type { Session } from '../connection';
import type { Guard } from '../guard';
import { report, type Listener, type Root } from '../internals';
import { strengthenRadisk } from '../radisk';
import type { Access } from '../read-gate';
import { ReaderAccess } from './access';
import { Challenger } from './challenger';

import { Reads } from './reads';
import { Subscribers } from './subscribers';

export class Serving {
  readonly challenger: Challenger;
  readonly subscribers: Subscribers;
  readonly reads: Reads;

  constructor(private readonly guard: Guard) {
    this.challenger = new Challenger(guard);
    this.subscribers = new Subscribers(guard);
    this.reads = new Reads(guard, this.subscribers);
    // Storage starts after the guard, and before the instance's own `create` event.
    guard.root.on('create', function (this: Listener<Root>, root: Root) {
      try {
        if (guard.storage.isRadisk) strengthenRadisk(root);
      } catch (thrown) {
        report(thrown);
      }
      this.to.next(root);
    });
  }

  access(session: Session, owner: string, reading: Reading): Access {
    return new ReaderAccess(session, owner, this.guard.clock(), reading);
  }
}
