/** What the pipeline is asked, and what it answers. */
import type { Grant } from '../certificate/types';
import type { Awaitable } from '../support/async';
import type { CertifyError } from '../support/errors';
import type { Claim } from './envelope';

/** The stages, in order. */
export const STAGES = [
  'envelope',
  'signature',
  'certificate',
  'certificant',
  'time',
  'policy',
  'blocklist',
  'revocation',
  'rules',
] as const;

export type Stage = (typeof STAGES)[number];

/** A write whose signatures and certificate hold. */
export interface VerifiedWrite {
  owner: string;
  writer: string;
  location: string;
  value: unknown;
  state: number;
  grant?: Grant;
  /** A link on the way to a covered place. It may fill an empty key, but never replace a value. */
  wayLink: boolean;
}

/** How one field is to be judged. */
export interface Terms {
  now: number;
  /** Judge at the clock as well as at the signed date. */
  live: boolean;
  /** Where an old signature that does not name its field still counts. */
  unbound?: 'account' | 'anywhere';
  /** Who writes what, for a field that has no envelope yet. The first two stages are skipped. */
  claim?: Claim;
  /** Use the records as they are. Records are themselves judged this way, or loading them could wait on itself. */
  impatient?: boolean;
  /** The same field is likely to come again, as answers to reads do. */
  recurring?: boolean;
  /** The instance's own rules. */
  rules?: (write: VerifiedWrite) => Awaitable<void>;
}

export type Judgement =
  { ok: true; write: VerifiedWrite } | { ok: false; stage: Stage; error: CertifyError; writer?: string };
