/** Holds a live write to the limits on names, fields and unsigned values. What is stored already never comes this way. */
import { pointerOf, type Field } from '../../pipeline/field';
import { exceedsBytes, limitError, type Limits } from '../../support/limits';
import { guardianOf, readGraph, type GraphContents } from './graph';

/** A put spells a soul once, and a store does for each field. So a field counts once for this much of its names. */
const NAMES_PER_FIELD = 2048;

/** Fields that are past a limit become unreadable. A put with too many is unreadable as a whole. */
export function readLiveGraph(graph: unknown, limits: Limits): GraphContents {
  const { fields, unreadable, empty } = readGraph(graph);
  const contents: GraphContents = {
    fields: [],
    unreadable,
    empty: empty.filter((soul) => soul.length <= limits.name),
  };
  let count = unreadable.length + empty.length;
  let isRefused = false;
  for (const field of fields) {
    const { soul, key } = field;
    const limit = limitPassedBy(field, limits);
    count += limit ? 1 : Math.ceil((soul.length + key.length) / NAMES_PER_FIELD);
    if (!limit) contents.fields.push(field);
    // One refusal answers the put, and thousands would each cost a look at a long name.
    else if (!isRefused) unreadable.push({ soul, key, error: limitError(limit, limits) });
    isRefused ||= limit !== undefined;
  }
  if (count <= limits.fields) return contents;
  return { fields: [], unreadable: [{ soul: '', key: '', error: limitError('fields', limits) }], empty: [] };
}

export function isLongPointer(value: unknown, limits: Limits): boolean {
  return (pointerOf(value)?.length ?? 0) > limits.name;
}

/** A signed value is measured when its envelope is opened. */
function limitPassedBy({ soul, key, value }: Field, limits: Limits): keyof Limits | undefined {
  if (soul.length > limits.name || key.length > limits.name || isLongPointer(value, limits)) return 'name';
  const isLarge = typeof value === 'string' && exceedsBytes(value, limits.value);
  return isLarge && !guardianOf(soul) ? 'value' : undefined;
}
