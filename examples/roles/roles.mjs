// A viewer, an editor and an admin in one protected graph. Run: node examples/roles/roles.mjs
import Gun from 'gun';
import { certify } from 'gun-certify';
import { startRelay } from 'gun-certify/relay';

Gun.log.off = true;
const relay = await startRelay({ port: 0, data: false, log: () => {} });

async function newUser() {
  const options = { multicast: false, stats: false, axe: false, super: false, radisk: false, rfs: false };
  const gun = Gun({ peers: [relay.url], ...options });
  const pair = await Gun.SEA.pair();
  gun.user().auth(pair);
  return { gun, pair };
}

const owner = await newUser();
const at = ({ gun }, path) =>
  path.split('/').reduce((chain, key) => chain.get(key), gun.user(owner.pair.pub));
const write = (user, path, value, cert) =>
  new Promise((resolve) => at(user, path).put(value, (ack) => resolve(ack.code ?? 'yes'), { cert }));
const read = (user, path) =>
  new Promise((resolve) => at(user, path).once((value) => resolve(value ? 'yes' : 'no')));

await owner.gun.certificates().protect('*');
await write(owner, 'content/title', 'The plan');

const roles = {
  stranger: undefined,
  viewer: { read: '*' },
  editor: { read: '*', write: 'content' },
  admin: { read: '*', write: '*' },
};

for (const [role, policy] of Object.entries(roles)) {
  const user = await newUser();
  const cert = policy && (await certify(user.pair.pub, policy, owner.pair));
  if (cert) await user.gun.certificates().present(cert, owner.pair.pub);
  const outcomes = [
    `read: ${await read(user, 'content/title')}`,
    `edit content: ${await write(user, 'content/body', `By the ${role}`, cert)}`,
    `change settings: ${await write(user, 'settings/theme', 'dark', cert)}`,
  ];
  console.log(`${role}: ${outcomes.join(', ')}`);
}

await relay.stop();
process.exit();
