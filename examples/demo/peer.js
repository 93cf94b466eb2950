// One of the demo's peers. It does what the demo asks, and sends back the result.
const Gun = require('gun');
require('gun-certify');

const options = { radisk: false, rfs: false, axe: false, super: false, multicast: false, stats: false };
const gun = Gun({ peers: [process.argv[2]], ...options });
let pair;

const actions = {
  async logIn() {
    pair = await Gun.SEA.pair();
    gun.user().auth(pair);
    return pair.pub;
  },
  certify: (who, policy, options) => Gun.SEA.certify(who, policy, pair, null, options),
  revoke: (cert) => gun.certificates().revoke(cert),
  add: (owner, path, text, cert) =>
    new Promise((resolve) => {
      const list = gun.user(owner).get(path);
      list.set({ text }, (ack) => resolve(ack.err ?? null), { cert });
    }),
  readFirst: (owner, path) =>
    new Promise((resolve) => {
      const items = gun.user(owner).get(path).map();
      items.get('text').on((text) => resolve(text));
    }),
};

process.on('message', async ([action, ...rest]) => process.send({ result: await actions[action](...rest) }));
process.on('disconnect', () => process.exit());
