/** Says who wrote a field that this peer holds, and so has verified. */
import type { Certificates } from '../../certificate/verify';
import { namedWriter, openEnvelope } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import type { Limits } from '../../support/limits';

/** Who signed a field, and with what right. */
export interface Authorship {
  writer: string;
  owner: string;
  /** The date that the writer gave it. */
  state: number;
  /** The certificate's id; `null` for the owner's own write. */
  certificate: string | null;
}

/** Public data has no author. */
export async function authorshipOf(
  { soul, state, value }: Field,
  certificates: Certificates,
  limits: Limits,
): Promise<Authorship | undefined> {
  const owner = ownerOf(soul);
  if (!owner) return undefined;
  if (!namedWriter(value)) return { writer: owner, owner, state, certificate: null };
  const { writer, chain } = openEnvelope(value, owner, certificates, limits);
  return { writer, owner, state, certificate: (await certificates.verify(chain!, owner)).id };
}
