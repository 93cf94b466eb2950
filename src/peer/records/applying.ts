/** Tells a relay, when it asks, that the records which it has sent so far have been applied to what this peer shows. */
import { report } from '../../support/errors';
import type { Connection } from '../connections/connection';
import type { Control } from '../wire/message';
import type { Withdrawals } from '../writes/withdrawals';

export async function answerApply(
  { round }: Control,
  relay: Connection,
  withdrawals: Withdrawals,
): Promise<void> {
  if (!relay.trusted) return;
  // A control message skips the queue, so the records of its own frame have yet to join that.
  await Promise.resolve();
  const answer = (): void => relay.tell({ op: 'applied', round });
  relay.queue.add([round], 0, () => void withdrawals.applied().then(answer).catch(report));
}
