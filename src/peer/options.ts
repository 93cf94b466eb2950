/** An instance's options: their public type, and their validation. */
import { keyPairOf, publicKeyOf } from '../certificate/issue';
import type { Someone } from '../certificate/types';
import type { KeyPair } from '../crypto/signatures';
import type { Operator, OperatorContext, OperatorRules } from '../pipeline/operator';
import { DEFAULT_GRACE, DEFAULT_MAX_DRIFT, type PipelineSettings } from '../pipeline/pipeline';
import { refuse } from '../support/errors';
import { DEFAULT_LIMITS, type Limits } from '../support/limits';
import { withKnownKeys } from '../support/names';
import { flag, list, milliseconds, option, positive } from '../support/options';

/** The options that any peer can use. Times are in milliseconds. */
export interface PeerOptions {
  /** How long after an expiry a live write that is dated before it may still arrive. Default 60,000. */
  grace?: number;
  /** How far ahead of this peer's clock a field may be dated. Default 600,000. */
  maxDrift?: number;
  /** How long trusted peers get to answer about an issuer's revocations. Default 1,000. */
  lookupTimeout?: number;
  /** `'any'` judges every peer's data at its signed date alone, so that clients can re-seed a relay. */
  history?: 'trusted' | 'any';
  /** How long a relay keeps a certified write that another writer has replaced, in case that one is withdrawn. Default 30 days. */
  keepReplaced?: number;
  limits?: Partial<Limits>;
  /** The public keys of relays that become trusted when they connect here and prove their key. */
  trust?: readonly Someone[];
  /** The key pair that this relay proves to the `peers` that it dials. */
  identity?: KeyPair;
  /** The addresses that others dial to reach this relay. Proofs count only for these. Default: its socket's own. */
  urls?: readonly string[];
  /** `false` ignores peers that ask this one to dial a URL. */
  dialOnRequest?: boolean;
  /** Whether a storage adapter answers reads here. Default: whether anything listens for `get`. */
  storage?: boolean;
  /** `true` takes values from before 2019 from trusted peers, although their signatures do not name their field. */
  legacy?: boolean;
}

export const PEER_OPTIONS = [
  'grace',
  'maxDrift',
  'lookupTimeout',
  'history',
  'keepReplaced',
  'limits',
  'trust',
  'identity',
  'urls',
  'dialOnRequest',
  'storage',
  'legacy',
] as const satisfies (keyof PeerOptions)[];

const DAY = 86_400_000;

export interface Settings extends PipelineSettings {
  lookupTimeout: number;
  keepReplaced: number;
  trust: ReadonlySet<string>;
  identity?: KeyPair;
  addresses?: string[];
  dialOnRequest: boolean;
  storage?: boolean;
  operator?: (context: OperatorContext) => Operator;
}

/** A relay's URL without what does not tell one relay from another. */
export function parseAddress(url: unknown): URL | undefined {
  try {
    return typeof url === 'string' && /^(http|ws)s?:\/\//.test(url)
      ? new URL(url.replace(/^http/, 'ws'))
      : undefined;
  } catch {
    return undefined;
  }
}

/** The URL to dial for a relay. One without a path gets GUN's usual one. */
export function relayUrl(given: unknown): string | undefined {
  if (typeof given !== 'string' || !parseAddress(given)) return undefined;
  const url = new URL(given);
  return url.pathname === '/' ? Object.assign(url, { pathname: '/gun' }).href : given;
}

export function addressText({ host, pathname }: URL): string {
  return host + pathname;
}

function readLimits(given: unknown): Limits {
  const names = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
  const chosen = withKnownKeys(given ?? {}, names, 'limit');
  const limits = { ...DEFAULT_LIMITS };
  for (const name of names) limits[name] = positive(chosen[name], `limits.${name}`) ?? limits[name];
  return limits;
}

function readAddress(url: unknown): string {
  return addressText(parseAddress(url) ?? refuse('malformed', 'Give "urls" like wss://relay.example/gun.'));
}

export function readOptions(options: unknown, rules?: OperatorRules): Settings {
  const names = rules?.names ?? [];
  const given = withKnownKeys(
    options === true ? {} : (options ?? {}),
    [...PEER_OPTIONS, ...names],
    'certify option',
  );
  const isHistory = (value: unknown): value is string => value === 'trusted' || value === 'any';
  return {
    grace: milliseconds(given.grace, 'grace') ?? DEFAULT_GRACE,
    maxDrift: milliseconds(given.maxDrift, 'maxDrift') ?? DEFAULT_MAX_DRIFT,
    lookupTimeout: milliseconds(given.lookupTimeout, 'lookupTimeout') ?? 1000,
    keepReplaced: milliseconds(given.keepReplaced, 'keepReplaced', Number.MAX_SAFE_INTEGER) ?? 30 * DAY,
    anyHistory: option(given.history, 'history', isHistory, "'trusted' or 'any'") === 'any',
    limits: readLimits(given.limits),
    trust: new Set(list(given.trust, (relay) => publicKeyOf(relay, 'entry in "trust"'))),
    identity: given.identity === undefined ? undefined : keyPairOf(given.identity, 'identity'),
    addresses: list(given.urls, readAddress),
    dialOnRequest: flag(given.dialOnRequest, 'dialOnRequest') ?? true,
    storage: flag(given.storage, 'storage'),
    legacy: flag(given.legacy, 'legacy'),
    operator: names.some((name) => given[name] !== undefined) ? rules?.prepare(given) : undefined,
  };
}
