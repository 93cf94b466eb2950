/** The first two stages: open a field's envelope, then check the writer's signature. */
import type { Certificates } from '../certificate/verify';
import { isPublicKey, isSignature, type Signatures } from '../crypto/signatures';
import { andThen, type Awaitable } from '../support/async';
import { BoundedMap } from '../support/bounded-map';
import { refuse } from '../support/errors';
import { canonical } from '../support/json';
import { withinBytes, type Limits } from '../support/limits';
import { TABLE_SIZES } from '../support/table-sizes';
import { openEnvelope, type Claim, type Envelope } from './envelope';
import { isAccountKey, isValue, markedText, signedText, type Field } from './field';
import { isLegacy, readLegacy, verifyLegacy, type Legacy } from './legacy';
import { legacyScopeOf, type Arrival, type HistorySettings } from './origin';

/** An opened field. The account key has no signature to check. */
export type Opened = Envelope | (Claim & { legacy?: Legacy });

export class Authenticator {
  /** A relay reads the same fields from disk again and again, and answers from both disk and memory. */
  readonly #checked = new BoundedMap<string, Awaitable<boolean>>(TABLE_SIZES.checkedSignatures);

  constructor(
    private readonly signatures: Signatures,
    private readonly certificates: Certificates,
    private readonly settings: HistorySettings & { limits: Limits },
  ) {}

  open(field: Field, owner: string): Opened {
    const { limits } = this.settings;
    if (isAccountKey(field, owner)) {
      if (field.value === owner && isPublicKey(owner)) return { value: owner, writer: owner };
      refuse('malformed', `Account not same! An account's "pub" must be its public key.`);
    }
    if (isLegacy(field.value)) {
      withinBytes('value', field.value, limits);
      const legacy = readLegacy(field.value, limits);
      if (legacy) return { value: legacy.value, writer: owner, legacy };
    }
    return openEnvelope(field.value, owner, this.certificates, limits);
  }

  isSigned(field: Field, opened: Opened, arrival: Arrival): Awaitable<boolean> {
    const { value, writer } = opened;
    if (!('signature' in opened)) {
      const scope = legacyScopeOf(arrival, this.settings);
      return !opened.legacy || verifyLegacy(field, opened.legacy, { owner: writer, scope }, this.signatures);
    }
    const verify = (valueJson: string): Awaitable<boolean> => {
      const text = signedText(field, valueJson);
      return arrival.carrier === 'put'
        ? this.signatures.verify(text, opened.signature, writer)
        : this.#verifyOnce(text, opened);
    };
    const asGiven = verify(JSON.stringify(value));
    const { mark } = opened;
    if (mark !== undefined)
      return andThen(asGiven, (valid) => valid && this.signatures.verify(markedText(field), mark, writer));
    // Older releases signed whole objects, with keys sorted on Node.
    return isValue(value) ? asGiven : andThen(asGiven, (valid) => valid || verify(canonical(value)));
  }

  #verifyOnce(text: string, { signature, writer }: Envelope): Awaitable<boolean> {
    const { provider } = this.signatures;
    if (!isSignature(signature)) return false;
    return andThen(provider.sha256(text), (digest) => {
      // Joining copies the parts, so the name does not keep its envelope alive.
      const name = [provider.toBase64(digest), signature, writer].join();
      return (
        this.#checked.get(name) ??
        this.#checked.set(name, this.signatures.verifyBytes(digest, provider.fromBase64(signature), writer))
      );
    });
  }
}
