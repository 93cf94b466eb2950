// GUN peers in separate processes.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterTest, temporaryFolder } from './cleanup.mjs';
import { databaseFor } from './relays/in-postgres.mjs';
import { READY } from './relays/kind.mjs';

async function start(config) {
  const database = config.plugin && config.ready ? await databaseFor(config.options.file) : undefined;
  const child = fork(
    new URL('process-main.cjs', import.meta.url),
    [JSON.stringify({ ...config, database })],
    {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      execArgv: [],
    },
  );
  const exited = once(child, 'exit');
  child.stderr.on('data', (text) => process.stderr.write(text));
  const kill = async () => void (child.kill('SIGKILL'), await exited);
  afterTest(kill);
  const [{ port }] = await once(child, 'message');

  const waiting = new Map();
  child.on('message', ({ id, result, error }) => waiting.get(id)(result, error));
  const call = (command, ...rest) =>
    new Promise((resolve, reject) => {
      const id = waiting.size;
      waiting.set(id, (result, error) => (error ? reject(new Error(error)) : resolve(result)));
      child.send({ id, command, rest });
    });
  return { child, port, kill, call };
}

/**
 * A relay of the run's kind with disk storage, or with `plugin: false` a stock one. `restart` kills it with SIGKILL and
 * starts it on the same port and files.
 */
export async function relayProcess({ plugin = true, ready = READY, ...given } = {}) {
  const options = { file: join(temporaryFolder(), 'data'), until: 10, ...given };
  const relay = await start({ plugin, ready, port: 0, options });
  relay.child.stderr.on('data', (text) => (relay.errors += text));
  return Object.assign(relay, {
    errors: '',
    url: `http://127.0.0.1:${relay.port}/gun`,
    file: options.file,
    async restart(changes = {}) {
      await relay.kill();
      Object.assign(
        relay,
        await start({
          plugin: changes.plugin ?? plugin,
          ready,
          port: relay.port,
          options: { ...options, ...changes },
        }),
      );
    },
  });
}

export async function peerProcess(relay, pair, { plugin = true, ...options } = {}) {
  const peers = relay ? [relay.url] : [];
  const peer = await start({
    plugin,
    options: { peers, axe: false, super: false, radisk: false, rfs: false, ...options },
  });
  if (pair) await peer.call('auth', pair);
  return peer;
}
