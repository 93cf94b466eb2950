// What this browser keeps beside GUN's data: its people, their refused texts, and a copy of the page.

const SHELF = 'items';

const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** A small IndexedDB database of values by key. */
export async function openShelf(name) {
  const opening = indexedDB.open(name);
  opening.onupgradeneeded = () => opening.result.createObjectStore(SHELF);
  const database = await resultOf(opening);
  const items = () => database.transaction(SHELF, 'readwrite').objectStore(SHELF);
  return {
    all: () => resultOf(items().getAll()),
    set: (key, value) => resultOf(items().put(value, key)),
    delete: (key) => resultOf(items().delete(key)),
  };
}

/** Copies the files that this page has loaded, for `offline-worker.js` to serve. */
export async function keepPage() {
  const files = performance.getEntriesByType('resource').map(({ name }) => name);
  const copy = await caches.open('board');
  await copy.addAll([...new Set([location.origin + location.pathname, ...files])]);
  await navigator.serviceWorker.register('offline-worker.js');
}
