// The built `gun-certify relay` command, restartable on the same port and files.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterTest, temporaryFolder } from './cleanup.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export async function relayCommand(config = {}, nodeFlags = []) {
  const file = join(temporaryFolder(), 'relay.json');
  writeFileSync(file, JSON.stringify(config.database ? config : { data: 'data', ...config }));
  const relay = {
    file,
    port: 0,
    log: [],
    errors: '',
    data: join(file, '..', 'data'),
    async start() {
      relay.child = spawn(process.execPath, [
        ...nodeFlags,
        CLI,
        'relay',
        '--config',
        file,
        '--port',
        relay.port,
      ]);
      relay.exited = once(relay.child, 'exit');
      relay.child.stderr.on('data', (text) => (relay.errors += text));
      const lines = createInterface(relay.child.stdout).on('line', (line) =>
        relay.log.push(JSON.parse(line)),
      );
      const died = relay.exited.then(() => Promise.reject(new Error(relay.errors)));
      // An upgrade logs its progress first.
      const listening = new Promise((done) =>
        lines.on('line', () => relay.log.at(-1).event === 'listening' && done(relay.log.at(-1))),
      );
      relay.url = (await Promise.race([listening, died])).url;
      relay.port = new URL(relay.url).port;
    },
    async kill(signal = 'SIGKILL') {
      relay.child.kill(signal);
      await relay.exited;
    },
    get: (route) => fetch(new URL(route, relay.url)),
  };
  afterTest(() => relay.kill());
  await relay.start();
  return relay;
}
