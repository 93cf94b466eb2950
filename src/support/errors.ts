/** The one error class, and the stable codes that every refusal carries. */

/** Every refusal code. A code never changes its meaning. */
export const CODES = [
  'malformed',
  'not-logged-in',
  'no-certificate',
  'bad-signature',
  'wrong-authority',
  'not-certificant',
  'expired',
  'not-yet-valid',
  'outside-policy',
  'blocked',
  'revoked',
  'bad-chain',
  'future-dated',
  'too-large',
  'rate-limited',
  'relay-policy',
  'unavailable',
  'erased',
  'no-key',
] as const;

/** Why something was refused. */
export type Code = (typeof CODES)[number];

/** A refusal. Its message names the cause and the fix, and ends with the code in brackets. */
export class CertifyError extends Error {
  override readonly name = 'CertifyError';

  constructor(
    readonly code: Code,
    reason: string,
  ) {
    super(`${reason} [${code}]`);
  }
}

/** Whether the same write may be taken later. */
export function isPassing({ code }: CertifyError): boolean {
  return code === 'rate-limited' || code === 'unavailable' || code === 'future-dated';
}

/** Throws a refusal. */
export function refuse(code: Code, reason: string): never {
  throw new CertifyError(code, reason);
}

/** Turns anything thrown into a refusal, so that a fault never lets a write through. */
export function asRefusal(thrown: unknown): CertifyError {
  if (thrown instanceof CertifyError) return thrown;
  const refusal = new CertifyError('unavailable', 'The peer failed while checking. Try again.');
  refusal.cause = thrown;
  return refusal;
}

/** Reads a peer's `ack.err` back into a refusal. Stock peers send no code. */
export function fromAck(err: unknown): CertifyError {
  const text = typeof err === 'string' ? err.slice(0, 1000) : 'The peer refused.';
  const code = CODES.find((known) => text.endsWith(` [${known}]`));
  return new CertifyError(code ?? 'relay-policy', code ? text.slice(0, -code.length - 3) : text);
}

/** Escapes the characters that could move a cursor, break a line or reorder text. Valid JSON stays valid. */
export function printable(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (mark) => mark.split('').map(escape).join(''));
}

/** Quotes someone else's text for a message: short, and on one line. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text));
}

/** A timestamp as people read it. */
export function dateText(time: number): string {
  return Math.abs(time) < 8.64e15 ? new Date(time).toISOString() : String(time);
}

/** Reports a fault that has no caller to go to. A relay must outlive any one message. */
export function report(thrown: unknown): void {
  console.error('gun-certify:', thrown);
}

/** Tells the developer of a mistake that stops nothing. */
export function warn(text: string): void {
  console.warn(`gun-certify: ${text}`);
}
