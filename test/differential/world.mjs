// A process with one relay, which runs programs through it. The kind `stock` never loads the plugin.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Gun from 'gun';
import 'gun/lib/unset.js';
import { Run } from './run.mjs';

const [kind, folder] = process.argv.slice(2);
if (kind !== 'stock') await import('../../dist/index.js');
Gun.log.off = true;

async function startRelay() {
  const data = join(folder, 'data');
  if (kind === 'ready') {
    const { startRelay } = await import('../../dist/relay.js');
    return (await startRelay({ port: 0, host: '127.0.0.1', data })).url;
  }
  const web = createServer().listen(0, '127.0.0.1');
  await once(web, 'listening');
  Gun({ web, file: data, until: 1, multicast: false, stats: false });
  return `http://127.0.0.1:${web.address().port}/gun`;
}

const url = await startRelay();
const commands = {
  async cast({ policy, everyone }) {
    const [owner, guest] = [await Gun.SEA.pair(), await Gun.SEA.pair()];
    return { owner, guest, cert: await Gun.SEA.certify(everyone ? '*' : guest.pub, policy, owner) };
  },
  run: (program, cast, patience) =>
    new Run({ url, isStock: kind === 'stock' }, cast, patience).outcomeOf(program),
};

process.on('message', async ([command, ...rest]) => process.send(await commands[command](...rest)));
process.on('disconnect', () => process.exit());
process.send({ hasPlugin: 'certificates' in Gun.chain });
