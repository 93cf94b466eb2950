// These functions run in the page. Each is timed from the making of its GUN instance.

/** Stock GUN can leave a few posts out, so it is timed to 98% of them. */
export function readWithMap({ url, owner, count }) {
  const began = performance.now();
  const gun = globalThis.Gun({ peers: [url], localStorage: false, multicast: false });
  const seen = new Set();
  return new Promise((resolve) => {
    const hear = (post, key) => {
      if (post?.title && post.text && seen.add(key).size >= 0.98 * count)
        resolve({ shown: performance.now() - began });
    };
    gun.user(owner).get('posts').map().on(hear);
  });
}

/** `shown` is when every post of the window is there, and `current` when the relay has confirmed that. */
export function readWithFeed({ url, owner, count, reader, last, isOffline }) {
  const figures = { longestTask: 0, peakHeap: 0 };
  const noteTasks = (tasks) => {
    for (const { duration } of tasks) figures.longestTask = Math.max(figures.longestTask, duration);
  };
  const observer = new PerformanceObserver((tasks) => noteTasks(tasks.getEntries()));
  observer.observe({ type: 'longtask' });

  const began = performance.now();
  const gun = globalThis.Gun({ peers: [url], localStorage: false, multicast: false });
  const certificates = gun.certificates();
  if (reader) gun.user().auth(reader.pair, () => certificates.present(reader.cert, owner).catch(() => {}));
  const isWhole = ({ value, writer }) => value.title && value.text && writer;
  return new Promise((resolve) => {
    certificates.feed(gun.user(owner).get('posts'), { last }).subscribe(({ items, status }) => {
      figures.peakHeap = Math.max(figures.peakHeap, performance.memory.usedJSHeapSize);
      if (items.length !== (last ?? count) || !items.every(isWhole)) return;
      figures.shown ??= performance.now() - began;
      if (status === 'current') figures.current ??= performance.now() - began;
      else if (!isOffline) return;
      // The task that is running has yet to be reported.
      setTimeout(() => {
        noteTasks(observer.takeRecords());
        resolve(figures);
      });
    });
  });
}
