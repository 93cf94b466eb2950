/** Sends a feed's items, with only those certificates that the reader has not had on its socket. */
import { MIB } from '../../support/limits';
import type { Session } from '../connections/connection';
import { packItem, type Item, type SlimField } from '../feeds/packing';
import type { Control } from '../wire/message';
import type { Subscription } from './feed-table';

/** Past this, both sides forget the certificates, and start anew. */
const REMEMBERED_BYTES = 4 * MIB;

interface Sent {
  names: Map<string, string>;
  bytes: number;
}

const sentBySession = new WeakMap<Session, Sent>();

export function sendItems(
  { name: feed, to, isEnded }: Subscription,
  items: Item<SlimField>[],
  page?: Control,
): void {
  if (isEnded) return;
  const known = sentBySession.get(to.session);
  const sent: Sent = known && known.bytes < REMEMBERED_BYTES ? known : { names: new Map(), bytes: 0 };
  sentBySession.set(to.session, sent);
  const certificates: Record<string, string> = {};
  const nameOf = (text: string): string => {
    let name = sent.names.get(text);
    if (name !== undefined) return name;
    sent.names.set(text, (name = String(sent.names.size)));
    sent.bytes += text.length;
    certificates[name] = text;
    return name;
  };
  const packed = items.map((item) => packItem(item, nameOf));
  to.tell({ op: 'items', feed, ...page, isFirst: sent !== known || undefined, certificates, items: packed });
}
