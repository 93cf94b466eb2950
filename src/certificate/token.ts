/** An invitation as one URL-safe text: a certificate, and the private key of its one certificant. */
import { isPublicKey, type KeyPair } from '../crypto/signatures';
import { refuse } from '../support/errors';
import { listOf, parseJson } from '../support/json';
import { DEFAULT_LIMITS } from '../support/limits';
import { certificateText, lastOf, parseChain } from './parse';

const PREFIX = 'invite1_';

export interface Invitation {
  owner: string;
  group: string;
  pair: KeyPair;
  cert: string;
}

export function isToken(given: unknown): given is string {
  return typeof given === 'string' && given.trim().startsWith(PREFIX);
}

/** The token is never quoted, because it holds a private key. */
export function damagedToken(): never {
  refuse('malformed', 'The invitation is damaged. Copy all of it, or ask for a new one.');
}

/** `btoa` takes only single bytes. */
function asAscii(json: string): string {
  return json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function writeToken({ owner, pair, cert }: Omit<Invitation, 'group'>): string {
  const json = asAscii(JSON.stringify([owner, pair.priv, JSON.parse(certificateText(cert))]));
  return PREFIX + btoa(json).replace(/\+/g, '-').replace(/\//g, '_').replace(/=/g, '');
}

/** Nothing here verifies a signature. */
export function readToken(token: unknown): Invitation {
  if (!isToken(token)) damagedToken();
  try {
    const json = atob(token.trim().slice(PREFIX.length).replace(/-/g, '+').replace(/_/g, '/'));
    const [owner, priv, raw] = listOf(parseJson(json, DEFAULT_LIMITS));
    const chain = parseChain(certificateText(raw), DEFAULT_LIMITS);
    const { certificants, invitesTo: group } = lastOf(chain);
    const [pub] = certificants;
    if (group && isPublicKey(owner) && isPublicKey(pub) && typeof priv === 'string')
      return { owner, group, pair: { pub, priv }, cert: `SEA${chain.text}` };
  } catch {
    // Refused below.
  }
  damagedToken();
}

/** The certificate in a token, or else what was given. */
export function withoutToken(given: unknown): unknown {
  return isToken(given) ? readToken(given).cert : given;
}
