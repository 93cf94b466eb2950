/** Puts records, and reports how far they got. */
import type { Connections } from '../../peer/connections/connections';
import type { PutRecords } from '../../peer/handle';
import { BAD_NAME, isSafeName, toGraph } from '../../peer/wire/graph';
import { orTimeout, signal } from '../../support/async';
import { fromAck } from '../../support/errors';
import { newContext, type GunMessage, type Root } from '../internals';
import type { Sockets } from '../mesh/sockets';
import type { Storage } from '../storage/storage';
import type { LocalPuts } from './local-puts';
import { Reply } from './reply';

const RELAY_TIMEOUT_MS = 5000;

/** Writes straight to the souls, because a chain would first read each parent. */
export function recordPuts(
  root: Root,
  localPuts: LocalPuts,
  connections: Connections,
  sockets: Sockets,
  storage: Storage,
): PutRecords {
  return async (fields, author) => {
    if (fields.some(({ soul, key }) => !isSafeName(soul) || !isSafeName(key) || key === '_')) throw BAD_NAME;
    await connections.starting();
    const online = connections.trusted().length > 0;
    const merged = signal<undefined>();
    const answered = signal<GunMessage>();
    const reply = new Reply(answered.fire, online ? 'attempt' : 'first');
    const id = root.ask((ack) => {
      if (!ack._?.via || sockets.of(ack._.via).trusted) reply.filter(ack);
    });

    const opt = {};
    localPuts.intents.set(opt, { ...author, reply, onMerged: () => merged.fire(undefined) });
    // localStorage keeps only the nodes that have a chain.
    for (const { soul } of fields) root.$.get(soul);
    root.on('out', { '#': id, put: toGraph(fields), opt, _: newContext() });

    const early = await Promise.race([merged.promise, answered.promise]);
    const ack =
      early ?? (online || storage.exists ? await orTimeout(answered.promise, RELAY_TIMEOUT_MS) : undefined);
    reply.close();
    if (ack?.err) throw fromAck(ack.err);
    return { relayed: ack?._?.via !== undefined };
  };
}
