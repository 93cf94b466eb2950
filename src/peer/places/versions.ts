/** What the model of a place needs to know of one version, read from its envelope alone. */
import { parseChain } from '../../certificate/parse';
import type { Link } from '../../certificate/types';
import { namedWriter, partsOf, plainValue } from '../../pipeline/envelope';
import { isNaturalPointer, type Field } from '../../pipeline/field';
import { isRecordField } from '../../pipeline/records/kinds';
import { stockWouldTake } from '../../pipeline/way-pointers';
import { locate, ownerOf } from '../../policy/location';
import { DEFAULT_LIMITS } from '../../support/limits';

/** A value of a user's graph, and who signed it. */
export interface Version extends Field {
  writer: string;
}

export function versionOf(field: Field): Version | undefined {
  const { soul, key, state, value } = field;
  const owner = ownerOf(soul);
  return owner && typeof value === 'string'
    ? { soul, key, state, value, writer: namedWriter(value) ?? owner }
    : undefined;
}

export function isOwners({ soul, writer }: Version): boolean {
  return writer === ownerOf(soul);
}

/** Whether a field is the pointer from its key to that key's own node, from which everyone's data below hangs. */
export function isWay(field: Field): boolean {
  return isNaturalPointer(field, plainValue(field.value));
}

/** Whether a version is a record or a list's entry, which someone other than the owner has written. */
export function isModerators(version: Version): boolean {
  return !isOwners(version) && isRecordField(version);
}

/** How surely stock SEA accepts a version. Under a certificate that names a blocklist, it may never decide. */
export const STOCK_ACCEPTS = { never: 0, perhaps: 1, always: 2 } as const;

export function stockAcceptanceOf(version: Version): number {
  if (isOwners(version)) return STOCK_ACCEPTS.always;
  const { soul, key, writer } = version;
  const links = stockLinksIn(version.value as string);
  if (!stockWouldTake({ links }, locate(soul, key), writer)) return STOCK_ACCEPTS.never;
  const { wildcard, certificants, write } = links[0]!;
  if (!wildcard && certificants.size > 1) return STOCK_ACCEPTS.never;
  return write.blocklists.length || write.blockedKeys.size ? STOCK_ACCEPTS.perhaps : STOCK_ACCEPTS.always;
}

/** The versions that meet in a place mostly have one certificate. */
let latest: { text?: string; links: Link[] } = { links: [] };

/** The links of an envelope's certificate. It has none if the form alone shows that stock SEA cannot read them. */
function stockLinksIn(envelope: string): Link[] {
  try {
    const certificate = partsOf(envelope)?.['+'] as { m?: { v?: unknown } };
    if (!certificate.m || certificate.m.v !== undefined) return [];
    const text = JSON.stringify(certificate);
    if (text !== latest.text) latest = { text, links: parseChain(text, DEFAULT_LIMITS).links };
    return latest.links;
  } catch {
    return [];
  }
}
