/** Assembles the relay's views of its store, and connects them to the peer's withdrawals. */
import type { Host, Peer } from '../../peer/peer';
import { plainValue } from '../../pipeline/envelope';
import { report } from '../../support/errors';
import type { Entry, Store } from '../stores/store';
import type { StoreDisplay } from './display';
import type { RecordCache } from './record-cache';
import type { Subscriptions } from './subscriptions';
import { View } from './view';

/** Returns the view that reads are answered from. */
export function startRestoring(
  store: Store,
  cache: RecordCache,
  display: StoreDisplay,
  subscriptions: Subscriptions,
  { clock, settings }: Host,
  { pipeline, watches, withdrawals, merged }: Peer,
): View {
  const view = new View(store, pipeline.certificates, watches, clock, settings);
  const unsettled = new View(store, pipeline.certificates, watches.unsettled, clock, settings);
  display.views = { answer: view, lookup: unsettled };

  const track = async (entry: Entry): Promise<void> => {
    const grant = await view.grantOf(entry);
    if (grant) withdrawals.track(entry, grant, entry.writer!, plainValue(entry.value));
  };
  cache.onCertified = track;
  for (const { onHidden } of [view, unsettled]) {
    onHidden.add((entry, grant, validity) => {
      if (validity !== 'lapsed') withdrawals.noteHidden(entry, grant, entry.writer!);
      else withdrawals.noteLapsed(entry, grant, entry.writer!);
    });
  }
  display.onRestored.add((entry) => {
    cache.take(entry);
    merged.call(entry);
    subscriptions.publish([entry]);
    track(entry).catch(report);
  });
  return view;
}
