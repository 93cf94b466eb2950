/** Gives a relay the logged-in user's records that it lacks. An outbox lives in memory, and a revocation must outlast it. */
import { protectionsSoul, recordSouls } from '../pipeline/records';
import type { Connection } from './connection';
import { fieldsInMemory } from './graph';
import type { Guard } from './guard';

const PATIENCE_MS = 5000;

export async function offerOwnRecords(guard: Guard, user: string, connection: Connection): Promise<void> {
  const { root, storage, watches, answers, outboxes } = guard;
  const { ended, revoked, blocked } = recordSouls(user);
  const offer = async (soul: string): Promise<void> => {
    await storage.load(soul, undefined, false);
    const watch = root.graph[soul] && connection.open && watches.open({ soul });
    if (!watch) return;
    const lookup = answers.open(connection.peer, false);
    const heard = (lookup.heard = new Map<string, number>());
    watches.ask(watch, connection, lookup.id);
    await answers.within(lookup, PATIENCE_MS);
    for (const field of fieldsInMemory(root, soul)) {
      if (field.state > (heard.get(field.key) ?? -Infinity)) outboxes.send([field], connection);
    }
  };
  if (storage.exists) await Promise.all([ended, revoked, blocked, protectionsSoul(user)].map(offer));
}
