/** The pipeline. Local puts, wire puts, stored data, `check` and the command line all pass through `judge`. */
import { Certificates } from '../certificate/verify';
import type { Signatures } from '../crypto/signatures';
import { locate } from '../policy/location';
import { TIMELESS, type Moment } from '../policy/match';
import type { Awaitable } from '../support/async';
import { asRefusal } from '../support/errors';
import type { Limits } from '../support/limits';
import { Authenticator } from './authenticate';
import { checkErasure } from './erasing/erasures';
import { isNaturalPointer, WAY_POINTER_STATE, type Field } from './field';
import { checkInvitation } from './format2/invitations';
import { hasFrozenRule, holdsHashOf } from './format2/values';
import { isHistory, waitsForRecords, type HistorySettings, type Origin } from './origin';
import { onceKnown, onceLoaded, Reading, type Records } from './records';
import * as stages from './stages';
import {
  GOOD_STANDING,
  mayReturn,
  standingOf,
  UNKNOWN_STANDING,
  validityOf,
  type Standing,
  type Validity,
} from './standing';
import { checkDeparture, checkIsRecent, isDeparture } from './records/departures';
import { checkMark } from './records/invitation-marks';
import { objectionToHistory, objectionToLive, type Objection, type Use } from './records/standing-check';
import type { Judgement, Stage, Terms, VerifiedWrite } from './verdict';
import { checkWritePolicy, isUndatedWayPointer } from './way-pointers';

export interface PipelineSettings extends HistorySettings {
  limits: Limits;
  /** How long after an expiry a live write that is dated before it may still arrive. */
  grace: number;
  /** How far ahead of the clock a field may be dated. */
  maxDrift: number;
  /** For a judge with no records, whose fields are held to their groups when they are served. */
  defersMembership?: boolean;
}

export const DEFAULT_GRACE = 60_000;
export const DEFAULT_MAX_DRIFT = 600_000;

export class Pipeline {
  readonly certificates: Certificates;
  readonly #authenticator: Authenticator;

  constructor(
    private readonly signatures: Signatures,
    private readonly records: Records,
    private readonly settings: PipelineSettings,
  ) {
    this.certificates = new Certificates(signatures, settings.limits);
    this.#authenticator = new Authenticator(signatures, this.certificates, settings);
  }

  /** Judges one field of `owner`'s graph. It never rejects: a fault is a refusal. */
  async judge(field: Field, owner: string, terms: Terms): Promise<Judgement> {
    const { origin, now } = terms;
    let history = isHistory(origin, this.settings);
    const location = locate(field.soul, field.key);
    let stage: Stage = 'envelope';
    let write: VerifiedWrite | undefined;
    let validity: Validity | undefined;
    try {
      const claim = origin.source === 'draft' ? origin.claim : this.#authenticator.open(field, owner);
      stages.checkDrift(field.state, terms.horizon ?? now + this.settings.maxDrift);

      stage = 'signature';
      if (origin.source !== 'draft')
        stages.checkSigned(await this.#authenticator.isSigned(field, claim, origin));
      const { writer, value, chain, erases } = claim;
      write = { owner, writer, location: location.full, value, state: field.state };
      if (erases) {
        stage = 'policy';
        checkErasure(field, owner, writer);
        write.erases = true;
        // It cannot be undone, so a stranger's is never taken on trust.
        history &&= origin.source !== 'peer';
      }

      if (chain) {
        stage = 'certificate';
        const grant = (write.grant = await this.certificates.verify(chain, owner));

        stage = 'certificant';
        stages.checkCertificant(grant, writer);

        const naturalPointer = isNaturalPointer(field, value);
        if (isDeparture(grant)) {
          // Whoever may supply history, a stranger must not store an entry by leaving.
          history &&= origin.source !== 'peer';
          stage = 'time';
          if (!history && this.records.stateOf(field.soul, field.key) !== field.state)
            checkIsRecent(field, now - this.settings.grace);

          stage = 'policy';
          checkDeparture(grant, field, writer, value);
        } else {
          stage = 'time';
          const moment = history ? momentInHistory(field, value) : this.#liveMoment(field, value, now);
          stages.checkTime(grant, moment);

          stage = 'policy';
          const isHashed =
            value !== undefined &&
            hasFrozenRule(grant.links) &&
            (await holdsHashOf(field.key, value, this.signatures));
          const isReserving = checkInvitation(grant, field, value) !== undefined && value !== true;
          if (!erases) checkMark(grant, field, writer, value);
          if (isReserving && !history) write.reserves = true;
          // The right to add a key is the right to reserve an invitation for it.
          const content =
            value === undefined ? undefined : { place: field, value: isReserving || value, isHashed };
          const act: stages.Act = {
            action: 'write',
            key: writer,
            location,
            moment,
            naturalPointer,
            content,
            erases,
          };
          write.wayPointer = checkWritePolicy(grant, act, field, origin);

          stage = 'blocklist';
          stages.checkInlineBlocks(grant, writer, 'write');
        }

        stage = 'blocklist';
        // The records come last, so that none is loaded for a write that fails without them.
        const use: Use = { grant, key: writer, action: 'write', write: { field, value } };
        let objection: Objection | undefined;
        // An erasure that a trusted peer has taken stands, whatever has become of its author's right.
        if (history && !erases) {
          const found = naturalPointer
            ? this.#standingOfWay(field, use, origin)
            : this.#standingInHistory(use, origin);
          const standing = found instanceof Promise ? await found : found;
          // With a group gone, a stranger's old ban would pass for a member's.
          if (origin.source === 'peer') stages.checkListsExist(standing);
          validity = validityOf(field, write, standing, this.records);
          if (validity === 'lapsed') write.wayPointer ??= 'lapsed';
          objection = objectionToHistory(use, standing, validity);
        } else if (!history) {
          const found = this.#objectionToLive(use, origin);
          objection = found instanceof Promise ? await found : found;
        }
        if (objection) {
          stage = objection.stage;
          throw objection.error;
        }
      }

      stage = 'rules';
      if (terms.rules) await terms.rules(write);
      return { ok: true, write };
    } catch (thrown) {
      return {
        ok: false,
        stage,
        error: asRefusal(thrown),
        writer: write?.writer,
        hidden: mayReturn(validity) ? write?.grant : undefined,
      };
    }
  }

  /** A live write must be valid at its signed date and, but for the grace, at this peer's clock. */
  #liveMoment(field: Field, value: unknown, now: number): Moment {
    const lately = now - this.settings.grace;
    if (isUndatedWayPointer(field, value)) return { earliest: now, latest: lately };
    return { earliest: field.state, latest: Math.max(field.state, lately) };
  }

  #objectionToLive(use: Use, origin: Origin): Awaitable<Objection | undefined> {
    const read = (reading: Reading): Objection | undefined => objectionToLive(use, reading);
    const { records } = this;
    if (!waitsForRecords(origin)) return read(new Reading(records));
    // Nobody judges a stranger's write after this peer. Its own are judged again by its relays.
    if (origin.source === 'peer') return onceLoaded(records.answered ?? records, read);
    return onceKnown(records, read, (found) => found?.error.code === 'unavailable');
  }

  /** Others' data hangs from such a pointer, so its signer's records decide only whether it may replace a value. */
  async #standingOfWay(field: Field, use: Use, origin: Origin): Promise<Standing> {
    if (field.state === WAY_POINTER_STATE) return GOOD_STANDING;
    try {
      return await this.#standingInHistory(use, origin);
    } catch {
      return UNKNOWN_STANDING;
    }
  }

  #standingInHistory({ grant, key }: Use, origin: Origin): Awaitable<Standing> {
    const read = (reading: Reading): Standing => standingOf(grant, key, 'write', reading);
    const { defersMembership } = this.settings;
    if (waitsForRecords(origin) && !defersMembership) return onceLoaded(this.records, read);
    const reading = new Reading(this.records);
    const standing = read(reading);
    // A record whose author's own entry is still on its way enters for now. Its readers wait for its review.
    const entersForNow = defersMembership || (reading.loading.length > 0 && isHistory(origin, {}));
    return entersForNow ? { ...standing, outsider: undefined } : standing;
  }
}

function momentInHistory(field: Field, value: unknown): Moment {
  return isUndatedWayPointer(field, value) ? TIMELESS : { earliest: field.state, latest: field.state };
}
