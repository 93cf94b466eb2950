/** Assembles the copying of stores between two relays that trust each other. */
import type { Connection } from '../../peer/connections/connection';
import type { Host, Peer } from '../../peer/peer';
import type { Committer } from '../commits/committer';
import type { View } from '../server/view';
import type { Store } from '../stores/store';
import { Verifier } from '../transfer/verifier';
import { Copier } from './copier';
import { Intake } from './intake';
import type { Runs } from './runs';
import { Source } from './source';

/** The note that a trusted relay's records have all been copied once. */
const HAS_ALL_RECORDS = 'all records';

export async function startReplication(
  store: Store,
  runs: Runs,
  committer: Committer,
  view: View,
  { settings, signatures, notes }: Host,
  { connections, controls, prover, certainty, events, operator }: Peer,
  maxPayload: number,
): Promise<{ intake: Intake; copier: Copier; source: Source }> {
  const source = new Source(store, runs);
  const verifier = new Verifier(settings, 'trusted', signatures);
  const intake = new Intake(store, verifier, committer, view, events, operator);
  const copier = new Copier(store, intake, runs, maxPayload);

  // Each side offers its store once it knows that the trust goes both ways. Any other peer ignores the offer.
  const offer = (connection: Connection): void => connection.tell({ op: 'offer' });
  connections.onTrusted.add((connection) => connection.direction === 'inbound' && offer(connection));
  prover.onFederated.add((connection, isTrusted) => isTrusted && offer(connection));
  controls.on('offer', (_, from) => copier.hearOffer(from));
  controls.on('pull', (request, from) => source.hearPull(request, from));
  controls.on('page', (page, from) => copier.hearPage(page, from));
  committer.onCommit.add(() => source.wake());
  connections.onClosed.add(({ session }) => session.copies && source.wake());

  certainty.hasAllRecords = (await notes.read(HAS_ALL_RECORDS)) !== undefined;
  copier.onAllRecords.add(() => {
    if (!certainty.hasAllRecords) notes.write(HAS_ALL_RECORDS, 'yes');
    certainty.hasAllRecords = true;
  });
  return { intake, copier, source };
}
