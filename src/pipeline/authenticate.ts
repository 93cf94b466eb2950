/** The first two stages: open a field's envelope, then check the writer's signature. */
import type { Certificates } from '../certificate/verify';
import { isPublicKey, type Signatures } from '../crypto/signatures';
import { BoundedMap } from '../support/bounded-map';
import { refuse } from '../support/errors';
import { canonical } from '../support/json';
import { withinBytes, type Limits } from '../support/limits';
import { openEnvelope, type Claim, type Envelope } from './envelope';
import { isAccountKey, isValue, signedText, type Field } from './field';
import { isLegacy, readLegacy, verifyLegacy, type Legacy } from './legacy';
import type { Terms } from './verdict';

/** An opened field. The account key has no signature to check. */
export type Opened = Envelope | (Claim & { legacy?: Legacy });

const REMEMBERED_SIGNATURES = 32_768;

export class Authenticator {
  /** A relay reads the same fields from disk again and again, and answers from both disk and memory. */
  readonly #checked = new BoundedMap<string, Promise<boolean>>(REMEMBERED_SIGNATURES);

  constructor(
    private readonly signatures: Signatures,
    private readonly certificates: Certificates,
    private readonly limits: Limits,
  ) {}

  open(field: Field, owner: string): Opened {
    if (isAccountKey(field, owner)) {
      if (field.value === owner && isPublicKey(owner)) return { value: owner, writer: owner };
      refuse('malformed', `Account not same! An account's "pub" must be its public key.`);
    }
    if (isLegacy(field.value)) {
      withinBytes('value', field.value, this.limits);
      const legacy = readLegacy(field.value, this.limits);
      if (legacy) return { value: legacy.value, writer: owner, legacy };
    }
    return openEnvelope(field.value, owner, this.certificates, this.limits);
  }

  async checkSignature(field: Field, opened: Opened, { unbound, recurring }: Terms): Promise<void> {
    const { value, writer } = opened;
    let valid: boolean;
    if ('signature' in opened) {
      const text = signedText(field, JSON.stringify(value));
      valid = await (recurring
        ? this.#verifyOnce(text, opened)
        : this.signatures.verify(text, opened.signature, writer));
      // Older releases signed whole objects, with keys sorted on Node.
      if (!valid && !isValue(value)) {
        valid = await this.signatures.verify(signedText(field, canonical(value)), opened.signature, writer);
      }
    } else {
      valid =
        !opened.legacy ||
        (await verifyLegacy(field, opened.legacy, { owner: writer, unbound }, this.signatures));
    }
    if (!valid)
      refuse('bad-signature', "Unverified data. The signature is not the writer's. Write it again with put.");
  }

  async #verifyOnce(text: string, { signature, writer }: Envelope): Promise<boolean> {
    const { provider } = this.signatures;
    const name = provider.toBase64(await provider.sha256(JSON.stringify([signature, writer]) + text));
    return (
      this.#checked.get(name) ?? this.#checked.set(name, this.signatures.verify(text, signature, writer))
    );
  }
}
