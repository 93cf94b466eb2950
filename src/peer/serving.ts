/** Assembles the parts that only a peer which others dial has any use for. Browser builds leave them out. */
import { isProtectionsSoul } from '../pipeline/records';
import { effectOfStored } from '../pipeline/records/kinds';
import { ownerOf } from '../policy/location';
import { textOf } from '../support/json';
import { Challenger } from './connections/challenger';
import { FeedServer } from './feed-serving/feed-server';
import type { ListSource } from './feed-serving/item-collector';
import type { Host, Peer } from './peer';
import { IncomingReads, type Serve } from './reads/incoming-reads';
import { remind, Reminders } from './reads/reminders';
import { Audience } from './records/audience';
import { Subscribers } from './records/subscribers';

export function startServing(
  { settings, signatures, clock, holdings, time, maxFrame }: Host,
  {
    pipeline,
    connections,
    controls,
    watches,
    watchTable,
    withdrawals,
    certainty,
    gate,
    sender,
    events,
    merged,
  }: Peer,
  serve: Serve,
  lists: ListSource,
  catchUp?: () => Promise<unknown>,
): { reads: IncomingReads; audience: Audience; feeds: FeedServer } {
  const { certificates } = pipeline;
  const challenger = new Challenger(
    connections,
    signatures,
    certificates,
    watches,
    events,
    clock,
    settings,
    maxFrame,
  );
  const subscribers = new Subscribers(holdings, watches, certificates, gate, sender, clock, settings);
  const audience = new Audience(subscribers, watches, clock);
  const feeds = new FeedServer(lists, sender, connections, holdings);
  const reminders = new Reminders(gate, certainty, watches, clock);

  controls.on('hello', (hello, from) => challenger.hearHello(hello, from));
  controls.on('proof', (proof, from) => challenger.hearProof(proof, from));
  controls.on('time', (_, from) => challenger.tellTerms(from));
  controls.on('applied', (body, from) => audience.hearApplied(body, from));
  controls.on('unfeed', ({ feed }, from) => feeds.table.end(textOf(feed) ?? '', from));
  time?.onJump.add(() => challenger.tellNewTime());
  challenger.onAdviser.add((connection) => watches.renew(connection));
  connections.onClosed.add((connection) => {
    subscribers.remove(connection);
    reminders.remove(connection);
    feeds.table.endAll(connection);
  });
  gate.onWithheld.add((withholding) => reminders.add(withholding));
  withdrawals.onForgottenReturned.add((owner) => connections.open.forEach((each) => remind(each, owner)));
  watchTable.onTrimming.add(() => subscribers.useWatches());
  watchTable.onEnded.add((_, place) => subscribers.end(place));
  merged.add((field, from) => {
    if (from === 'storage') return;
    subscribers.publish(field, from);
    if (isProtectionsSoul(field.soul) && effectOfStored(field, watches) === 'permits')
      reminders.hearUnprotected(ownerOf(field.soul)!);
  });
  const answer: Serve = (read, query, from) => {
    const list = textOf(query['#']);
    return read.feed && list && query['.'] === undefined
      ? feeds.serve(read, list, from)
      : serve(read, query, from);
  };
  return {
    feeds,
    reads: new IncomingReads(gate, watches, subscribers, events, answer, settings, catchUp),
    audience,
  };
}
