/** What every part of an open room works with. */
import type { Account } from './account';
import type { Plan } from './definition/definition';
import type { RoomKey } from './encryption/keys';
import type { Source } from './gun/feeds';
import type { Instance } from './gun/instance';
import type { Rights } from './rights';

/** What lists use of an encrypted room's keys. */
export interface Keys {
  /** By commitment. */
  readonly keys: ReadonlyMap<string, RoomKey>;
  readonly changes: Source;
  keyForWriting(): Promise<RoomKey>;
}

export interface Context {
  id: string;
  plan: Plan;
  instance: Instance;
  rights: Rights;
  /** Absent for a visitor who is not logged in. */
  account?: Account;
  /** Set by the assembly, in an encrypted room. */
  keyring?: Keys;
}
