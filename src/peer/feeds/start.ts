/** Assembles a peer's feeds, and connects them to what the peer hears. */
import { isErasure } from '../../pipeline/envelope';
import type { Host, Peer } from '../peer';
import { SavedLists } from './erasing/saved-lists';
import { Feeds } from './feeds';
import type { FeedHost } from './types';

export function startFeeds(
  { holdings, signatures, lookups, clock, role }: Host,
  peer: Peer,
  host: FeedHost,
): Feeds {
  const { pipeline, watches, connections, renewals, sender, events, unconfirmed, controls } = peer;
  const feeds = new Feeds({
    host,
    holdings,
    pipeline,
    signatures,
    watches,
    connections,
    lookups,
    renewals,
    sender,
    events,
    clock,
    role,
    isPending: (field) => !unconfirmed.isEmpty && unconfirmed.holds(field),
  });

  const saved = new SavedLists(host, clock);
  peer.merged.add((field) => {
    feeds.hear(field);
    if (isErasure(field)) saved.hearErasure(field);
  });
  unconfirmed.onPendingChanged.add((fields) => fields.forEach((field) => feeds.hear(field)));
  watches.onRerouted.add(() => feeds.reviewSoon());
  peer.watchTable.onFollowingUses.add(() => feeds.lists().forEach(({ authors }) => authors.useWatches()));
  peer.handshakes.onSettled.add((relay) => feeds.lists().forEach((list) => list.connect(relay)));
  connections.onTrusted.add((relay) => {
    if (relay.direction === 'inbound') for (const list of feeds.lists()) list.connect(relay);
  });
  connections.onClosed.add((relay) => feeds.lists().forEach((list) => list.disconnect(relay)));
  for (const hook of [connections.onTrusted, connections.onClosed]) hook.add(() => feeds.hearRelays());
  peer.prover.onRights.add((relay) => feeds.askAgain(relay));
  const askAllAgain = (): void => connections.trusted().forEach((relay) => feeds.askAgain(relay));
  // A relay ends a reader's rights at a logout without a word, so a feed would go quiet and still be `current`.
  peer.prover.onLogin.add(() => {
    if (!role.user()) askAllAgain();
  });
  peer.rollback.onReopened.add(askAllAgain);
  controls.onWithheld.add((relay) => feeds.askAgain(relay));
  controls.on('items', (body, from) => feeds.hearItems(body, from));
  return feeds;
}
