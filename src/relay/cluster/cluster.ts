/** Assembles what makes a relay one of several on a shared store. */
import type { Peer } from '../../peer/peer';
import { Hook } from '../../support/hook';
import type { Log } from '../log';
import type { StoreDisplay } from '../server/display';
import type { RecordCache } from '../server/record-cache';
import type { Subscriptions } from '../server/subscriptions';
import type { View } from '../server/view';
import type { SharedStore, Store } from '../stores/store';
import { Announcer } from './announcer';
import { FollowedStore } from './followed-store';
import { Follower } from './follower';
import { RecordMemory } from './memory';

/** The longest that a lost notice delays a subscriber, and that an idle relay goes without trying its database. */
const POLL_MS = 500;

export interface Cluster {
  /** What the relay's other parts use in place of the shared store. */
  store: Store;
  onFollowed: Follower['onFollowed'];
  /** Subscribers have been told of other relays' commits, or that has failed. */
  onAnnouncing: Hook<[failure?: unknown]>;
  /** Whether the database is known to be away. */
  isAway(): boolean;
  /** Starts following. Returns the function that stops it. */
  follow(
    cache: RecordCache,
    view: View,
    display: StoreDisplay,
    subscriptions: Subscriptions,
    peer: Peer,
  ): () => void;
}

export async function joinCluster(shared: SharedStore, log: Log): Promise<Cluster> {
  const follower = new Follower(shared, (await shared.look([])).head);
  const store = new FollowedStore(shared, follower);
  shared.onLost.add((message) => log.limited('database-lost', { message }));
  shared.onFound.add(() => log.limited('database-found', {}));
  follower.onRewound.add((changes) => log.note('database-rewound', { changes }));
  const onAnnouncing: Cluster['onAnnouncing'] = new Hook();

  return {
    store,
    onAnnouncing,
    onFollowed: follower.onFollowed,
    isAway: () => shared.isAway,
    follow(cache, view, display, subscriptions, { withdrawals, merged, outboxes }) {
      const announcer = new Announcer(store, cache, view, display, subscriptions, outboxes, onAnnouncing);
      follower.memory = new RecordMemory(cache, view, withdrawals, merged);
      follower.onFollowed.add((stretch) => announcer.add(stretch));
      // The store tells of its own failures, and the next poll tries again.
      const wake = (): void => void store.get([]).catch(() => undefined);
      shared.onChanged.add(wake);
      shared.onFound.add(wake);
      const poll = setInterval(wake, POLL_MS).unref();
      return () => {
        clearInterval(poll);
        announcer.stop();
      };
    },
  };
}
