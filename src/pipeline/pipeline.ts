/** The pipeline. Local puts, wire puts, stored data, `check` and the command line all pass through `judge`. */
import { Certificates } from '../certificate/verify';
import type { Signatures } from '../crypto/signatures';
import { locate } from '../policy/location';
import { TIMELESS, type Moment } from '../policy/match';
import { asRefusal, dateText, refuse } from '../support/errors';
import type { Limits } from '../support/limits';
import { Authenticator } from './authenticate';
import { isNaturalLink, isSharedLink, WAY_LINK_STATE, type Field } from './field';
import { Reading, whenLoaded, type Records } from './records';
import * as stages from './stages';
import { standingOf, type Standing } from './standing';
import type { Judgement, Stage, Terms, VerifiedWrite } from './verdict';

export interface PipelineSettings {
  limits: Limits;
  /** How long after an expiry a live write that is dated before it may still arrive. */
  grace: number;
  /** How far ahead of the clock a field may be dated. */
  maxDrift: number;
}

export const DEFAULT_GRACE = 60_000;
export const DEFAULT_MAX_DRIFT = 600_000;

export class Pipeline {
  readonly certificates: Certificates;
  readonly #authenticator: Authenticator;

  constructor(
    signatures: Signatures,
    private readonly records: Records,
    private readonly settings: PipelineSettings,
  ) {
    this.certificates = new Certificates(signatures, settings.limits);
    this.#authenticator = new Authenticator(signatures, this.certificates, settings.limits);
  }

  /** Judges one field of `owner`'s graph. It never rejects: a fault is a refusal. */
  async judge(field: Field, owner: string, terms: Terms): Promise<Judgement> {
    const { state } = field;
    let stage: Stage = 'envelope';
    let signer: string | undefined;
    try {
      const claim = terms.claim ?? this.#authenticator.open(field, owner);
      if (state > terms.now + this.settings.maxDrift) {
        refuse('future-dated', `The write is dated ${dateText(state)}. Correct the writer's clock.`);
      }

      stage = 'signature';
      if (!terms.claim && !(await this.#authenticator.isSigned(field, claim, terms))) {
        refuse(
          'bad-signature',
          "Unverified data. The signature is not the writer's. Write it again with put.",
        );
      }
      const { writer, value, chain } = claim;
      const location = locate(field.soul, field.key);
      const write: VerifiedWrite = {
        owner,
        writer,
        location: location.full,
        value,
        state,
        grant: undefined,
        wayLink: false,
      };
      signer = writer;

      if (chain) {
        stage = 'certificate';
        const grant = (write.grant = await this.certificates.verify(chain, owner));

        stage = 'certificant';
        stages.checkCertificant(grant, writer);

        stage = 'time';
        const naturalLink = isNaturalLink(field, value);
        const undated = naturalLink && state === WAY_LINK_STATE;
        const moment = this.#momentOf(undated ? undefined : state, terms);
        stages.checkTime(grant, moment);

        stage = 'policy';
        const act: stages.Act = { action: 'write', key: writer, location, moment, naturalLink };
        write.wayLink = stages.checkPolicy(grant, act) || undated;
        if (write.wayLink && !undated && !terms.claim) stages.checkDatedWayLink(grant, act);

        stage = 'blocklist';
        stages.checkInlineBlocks(grant, writer, 'write');
        const read = (reading: Reading): Standing => standingOf(grant, writer, 'write', reading);
        const reading = new Reading(this.records);
        let standing = read(reading);
        if (reading.loading.length && !terms.impatient) standing = await whenLoaded(this.records, read);
        // Other writers' data hangs from the last link written to a shared node, whoever wrote it.
        if (!terms.live && isSharedLink(field, value)) {
          write.wayLink ||= standing.blocked !== undefined || state >= (standing.endedAt ?? Infinity);
        } else {
          stages.checkGraphBlocks(standing);

          stage = 'revocation';
          stages.checkRevocation(standing, terms.live ? Infinity : state);
        }
      }

      stage = 'rules';
      if (terms.rules) await terms.rules(write);
      return { ok: true, write };
    } catch (thrown) {
      return { ok: false, stage, error: asRefusal(thrown), writer: signer };
    }
  }

  #momentOf(signed: number | undefined, { live, now }: Terms): Moment {
    if (!live) return signed === undefined ? TIMELESS : { earliest: signed, latest: signed };
    return { earliest: signed ?? now, latest: Math.max(signed ?? -Infinity, now - this.settings.grace) };
  }
}
