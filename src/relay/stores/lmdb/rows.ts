/** An entry as a row. Its soul, certificate and writer are ids, and the last two are cut out of its envelope. */
import type { Value } from '../../../pipeline/field';
import { cut, paste } from '../../../support/cut';
import type { Entry, StoredEntry } from '../store';
import type { Packed } from './bytes';

const IS_RECORD = 1;
const IS_JSON = 2;

/** 0 says "none". For that, the origin's length and each offset are kept one higher. */
type Numbers = [
  soulId: number,
  flags: number,
  stateHigh: number,
  stateLow: number,
  keyLength: number,
  originLength: number,
  certificateId: number,
  certificateInValue: number,
  writerId: number,
  writerInValue: number,
  writerInSoul: number,
  writerLength: number,
];

/** Shows a date's bits as two whole numbers. */
const bits = new DataView(new ArrayBuffer(8));

export const soulIdOf = ({ numbers }: Packed): number => numbers[0]!;

/** The writer, unless the soul spells it already. Such a writer often comes once, and sharing would cost more. */
export function sharedWriter({ soul, writer }: Entry): string | undefined {
  return writer && soul.includes(writer) ? undefined : writer;
}

export function packRow(entry: Entry, soulId: number, certificateId: number, writerId: number): Packed {
  const { soul, key, value, writer, origin } = entry;
  const isJson = typeof value !== 'string';
  const [bare, certificateAt] = cut(isJson ? JSON.stringify(value) : value, entry.certificate);
  const [rest, writerAt] = cut(bare, writer);
  bits.setFloat64(0, entry.state);
  const numbers: Numbers = [
    soulId,
    (entry.isRecord ? IS_RECORD : 0) | (isJson ? IS_JSON : 0),
    bits.getUint32(0),
    bits.getUint32(4),
    key.length,
    (origin?.length ?? -1) + 1,
    certificateId,
    certificateAt + 1,
    writerId,
    writerAt + 1,
    writer && !writerId ? soul.indexOf(writer) + 1 : 0,
    writer?.length ?? 0,
  ];
  return { numbers, text: key + (origin ?? '') + rest };
}

export function unpackRow(
  { numbers, text }: Packed,
  sequence: number,
  soul: string,
  shared: (id: number) => string | undefined,
): StoredEntry {
  const [
    ,
    flags,
    high,
    low,
    keyLength,
    originLength,
    certificateId,
    certificateAt,
    writerId,
    writerAt,
    inSoul,
    length,
  ] = numbers as Numbers;
  let at = keyLength;
  const origin = originLength ? text.slice(at, (at += originLength - 1)) : undefined;
  const certificate = shared(certificateId);
  const writer = inSoul ? soul.slice(inSoul - 1, inSoul - 1 + length) : shared(writerId);
  const whole = paste(paste(text.slice(at), writer, writerAt - 1), certificate, certificateAt - 1);
  bits.setUint32(0, high);
  bits.setUint32(4, low);
  const entry: StoredEntry = {
    soul,
    key: text.slice(0, keyLength),
    state: bits.getFloat64(0),
    value: flags & IS_JSON ? (JSON.parse(whole) as Value) : whole,
    isRecord: Boolean(flags & IS_RECORD),
    sequence,
  };
  if (writer !== undefined) entry.writer = writer;
  if (certificate !== undefined) entry.certificate = certificate;
  if (origin !== undefined) entry.origin = origin;
  return entry;
}
