import { afterTest } from '../support/cleanup.mjs';
import { until } from '../support/wait.mjs';

/** Subscribes to a feed of a peer's until the test ends. */
export function listen(peer, owner, path, options) {
  const feed = peer.handle.feed(peer.at(owner, path), options);
  const snapshots = [];
  const end = feed.subscribe((snapshot) => snapshots.push(snapshot));
  afterTest(end);
  const texts = () => feed.get().items.map(({ value }) => value.text ?? value);
  /** Waits until the feed shows exactly these texts, with this status. */
  const shows = (expected, status = 'current') =>
    until(
      () => feed.get().status === status && JSON.stringify(texts()) === JSON.stringify(expected),
      `${status} ${JSON.stringify(expected).slice(0, 200)}`,
    ).catch((error) => {
      throw new Error(
        `${error.message}; it is ${feed.get().status} ${JSON.stringify(texts()).slice(0, 200)}`,
      );
    });
  return { feed, snapshots, end, texts, shows };
}
