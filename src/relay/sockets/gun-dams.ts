/** GUN's own one-hop messages: its greeting, its errors, and its two ways of asking a peer to dial another. */
import type { Connection } from '../../peer/connections/connection';
import type { Control } from '../../peer/wire/message';
import { isRecord, textOf } from '../../support/json';
import type { Log } from '../log';
import type { Dialler } from './dialler';

export class GunDams {
  constructor(
    private readonly pid: string,
    /** Absent unless the operator lets peers have the relay dial. */
    private readonly dialler: Dialler | undefined,
    private readonly log: Log,
  ) {}

  hear({ dam, err, opt, peers, '#': id, '@': answered }: Control, from: Connection): void {
    switch (dam) {
      case '?':
        if (answered === undefined) from.tell({ dam, pid: this.pid, '@': id });
        break;
      case '!':
        this.log.limited('gun', { message: `Error: ${textOf(err)}` });
        break;
      case 'opt':
        if (isRecord(opt) && this.dialler?.request(opt.peers)) from.tell({ dam, ok: 1, '@': id });
        break;
      case 'mob':
        if (isRecord(peers)) this.dialler?.request(Object.keys(peers)[0]);
    }
  }
}
