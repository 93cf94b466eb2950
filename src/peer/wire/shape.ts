/** Which messages are well formed. GUN trusts a message's shape, so no other kind may reach it or be passed on. */
import { isNumber, isRecord, textOf } from '../../support/json';
import { isSafeName } from './graph';
import { newId, type Message } from './message';

const MAX_DEPTH = 32;

/** GUN converts these to text or numbers, and a stranger's object can make a conversion throw. */
const isScalar = (value: unknown): boolean => typeof value !== 'object' || value === null;
const isTerm = (term: unknown): boolean =>
  typeof term === 'string' ? !term || isSafeName(term) : isScalar(term);
const isBound = (name: string): boolean => name === '>' || name === '<';
const isPattern = (part: unknown): boolean =>
  isRecord(part)
    ? Object.entries(part).every(
        ([name, term]) => isSafeName(name) && isTerm(term) && (typeof term === 'string' || !isBound(name)),
      )
    : isTerm(part);

/** GUN passes unknown parts of a message on, and a deep one overflows the stack when it is written out. */
function isShallow(value: unknown, room = MAX_DEPTH): boolean {
  return (
    isScalar(value) ||
    (room > 0 && Object.values(value as object).every((inner) => isShallow(inner, room - 1)))
  );
}

/** Radisk throws on a range whose ends are numbers, and names are text. */
function spellBounds(pattern: unknown): void {
  if (!isRecord(pattern)) return;
  for (const end of ['>', '<']) if (isNumber(pattern[end])) pattern[end] = String(pattern[end]);
}

function isQuery(get: unknown): boolean {
  if (!isRecord(get) || !(isRecord(get['#']) || isSafeName(get['#']))) return false;
  return Object.values(get).every(isPattern);
}

/** GUN takes these for absent when they are null, zero or empty, which is how some ports write a part that is not set. */
const OPTIONAL_PARTS = ['#', '@', 'pid', 'dam', 'get'];
const NAMES = ['#', '@', 'pid'];

/** Rewrites the other spellings that GUN takes into the one that it sends. */
function normalise(given: Record<string, unknown>): void {
  if (given['#'] === 0) given['#'] = '0';
  for (const part of OPTIONAL_PARTS) if (given[part] !== undefined && !given[part]) delete given[part];
  for (const part of NAMES) if (isNumber(given[part])) given[part] = String(given[part]);
  given['#'] ??= newId();
  // A hash only saves repeating an answer. GUN joins it to the answered id, and an unsafe result is refused.
  const hash = given['##'];
  if (hash === null || (typeof hash === 'string' && isSafeName(`${textOf(given['@']) ?? '@'}${hash}`)))
    delete given['##'];
  // GUN ignores a read that comes with a put.
  if (given.put && given.get !== undefined) delete given.get;
  if (given.put === null && (given.get ?? given.dam) !== undefined) delete given.put;
  if (!isRecord(given.get)) return;
  if (isNumber(given.get['#'])) given.get['#'] = String(given.get['#']);
  Object.values(given.get).forEach(spellBounds);
}

/** Returns the message, with an id and in its usual spelling, if it is well formed. */
export function readMessage(given: Record<string, unknown>): Message | undefined {
  normalise(given);
  const { '#': id, '@': ack, '##': hash, get, put, pid, dam, ok } = given;
  const isWellFormed =
    isSafeName(id) &&
    Object.keys(given).every((key) => key === 'put' || isShallow(given[key])) &&
    (ack === undefined || isSafeName(ack)) &&
    (hash === undefined || isNumber(hash)) &&
    (pid === undefined || isSafeName(pid)) &&
    (dam === undefined || typeof dam === 'string') &&
    (!isRecord(ok) || (isScalar(ok['@']) && isScalar(ok['/']))) &&
    (get === undefined || (isQuery(get) && put === undefined)) &&
    (put === undefined || Boolean(put || ack));
  return isWellFormed ? given : undefined;
}
