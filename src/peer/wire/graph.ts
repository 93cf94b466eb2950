/** Between GUN's graphs and the pipeline's fields. */
import { isValue, type Field, type Value } from '../../pipeline/field';
import { issuerOfEnded } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import { CertifyError } from '../../support/errors';
import { isNumber, isRecord } from '../../support/json';
import type { Graph } from './message';

/** Radisk joins a soul and a key with this. */
export const SEPARATOR = '\x1b';

/**
 * GUN keeps souls, keys and ids in plain objects, and Radisk's tree does so with their fragments. These would
 * reach the objects' prototypes, or be read back from disk under another name.
 */
// eslint-disable-next-line no-control-regex
const UNSAFE = /[\x18\x1b]|__proto__|hasOwnProperty|constructor[pemMrh]/;

/** Where a peer that stores nothing but a graph keeps its notes. */
export const NOTES_SOUL = 'certify-notes';

/** Starts the souls under which a relay keeps replaced values. */
export const KEPT_PREFIX = 'certify-kept:';

/** Whether a soul is this peer's own business, which no other peer can write to or read. */
export function isPrivateSoul(soul: string): boolean {
  return soul === NOTES_SOUL || soul.startsWith(KEPT_PREFIX);
}

const FIELD_OVERHEAD = 400;

export function isSafeName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && !(name in Object.prototype) && !UNSAFE.test(name);
}

/** The key whose signature a soul's fields need. Other souls stay with SEA. */
export function guardianOf(soul: string): string | undefined {
  return soul.startsWith(KEPT_PREFIX) ? undefined : (ownerOf(soul) ?? issuerOfEnded(soul));
}

const invalid = (advice: string): CertifyError =>
  new CertifyError('malformed', `Error: Invalid graph! ${advice}.`);
const BAD_NODE = invalid('A put maps souls to nodes, each with its soul at _["#"]');
export const BAD_NAME = invalid('A soul or key is empty, or is a name that GUN cannot store');
const BAD_FIELD = invalid('A field is a scalar or a pointer, with a number at _[">"]');

export interface Unreadable {
  soul: string;
  key: string;
  error: CertifyError;
}

export interface GraphContents {
  fields: Field[];
  unreadable: Unreadable[];
  /** Nodes with no fields, which is how memory and localStorage say "no such key". */
  empty: string[];
}

export function readGraph(graph: unknown): GraphContents {
  const contents: GraphContents = { fields: [], unreadable: [], empty: [] };
  if (!isRecord(graph)) return { ...contents, unreadable: [{ soul: '', key: '', error: BAD_NODE }] };
  for (const soul of Object.keys(graph)) {
    const node = graph[soul];
    // GUN takes a graph with the souls `#` and `.` for a single field, and drops it.
    if (!isSafeName(soul) || (soul === '.' && '#' in graph)) {
      contents.unreadable.push({ soul, key: '', error: BAD_NAME });
    } else if (!isRecord(node) || !isRecord(node._) || node._['#'] !== soul) {
      contents.unreadable.push({ soul, key: '', error: BAD_NODE });
    } else {
      const keys = Object.keys(node);
      const states = isRecord(node._['>']) ? node._['>'] : {};
      if (keys.length === 1) contents.empty.push(soul);
      for (const key of keys) {
        if (key === '_') continue;
        const value = node[key];
        const state = states[key];
        if (!isSafeName(key)) contents.unreadable.push({ soul, key, error: BAD_NAME });
        else if (isValue(value) && isNumber(state)) contents.fields.push({ soul, key, state, value });
        else contents.unreadable.push({ soul, key, error: BAD_FIELD });
      }
    }
  }
  return contents;
}

export function toGraph(fields: readonly Field[], empty: readonly string[] = []): Graph {
  const graph: Graph = {};
  for (const soul of empty) graph[soul] = { _: { '#': soul, '>': {} } };
  for (const { soul, key, state, value } of fields) {
    const node = (graph[soul] ??= { _: { '#': soul, '>': {} } });
    node[key] = value;
    node._['>'][key] = state;
  }
  return graph;
}

/** About how much memory some fields take. */
export function bytesOf(fields: readonly Field[]): number {
  const lengthOf = (value: Value): number =>
    typeof value === 'string' ? value.length : typeof value === 'object' && value ? value['#'].length : 0;
  return fields.reduce(
    (sum, { soul, key, value }) => sum + soul.length + key.length + lengthOf(value) + FIELD_OVERHEAD,
    0,
  );
}

export function sameValue(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === 'object' && JSON.stringify(a) === JSON.stringify(b));
}

/** Whether two fields of one place are the same write. */
export function isSameWrite(field: Field, other: Partial<Field> | undefined): boolean {
  return field.state === other?.state && sameValue(field.value, other.value);
}

/** SEA passes over a field of a soul such as `a<?9` once it is that many seconds old. Other fields never expire. */
export function expiryOf({ soul, state }: Pick<Field, 'soul' | 'state'>): number {
  const seconds = soul.includes('<?') ? parseFloat(soul.split('<?')[1]!) : 0;
  return seconds ? state + seconds * 1000 : Infinity;
}

export function isForgotten(field: Field, now: number): boolean {
  return expiryOf(field) < now;
}
