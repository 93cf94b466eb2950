/** A list's values as ciphertexts. Each is bound to its room, item, field, writer and epoch. */
import { CertifyError } from '../../index';
import { isScalar, quote } from '../arguments';
import type { Fields, ListPlan } from '../definition/definition';
import type { RoomField } from '../types';
import { encryptedLength, splitNamed, utf8, type RoomKey } from './keys';

type Values = Record<string, unknown>;

/** A commitment and a dot. */
const PREFIX_LENGTH = 44;
/** The longest JSON of a number. */
const SCALAR_BYTES = 32;
/** JSON escapes a control character as six bytes. */
const BYTES_PER_CHARACTER = 6;
const UNBOUNDED_BYTES = 1024 * 1024;

const decoder = new TextDecoder();

function bytesOf({ type = 'string', maxLength, enum: choices, const: only }: RoomField): number {
  const listed = only === undefined ? choices : [only];
  if (listed) return Math.max(...listed.map((value) => utf8(JSON.stringify(value)).length));
  if (![type].flat().includes('string')) return SCALAR_BYTES;
  return maxLength === undefined
    ? UNBOUNDED_BYTES
    : Math.max(SCALAR_BYTES, BYTES_PER_CHARACTER * maxLength + 2);
}

/** What a relay can check of encrypted fields: their names and their sizes. */
export function encryptedFields(fields: Fields): Fields {
  const bound = (rule: RoomField): RoomField => ({
    type: 'string',
    maxLength: PREFIX_LENGTH + encryptedLength(bytesOf(rule)),
  });
  return Object.fromEntries(Object.entries(fields).map(([name, rule]) => [name, bound(rule)]));
}

/** `item` is the item's location. A `null` only clears a field, and stays as it is. */
export async function encryptValues(
  key: RoomKey,
  item: string,
  writer: string,
  values: Values,
): Promise<Values> {
  const entries = Object.entries(values).map(async ([field, value]) => {
    const text =
      value === null ? null : await key.encrypt(utf8(JSON.stringify(value)), ['value', item, field, writer]);
    return [field, text && `${key.commitment}.${text}`] as const;
  });
  return Object.fromEntries(await Promise.all(entries));
}

/** An item's ciphertexts, with who signed each. */
export interface Encrypted {
  item: string;
  values: Values;
  writers: Readonly<Record<string, string>>;
}

/** Resolves with the fields that open, and with why the first of the others does not. */
export async function decryptValues(
  keys: ReadonlyMap<string, RoomKey>,
  list: ListPlan,
  { item, values, writers }: Encrypted,
): Promise<{ value: Values; error?: CertifyError }> {
  const open = async (field: string): Promise<unknown> => {
    if (values[field] === null) return null;
    const [commitment, text] = splitNamed(values[field]) ?? [];
    const what = `The field ${quote(field)}`;
    if (!commitment || !text)
      return new CertifyError('malformed', `${what} is not encrypted, so it is not shown.`);
    const key = keys.get(commitment);
    if (!key)
      return new CertifyError(
        'no-key',
        `${what} needs a key that you have not been given. It shows once you are.`,
      );
    try {
      const value: unknown = JSON.parse(
        decoder.decode(await key.decrypt(text, ['value', item, field, writers[field] ?? ''])),
      );
      const limit = isScalar(value)
        ? list.limitOf(field, value)
        : 'a string, a finite number, a boolean or null';
      return limit
        ? new CertifyError('outside-policy', `${what} takes ${limit}, so it is not shown.`)
        : value;
    } catch {
      return new CertifyError(
        'malformed',
        `${what} is damaged, or was encrypted for another place or writer.`,
      );
    }
  };
  const fields = Object.keys(values).filter((field) => Object.hasOwn(list.fields, field));
  const entries = await Promise.all(fields.map(async (field) => [field, await open(field)] as const));
  const errors = entries.flatMap(([, value]) => (value instanceof CertifyError ? value : []));
  const value = Object.fromEntries(entries.filter(([, each]) => !(each instanceof CertifyError)));
  return { value, error: errors.find(({ code }) => code === 'no-key') ?? errors[0] };
}
