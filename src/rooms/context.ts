/** What every part of an open room works with. */
import type { Account } from './account';
import type { Plan } from './definition/definition';
import type { Instance } from './gun/instance';
import type { Rights } from './rights';

export interface Context {
  id: string;
  plan: Plan;
  instance: Instance;
  rights: Rights;
  /** Absent for a visitor who is not logged in. */
  account?: Account;
}
