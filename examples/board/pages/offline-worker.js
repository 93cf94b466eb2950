// Opens the board without a network, from the copy that `board/board.js` keeps. The network always comes first.
addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));

addEventListener('fetch', (event) => {
  const fromCopy = async () =>
    (await caches.match(event.request, { ignoreSearch: true })) ?? Response.error();
  event.respondWith(fetch(event.request).catch(fromCopy));
});
