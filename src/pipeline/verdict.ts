/** What the pipeline is asked, and what it answers. */
import type { Grant } from '../certificate/types';
import type { Awaitable } from '../support/async';
import type { CertifyError } from '../support/errors';
import type { Origin } from './origin';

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

/**
 * A pointer on the way to a covered place. One that `fills` takes an empty key only. One that `revives` also brings back
 * a parent that is `null`. So does one that has `lapsed` with its writer's access. None replaces any other value.
 */
export type WayPointer = 'fills' | 'revives' | 'lapsed';

/** A write whose signatures and certificate hold. */
export interface VerifiedWrite {
  owner: string;
  writer: string;
  location: string;
  value: unknown;
  state: number;
  grant?: Grant;
  wayPointer?: WayPointer;
  /** A live reservation of an invitation, which may replace no other value. */
  reserves?: boolean;
  /** The `null` closes its place for good. */
  erases?: boolean;
}

/** How one field is to be judged. */
export interface Terms {
  now: number;
  origin: Origin;
  /** The latest date that the field may have. Default: `maxDrift` after `now`. */
  horizon?: number;
  /** The instance's own rules. */
  rules?: (write: VerifiedWrite) => Awaitable<void>;
}

export type Judgement =
  | { ok: true; write: VerifiedWrite }
  | {
      ok: false;
      stage: Stage;
      error: CertifyError;
      writer?: string;
      /** The grant, if only a block or a group, which can change, keeps this piece of history out. */
      hidden?: Grant;
    };
