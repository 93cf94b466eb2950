/** Judges fields that were once stored, by themselves alone. */
import { bestProvider } from '../../crypto/node';
import { Signatures } from '../../crypto/signatures';
import { guardianOf, isForgotten, isSafeName } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { Pipeline, type PipelineSettings } from '../../pipeline/pipeline';
import { checkPublic } from '../../pipeline/public';
import { endedCopy, isSlot, issuerOfEnded, recordSouls, type Records } from '../../pipeline/records';
import type { Terms } from '../../pipeline/verdict';
import { refuse } from '../../support/errors';
import { entryOf } from '../entry';
import type { Entry } from '../stores/store';

/** A block can be lifted, so what records hide is kept. The relay applies them when it serves. */
const NO_RECORDS: Records = {
  watch: () => undefined,
  has: () => false,
  stateOf: () => undefined,
  valueOf: () => undefined,
  writerOf: () => undefined,
};

/** As a peer judges its own storage, but with no clock: one that is behind must not cost a stored field. */
const STORED: Terms = { now: Infinity, origin: { source: 'storage', carrier: 'put' } };

export class Verifier {
  readonly #signatures = new Signatures(bestProvider());
  readonly #pipeline: Pipeline;

  constructor(settings: PipelineSettings) {
    this.#pipeline = new Pipeline(this.#signatures, NO_RECORDS, settings);
  }

  /** The field's entry, followed for an emptied slot by its lasting copy. Rejects with the refusal. */
  async entriesOf(field: Field): Promise<Entry[]> {
    const { soul, key } = field;
    if (!isSafeName(soul) || !isSafeName(key) || key === '_')
      refuse('malformed', 'The soul or key is empty, or is a name that GUN cannot store.');
    if (isForgotten(field, Date.now())) refuse('expired', 'The field is older than its soul allows.');
    const owner = guardianOf(soul);
    if (owner === undefined) {
      await checkPublic(field, this.#signatures);
      return [entryOf(field, undefined)];
    }
    // The copy of an emptied slot is judged as the slot that was signed.
    const isCopy = issuerOfEnded(soul) !== undefined;
    const signed = isCopy ? { ...field, soul: recordSouls(owner).slots } : field;
    const judgement = await this.#pipeline.judge(signed, owner, STORED);
    if (!judgement.ok) throw judgement.error;
    const { write } = judgement;
    if (isCopy && write.value !== null) refuse('malformed', 'Only an emptied slot can be recorded as one.');
    const fields = isSlot(field, owner) && write.value === null ? [field, endedCopy(field, owner)] : [field];
    return fields.map((each) => entryOf(each, write));
  }
}
