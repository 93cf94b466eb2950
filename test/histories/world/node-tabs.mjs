// A client in this process, with Radisk or with no storage.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { startDriver } from './driver.mjs';

/** All that Radisk has in a folder. It writes a file elsewhere and then moves it there. */
export function textIn(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return paths.map((path) => (existsSync(path) ? readFileSync(path, 'utf8') : '')).join('\n');
}

/** Opens a device's one tab. See `Tab` in world.mjs for what it returns. */
export function nodeTabs({ Gun }, storage) {
  let commands, file;
  let events = [];

  /** An instance cannot be stopped, so its successor gets a copy of its files, as they are at this moment. */
  function nextFolder() {
    const next = join(temporaryFolder(), 'data');
    mkdirSync(next);
    for (const name of file ? readdirSync(file) : []) copyFileSync(join(file, name), join(next, name));
    return (file = next);
  }

  async function load({ options, pair }) {
    commands?.hangUp();
    const log = (events = [...events]);
    const own = storage === 'radisk' ? { file: nextFolder() } : { radisk: false, rfs: false };
    commands = await startDriver(Gun, { options: { ...options, ...own }, pair }, (event) => log.push(event));
  }

  afterTest(() => commands?.hangUp());
  const tab = {
    load,
    call: async (name, ...rest) => commands[name](...structuredClone(rest)),
    takeEvents: async () => events.splice(0),
    stored: async () => (file ? textIn(file) : ''),
  };
  return async () => tab;
}
