/** Finds another certificate for a put whose own has ended. A write's signature does not cover its certificate. */
import { certificateText } from '../../certificate/parse';
import { namedWriter, openEnvelope, seal } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import type { Pipeline } from '../../pipeline/pipeline';
import { isPassing, type CertifyError } from '../../support/errors';
import type { Clock } from '../host';
import type { Settings } from '../options';
import type { Discovery } from '../records/discovery';
import { guardianOf } from '../wire/graph';

/** A removal from a group is refused as `revoked`, and a member whose entry has become void as `not-certificant`. */
export function meansEnded({ code }: CertifyError): boolean {
  return code === 'revoked' || code === 'expired' || code === 'not-certificant';
}

export function isCertified({ soul, value }: Field): boolean {
  return guardianOf(soul) !== undefined && namedWriter(value) !== undefined;
}

export class Recertifier {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly discovery: Pick<Discovery, 'find'>,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'limits'>,
  ) {}

  /**
   * The same writes under a published certificate that covers them all, if there is one. `refused` has the ids of the
   * certificates that a relay has refused for them, and gains their present one. Rejects if the answer is not known yet.
   */
  async recertify(fields: readonly Field[], refused: Set<string>): Promise<Field[] | undefined> {
    const { pipeline, settings } = this;
    const { certificates } = pipeline;
    const certified = fields.filter(isCertified);
    const owner = guardianOf(certified[0]!.soul)!;
    const open = ({ value }: Field): ReturnType<typeof openEnvelope> =>
      openEnvelope(value, owner, certificates, settings.limits);
    const { writer: certificant, chain } = open(certified[0]!);
    const ended = await certificates.verify(chain!, owner);
    refused.add(ended.id);

    for (const issuer of new Set([owner, ...ended.links.map((link) => link.issuer)])) {
      for (const text of await this.discovery.find({ owner, certificant, issuer })) {
        const { id, wire } = await certificates.verify(certificates.parse(certificateText(text)), owner);
        if (refused.has(id)) continue;
        const resealed = certified.map((field) => {
          const { value, signature, writer, mark } = open(field);
          return { ...field, value: seal(value, signature, { writer, wire }, mark) };
        });
        if (await this.#pass(resealed, owner))
          return fields.map((field) => resealed[certified.indexOf(field)] ?? field);
      }
    }
    return undefined;
  }

  async #pass(fields: Field[], owner: string): Promise<boolean> {
    const terms = { now: this.clock.now(), origin: { source: 'local', carrier: 'put' } } as const;
    for (const field of fields) {
      const verdict = await this.pipeline.judge(field, owner, terms);
      if (verdict.ok) continue;
      if (isPassing(verdict.error)) throw verdict.error;
      return false;
    }
    return true;
  }
}
