/** Checks of what an application passes in. */
import { CertifyError, type Code } from '../index';

const PUBLIC_KEY = /^[\w-]{43}\.[\w-]{43}$/;

export function refuse(code: Code, reason: string): never {
  throw new CertifyError(code, reason);
}

/** For work that no caller waits for. */
export function report(thrown: unknown): void {
  // A refusal has had its `reject` event.
  if (!(thrown instanceof CertifyError)) console.error('gun-certify:', thrown);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isPublicKey(value: unknown): value is string {
  return typeof value === 'string' && PUBLIC_KEY.test(value);
}

export function quote(value: unknown): string {
  return JSON.stringify(String(value).slice(0, 60));
}

/** The argument is never quoted, because a mistaken one could be a private key. */
export function publicKeyOf(someone: unknown, what: string): string {
  const key = isObject(someone) ? someone.pub : someone;
  return isPublicKey(key) ? key : refuse('malformed', `Give ${what} as a public key.`);
}

/** Returns `given` if it is an object that has no other keys. */
export function withKeys(given: unknown, known: readonly string[], what: string): Record<string, unknown> {
  if (!isObject(given)) refuse('malformed', `Give ${what} as an object.`);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined)
    refuse('malformed', `Unknown key ${quote(unknown)} in ${what}. Use ${known.join(', ')}.`);
  return given;
}

export function oneOf<Name extends string>(given: unknown, names: readonly Name[], what: string): Name {
  return (
    names.find((name) => name === given) ??
    refuse('malformed', `Give ${what} as one of ${names.join(', ')}, not ${quote(given)}.`)
  );
}

export function flagOf(given: unknown, what: string): boolean {
  if (given !== undefined && typeof given !== 'boolean')
    refuse('malformed', `Give ${what} as true or false.`);
  return given === true;
}

export function isScalar(value: unknown): boolean {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}
