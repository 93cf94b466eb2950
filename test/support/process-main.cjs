// A GUN peer or relay in a process of its own, with or without the plugin, driven by its parent.
const { createServer } = require('node:http');
const Gun = require('gun');

const { plugin, ready, port, database, options } = JSON.parse(process.argv[2]);
// `plugin` can also be the file of another version.
if (plugin) require(plugin === true ? '../../dist/index.js' : plugin);
Gun.log.off = true;
const descriptions = [];
if (options.mockRtc) {
  require('gun/lib/webrtc');
  const describe = (type) => (done) => setTimeout(done, 0, { type, sdp: type });
  const connection = () => ({
    createDataChannel: () => ({}),
    createOffer: describe('offer'),
    createAnswer: describe('answer'),
    setLocalDescription() {},
    setRemoteDescription: ({ type }) => descriptions.push(type),
  });
  Object.assign(options, {
    rtc: { iceServers: [], room: 'room' },
    RTCPeerConnection: function () {
      return connection();
    },
    RTCSessionDescription: Object,
    RTCIceCandidate: Object,
  });
}
let gun, certificates;
const at = (owner, keys) => keys.reduce((chain, key) => chain.get(key), gun.user(owner));

const commands = {
  auth: (pair) => void gun.user().auth(pair),
  certify: (who, policy, pair, options) => Gun.SEA.certify(who, policy, pair, null, options),
  put: (owner, keys, value, cert) =>
    new Promise((resolve) =>
      at(owner, keys).put(value, ({ err, ok }) => resolve({ err, ok }), { opt: { cert } }),
    ),
  read: (owner, keys) => new Promise((resolve) => at(owner, keys).on((value) => resolve(value))),
  handle: (method, ...rest) => (certificates ?? gun.certificates())[method](...rest),
  setClock: (error) => void (Gun.state.drift = error),
  /** Resolves once the relay has answered each read. */
  follow: (souls) =>
    Promise.all(souls.map((soul) => new Promise((resolve) => gun.get(soul).get(() => resolve())))),
  nodes: (souls) => Object.fromEntries(souls.map((soul) => [soul, gun._.graph[soul]])),
  descriptions: () => descriptions,
  pollution: () => [Object, Function, Array].flatMap(({ prototype }) => Object.keys(prototype)),
};

process.on('message', async ({ id, command, rest }) => {
  try {
    process.send({ id, result: await commands[command](...rest) });
  } catch (error) {
    process.send({ id, error: error.message });
  }
});
process.on('disconnect', () => process.exit());

if (plugin && ready) {
  const { file: data, peers, certify } = options;
  void require('../../dist/relay.js')
    .startRelay({ port, ...(database ? { database } : { data }), peers, certify, log() {} })
    .then((relay) => {
      ({ certificates } = relay);
      process.send({ port: Number(new URL(relay.url).port) });
    });
} else {
  const web = port === undefined ? undefined : createServer().listen(port, '127.0.0.1');
  gun = Gun({ multicast: false, stats: false, web, ...options });
  if (web) web.on('listening', () => process.send({ port: web.address().port }));
  else process.send({});
}
