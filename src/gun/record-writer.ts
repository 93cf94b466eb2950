/** Writes the logged-in user's records, and reports how far they got. */
import type { Field } from '../pipeline/field';
import { orTimeout, signal } from '../support/async';
import { fromAck } from '../support/errors';
import { BAD_NAME, isSafeName, toGraph } from './graph';
import type { Guard } from './guard';
import { newContext, type Message } from './internals';

const RELAY_TIMEOUT_MS = 5000;

/** How far a record got. */
export interface Receipt {
  /** `false` if no relay has confirmed it yet. It is in force here, and goes out on the next connection. */
  relayed: boolean;
}

/** Writes straight to the souls, because a chain would first read each parent. */
export async function writeRecords(guard: Guard, fields: Field[]): Promise<Receipt> {
  const { root, links, localPuts, storage } = guard;
  if (fields.some(({ soul, key }) => !isSafeName(soul) || !isSafeName(key) || key === '_')) throw BAD_NAME;
  await links.starting();
  const online = links.trusted().length > 0;
  const merged = signal<undefined>();
  const answered = signal<Message>();
  const id = root.ask((ack) => {
    const via = ack._?.via;
    if (via ? links.of(via).trusted : ack.err || !online) answered.fire(ack);
  });

  const opt = {};
  localPuts.intents.set(opt, { onMerged: () => merged.fire(undefined) });
  // localStorage keeps only the nodes that have a chain.
  for (const { soul } of fields) root.$.get(soul);
  root.on('out', { '#': id, put: toGraph(fields), opt, _: newContext() });

  const early = await Promise.race([merged.promise, answered.promise]);
  const ack =
    early ?? (online || storage.exists ? await orTimeout(answered.promise, RELAY_TIMEOUT_MS) : undefined);
  if (ack?.err) throw fromAck(ack.err);
  return { relayed: ack?._?.via !== undefined };
}
