/** Says which fields are records, and what each kind does. Whoever treats records specially asks here. */
import { isPublicKey } from '../../crypto/signatures';
import { ownerOf, pathOf, RECORDS } from '../../policy/location';
import { isErasure, namedWriter, plainValue } from '../envelope';
import { pointerOf, type Field } from '../field';
import { isRecordSoul, issuerOfEnded, REVOKED_PATH, type Records } from '../records';
import { isMarkKey } from './invitation-marks';

/** What a record does: it takes access away, or gives it back. */
export type Effect = 'restricts' | 'permits';

/** Whether a value, as an entry of a blocklist, blocks its key. */
export function isBan(value: unknown): boolean {
  return value === true || value === 1;
}

const restrictsIf = (condition: boolean): Effect => (condition ? 'restricts' : 'permits');

/** Each kind of record, with the effect of a value there. */
const KINDS = {
  erasure: () => 'restricts',
  slot: (value) => (value === null ? 'restricts' : undefined),
  emptiedSlot: () => 'restricts',
  revocation: () => 'restricts',
  protection: (value) => restrictsIf(value === true),
  groupEntry: (value) => restrictsIf(value !== true),
  invitationMark: () => 'restricts',
  blocklistEntry: (value) => restrictsIf(isBan(value)),
  /** A list can lie anywhere, and a peer may meet an entry before any certificate that names the list. */
  possibleEntry: (value) => restrictsIf(isBan(value)),
  /** All else below `certificates`, such as a published certificate. */
  publication: () => undefined,
} satisfies Record<string, (value: unknown) => Effect | undefined>;

export type RecordKind = keyof typeof KINDS;

const KIND_BY_PATH = new Map<string, RecordKind>([
  [RECORDS, 'slot'],
  [REVOKED_PATH, 'revocation'],
  [`${RECORDS}/protected`, 'protection'],
]);

/** What a peer has learnt from certificates about which nodes are lists. */
export type KnownLists = Pick<Records, 'isGroup' | 'isBlocklist'>;

/** For an answer that must not depend on what a peer has met, such as one that it stores. */
export const NO_LISTS: KnownLists = { isGroup: () => false, isBlocklist: () => false };

type Place = Pick<Field, 'soul' | 'key'>;

/** A field's plain value, and who signed it. */
interface Content {
  value: unknown;
  writer?: string;
  erases?: boolean;
}

/** No entry or pointer is longer, even with the largest certificate. */
export const MAX_RECORD_LENGTH = 256 * 1024;

export function isFlag(value: unknown): boolean {
  return typeof value === 'boolean' || value === 0 || value === 1 || value === null;
}

/**
 * In a node that is not known as a list, a flag at another key than its writer's is taken for a blocklist's entry. If
 * the node turns out to be a group, its entries are reviewed before anything is judged by them.
 */
export function kindOf(
  { soul, key }: Place,
  { value, writer, erases }: Content,
  lists = NO_LISTS,
): RecordKind | undefined {
  if (erases) return 'erasure';
  if (issuerOfEnded(soul) !== undefined) return 'emptiedSlot';
  if (isRecordSoul(soul))
    return KIND_BY_PATH.get(pathOf(soul)) ?? (isPublicKey(key) ? 'blocklistEntry' : 'publication');
  if (isMarkKey(key)) return 'invitationMark';
  if (!isPublicKey(key)) return undefined;
  if (lists.isGroup(soul)) return 'groupEntry';
  if (lists.isBlocklist(soul)) return 'blocklistEntry';
  return key !== writer && isFlag(value) ? 'possibleEntry' : undefined;
}

export function effectOf(place: Place, content: Content, lists: KnownLists): Effect | undefined {
  const kind = kindOf(place, content, lists);
  return kind && KINDS[kind](content.value);
}

/** Opens a signed field's envelope, which may not have been judged yet. A value that is too long stays unread. */
function contentOf({ soul, value }: Field): Content | undefined {
  const owner = ownerOf(soul) ?? issuerOfEnded(soul);
  if (!owner || typeof value !== 'string') return undefined;
  if (value.length > MAX_RECORD_LENGTH) return { value: undefined };
  return {
    value: plainValue(value),
    writer: namedWriter(value) ?? owner,
    erases: isErasure({ soul, value }),
  };
}

/** Most fields are ruled out by their place, with no need to open them. */
function contentIfInRecordPlace(field: Field): Content | undefined {
  return isRecordSoul(field.soul) || isPublicKey(field.key) || isMarkKey(field.key) || isErasure(field)
    ? contentOf(field)
    : undefined;
}

/** Whether a field, in its envelope, is a record. An unsigned field is one only in a known blocklist. */
export function isRecordField(field: Field, lists = NO_LISTS): boolean {
  const content = contentIfInRecordPlace(field);
  if (content) return kindOf(field, content, lists) !== undefined;
  return isPublicKey(field.key) && lists.isBlocklist(field.soul);
}

/** The effect of a field in its envelope, if it has one. */
export function effectOfStored(field: Field, lists: KnownLists): Effect | undefined {
  const content = contentIfInRecordPlace(field);
  return content && effectOf(field, content, lists);
}

/** Whether a field has the form of an entry, of a pointer on the way to a list, or of such a pointer's removal. */
export function isListPart(field: Field): boolean {
  const value = contentOf(field)?.value;
  return (isPublicKey(field.key) && isFlag(value)) || value === null || pointerOf(value) !== undefined;
}
