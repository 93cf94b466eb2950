// cojson's side: one node in memory, with no peer and no storage.
import { createRequire } from 'node:module';
import { medianTimes, MEMBERS, note, OBJECTS, REMOVALS, serve, timed } from './work.mjs';

const load = (name) => import(createRequire(import.meta.url).resolve(name));

async function start(provider) {
  const { LocalNode } = await load('cojson');
  const crypto = await (await load(`cojson/crypto/${provider}`))[provider].create();
  const { node } = await LocalNode.withNewlyCreatedAccount({ creationProps: { name: 'Alice' }, crypto });
  return { crypto, group: node.createGroup() };
}

serve({
  async remove({ provider }) {
    const { crypto, group } = await start(provider);
    const members = Array.from({ length: MEMBERS - 1 }, () =>
      crypto.getAgentID(crypto.newRandomAgentSecret()),
    );
    for (const member of members) group.addMember(member, 'writer');
    const all = [];
    for (const member of members.slice(0, REMOVALS)) all.push(await timed(() => group.removeMember(member)));
    return medianTimes(all);
  },

  async write({ provider }) {
    const { group } = await start(provider);
    const write = () => Array.from({ length: OBJECTS }, (_, n) => group.createMap(note(n)));
    write();
    return timed(write);
  },
});
