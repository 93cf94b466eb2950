/** Judges fields that were once stored, by themselves alone. */
import { bestProvider } from '../../crypto/node';
import { Signatures } from '../../crypto/signatures';
import { guardianOf, isForgotten, isPrivateSoul, isSafeName } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { Pipeline, type PipelineSettings } from '../../pipeline/pipeline';
import { checkPublic } from '../../pipeline/public';
import { issuerOfEnded, recordSouls, type Records } from '../../pipeline/records';
import type { Terms, VerifiedWrite } from '../../pipeline/verdict';
import { refuse } from '../../support/errors';

/** A block can be lifted and a key added, so what records hide is kept. The relay applies them when it serves. */
const NO_RECORDS: Records = {
  watch: () => undefined,
  has: () => false,
  stateOf: () => undefined,
  valueOf: () => undefined,
  writerOf: () => undefined,
  isErased: () => false,
  isBlocklist: () => false,
  isGroup: () => false,
};

export class Verifier {
  readonly #pipeline: Pipeline;
  readonly #terms: Terms;

  /** `source` is whose storage the fields come from: the operator's own, or a trusted relay's. */
  constructor(
    settings: PipelineSettings,
    source: 'storage' | 'trusted' = 'storage',
    private readonly signatures = new Signatures(bestProvider()),
  ) {
    this.#pipeline = new Pipeline(signatures, NO_RECORDS, { ...settings, defersMembership: true });
    // With no clock: one that is behind must not cost a stored field.
    this.#terms = { now: Infinity, origin: { source, carrier: 'put' } };
  }

  /** Resolves with nothing for public data. Rejects with the refusal. */
  async verify(field: Field): Promise<VerifiedWrite | undefined> {
    const { soul, key } = field;
    if (!isSafeName(soul) || !isSafeName(key) || key === '_')
      refuse('malformed', 'The soul or key is empty, or is a name that GUN cannot store.');
    if (isPrivateSoul(soul)) refuse('malformed', 'Each peer keeps this node for itself.');
    if (isForgotten(field, Date.now())) refuse('expired', 'The field is older than its soul allows.');
    const owner = guardianOf(soul);
    if (owner === undefined) {
      await checkPublic(field, this.signatures);
      return undefined;
    }
    // The copy of an emptied slot is judged as the slot that was signed.
    const isCopy = issuerOfEnded(soul) !== undefined;
    const signed = isCopy ? { ...field, soul: recordSouls(owner).slots } : field;
    const judgement = await this.#pipeline.judge(signed, owner, this.#terms);
    if (!judgement.ok) throw judgement.error;
    const { write } = judgement;
    if (isCopy && write.value !== null) refuse('malformed', 'Only an emptied slot can be recorded as one.');
    return write;
  }
}
