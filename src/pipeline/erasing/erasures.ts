/**
 * What an erasure closes. An erasure is a signed `null` with a second signature that marks it, and it lies at the place
 * that it closes. So whoever has a field can name every place where an erasure over it could lie.
 */
import { isItemId, isWithin, locate, RECORDS } from '../../policy/location';
import { CertifyError, quote, refuse } from '../../support/errors';
import { isErasure } from '../envelope';
import { ACCOUNT_FIELDS, type Field } from '../field';
import { isRecordSoul } from '../records';
import { effectOfStored, NO_LISTS } from '../records/kinds';
import {
  accountPlace,
  MAX_ERASURE_DEPTH,
  placeAt,
  placesOver,
  slashedPlacesAt,
  type Address,
} from './places';

/** The location that an erasure closes. It is `''` for a whole account. */
export function erasedLocation({ soul, key }: Address): string {
  const { full } = locate(soul, key);
  return full === 'auth' ? '' : full;
}

/**
 * Whether a path begins with the owner's soul, or has an item's whole key where its id belongs. Erasing
 * `cards/~alice/cards/<id>` would close an empty place, and Alice would believe that her card was gone.
 */
function hasSoulForPath(owner: string, segments: string[]): boolean {
  const at = segments.indexOf(`~${owner}`);
  if (at <= 0) return at === 0;
  const isSameSet = segments.slice(0, at).every((segment, index) => segment === segments[at + 1 + index]);
  return isSameSet && isItemId(segments[2 * at + 1] ?? '');
}

/** Checks a caller's path, and returns the place where its erasure lies. */
export function erasablePlace(owner: string, path: unknown): Address {
  const segments = typeof path === 'string' ? path.split('/') : [];
  if (path === '' || path === '*')
    refuse('malformed', 'Give a path such as "cards/first". To erase a whole graph, call eraseAccount.');
  if (typeof path !== 'string' || segments.includes(''))
    refuse(
      'malformed',
      'Give a path such as "cards/first", with no slash at either end and no empty segment.',
    );
  if (segments.includes('*'))
    refuse('malformed', 'An erasure closes one place and all below it. Write "cards", not "cards/*".');
  if (hasSoulForPath(owner, segments))
    refuse(
      'malformed',
      'Give a path, not a soul. For an item whose soul or key is "~<pub>/cards/<id>", write "cards/<id>".',
    );
  if (isWithin(path, RECORDS))
    refuse(
      'malformed',
      `Erasing "${RECORDS}" could give access back. Call revoke, block or protect instead.`,
    );
  if (ACCOUNT_FIELDS.includes(path))
    refuse('malformed', `${quote(path)} is a part of the account. To erase that, call eraseAccount.`);
  if (segments.length > MAX_ERASURE_DEPTH)
    refuse('too-large', `A path to erase can have ${MAX_ERASURE_DEPTH} segments. Erase a place above it.`);
  return placeAt(owner, path);
}

/** An erasure must lie where `placesOver` looks, or some peers would find it and others not. */
export function checkErasure(field: Address, owner: string, writer: string): void {
  const location = erasedLocation(field);
  if (!location && writer !== owner)
    refuse('outside-policy', 'Certificate verification fail. Only its owner can erase an account.');
  const places = location
    ? [erasablePlace(owner, location), ...slashedPlacesAt(owner, location)]
    : [accountPlace(owner)];
  if (!places.some(({ soul, key }) => soul === field.soul && key === field.key))
    refuse('malformed', 'An erasure lies in a node on its own path. Make it with erase.');
}

/** An erased account's revocations, blocks and protections stay, because its certificates may be in use elsewhere. */
function outlastsAccount(field: Field): boolean {
  return isRecordSoul(field.soul) && effectOfStored(field, NO_LISTS) !== undefined;
}

/** The highest erasure that closes a field's place. No erasure closes another of the same location. */
export function erasureOver(
  field: Field,
  held: { fieldAt(soul: string, key: string): Field | undefined },
): Field | undefined {
  for (const { soul, key } of placesOver(field)) {
    const found = held.fieldAt(soul, key);
    if (!found || !isErasure(found)) continue;
    const isRival = isErasure(field) && erasedLocation(found) === erasedLocation(field);
    return isRival || outlastsAccount(field) ? undefined : found;
  }
  return undefined;
}

/** Whether one erasure closes a field's place. */
export function isErasedBy(field: Field, erasure: Field): boolean {
  const fieldAt = (soul: string, key: string): Field | undefined =>
    soul === erasure.soul && key === erasure.key ? erasure : undefined;
  return erasureOver(field, { fieldAt }) !== undefined;
}

export function erasedError(erasure: Address): CertifyError {
  const location = erasedLocation(erasure);
  return new CertifyError(
    'erased',
    location
      ? `${quote(location)} was erased for good, with all below it. Write to another place.`
      : 'This account was erased for good. Create a new one.',
  );
}
