// One side of one measurement, in a process of its own.
const { once } = require('node:events');
const { createServer } = require('node:http');
const start = require('./load-gun.cjs');

const CLIENT = { axe: false, super: false };

const jobs = {
  async relay({ mode, file }) {
    const web = createServer((_, response) => response.end('<!doctype html>')).listen(0, '127.0.0.1');
    await once(web, 'listening');
    start(mode, file ? { web, file } : { web, radisk: false, rfs: false });
    return { url: `http://127.0.0.1:${web.address().port}/gun` };
  },

  async writer({ mode, file, owner, pair, cert, count, isFlat }) {
    // A relay that is down, so that every put stays in the plugin's journal.
    const down = createServer().on('connection', (socket) => socket.destroy());
    await once(down.listen(0, '127.0.0.1'), 'listening');
    const peers = mode === 'plugin' ? [`http://127.0.0.1:${down.address().port}/gun`] : [];
    const { gun } = start(mode, { ...CLIENT, file, peers, lack: 600_000 });
    gun.user().auth(pair);
    const inbox = isFlat ? gun.get(`~${owner}/inbox`) : gun.user(owner).get('inbox');
    const put = (key) =>
      new Promise((resolve, reject) => {
        inbox
          .get(key)
          .put(`message ${key}`, ({ err }) => (err ? reject(new Error(err)) : resolve()), { opt: { cert } });
      });
    await put('first');
    const began = performance.now();
    await Promise.all(Array.from({ length: count }, (_, n) => put(`k${n}`)));
    return { seconds: (performance.now() - began) / 1000 };
  },

  async reader({ mode, url, souls, count }) {
    const { gun } = start(mode, { ...CLIENT, peers: [url], radisk: false, rfs: false });
    return { seconds: await require('./read-all.cjs')(gun, souls, count) };
  },
};

process.once('message', async ({ job, ...given }) => process.send(await jobs[job](given)));
process.on('disconnect', () => process.exit());
