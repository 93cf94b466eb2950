/** The `relay` command: merges the config file and the flags, and runs the ready relay until a signal stops it. */
import { createHash } from 'node:crypto';
import { readFile, realpath } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PEER_OPTIONS } from '../peer/options';
import { OPERATOR_OPTIONS } from '../relay/rules/options';
import { quote } from '../support/errors';
import { isRecord } from '../support/json';
import { withKnownKeys } from '../support/names';
import { readKeyPair, readObject } from './input';
import { divertConsole, Misuse, withoutSecrets } from './output';
import { duration } from './times';
import { size } from './values';

type Config = Record<string, unknown>;

const SERVER_OPTIONS = [
  'port',
  'host',
  'data',
  'database',
  'static',
  'peers',
  'proxies',
  'connectionsPerAddress',
  'origins',
];
const CERTIFY_OPTIONS = [...PEER_OPTIONS, ...OPERATOR_OPTIONS, 'quota'];
const RULES = ['rule', 'publicRule'];
const PATHS = ['data', 'static', 'identity', ...RULES];
const DURATIONS = ['maxLifetime', 'ruleTimeout', 'grace', 'maxDrift', 'lookupTimeout', 'keepReplaced'];

/** The plugin's options may stand at the top, or under `certify` as in `Gun()`. Paths start from the file. */
async function readConfig(file: string): Promise<Config> {
  const { certify = {}, ...top } = withKnownKeys(
    await readObject(file),
    [...SERVER_OPTIONS, ...CERTIFY_OPTIONS, 'certify'],
    'option',
  );
  const nested = withKnownKeys(certify, CERTIFY_OPTIONS, 'certify option');
  const twice = Object.keys(nested).find((name) => name in top);
  if (twice) throw new Misuse(`${quote(twice)} is both at the top and under "certify". Keep one.`);
  const config = { ...top, ...nested };
  for (const name of PATHS)
    if (typeof config[name] === 'string') config[name] = resolve(dirname(file), config[name]);
  return config;
}

function fromFlags(flags: Config, config: Config): Config {
  const { peer, proxy, origin, owner, url, memory, connectionRate, writerRate, readRate, ...rest } = flags;
  const { writerQuota, ownerQuota, publicQuota, ...same } = rest;
  const given = (all: Config): Config =>
    Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  const merged = (name: string, parts: Config): Config | undefined =>
    Object.keys(given(parts)).length
      ? { ...(isRecord(config[name]) && config[name]), ...given(parts) }
      : undefined;
  return given({
    ...same,
    peers: peer,
    proxies: proxy,
    origins: origin,
    owners: owner,
    urls: url,
    data: memory ? false : same.data,
    rateLimit: merged('rateLimit', { connection: connectionRate, writer: writerRate, reads: readRate }),
    quota: merged('quota', { writer: writerQuota, owner: ownerQuota, public: publicQuota }),
  });
}

/** Node loads a URL once, so the URL names the content. A rule that has not changed keeps its state. */
async function importLatest(file: string): Promise<unknown> {
  const path = await realpath(file);
  const content = createHash('sha256')
    .update(await readFile(path))
    .digest('hex');
  delete require.cache[path];
  return import(`${pathToFileURL(path).href}?${content}`);
}

async function loadRule(file: string): Promise<unknown> {
  const loaded = (await importLatest(file).catch((error: Error) => {
    throw new Misuse(`The rule ${quote(file)} did not load: ${error.message}`);
  })) as { default?: unknown };
  if (typeof loaded.default !== 'function')
    throw new Misuse(`${quote(file)} must export a function as its default.`);
  return loaded.default;
}

function explainListening(error: NodeJS.ErrnoException & { port?: number }): never {
  if (error.code !== 'EADDRINUSE') throw error;
  throw new Misuse(`Port ${error.port} is in use. Stop what listens there, or give another --port.`);
}

/** The options for `startRelay`, from the flags and from the files as they are now. */
async function optionsFrom({ config: file, ...flags }: Config): Promise<Config> {
  const config = typeof file === 'string' ? await readConfig(file) : {};
  const typed = fromFlags(flags, config);
  // A flag that says where the data is overrides either of the file's ways to say so.
  const { data, database } = 'data' in typed || 'database' in typed ? typed : config;
  const {
    port,
    host,
    static: pages,
    peers,
    origins,
    proxies,
    connectionsPerAddress,
    ...certify
  } = { ...config, ...typed };
  delete certify.data;
  delete certify.database;
  for (const name of DURATIONS)
    if (typeof certify[name] === 'string') certify[name] = duration(certify[name], name);
  if (isRecord(certify.quota)) {
    for (const [name, given] of Object.entries(certify.quota))
      if (typeof given === 'string') certify.quota[name] = size(given, `quota.${name}`);
  }
  if (typeof certify.identity === 'string') certify.identity = await readKeyPair(certify.identity);
  for (const name of RULES)
    if (typeof certify[name] === 'string') certify[name] = await loadRule(certify[name]);
  return {
    port,
    host,
    data,
    database,
    static: pages,
    peers,
    origins,
    proxies,
    connectionsPerAddress,
    certify,
  };
}

/** An error may quote the config file. */
function hideSecrets(error: Error): never {
  throw new Misuse(withoutSecrets(error.message));
}

export async function relayCommand(flags: Config): Promise<void> {
  divertConsole();
  const options = await optionsFrom(flags);
  const signalled = new Promise((stop) => process.on('SIGTERM', stop).on('SIGINT', stop));
  const starting = import('../relay/index.js').then(({ startRelay }) => startRelay(options));
  // Reloads take turns, and wait for the start. The relay logs one that fails.
  let reloaded: Promise<unknown> = Promise.resolve();
  process.on('SIGHUP', () => {
    reloaded = reloaded
      .then(async () => (await starting).reload(optionsFrom(flags).catch(hideSecrets)))
      .catch(() => undefined);
  });
  const relay = await starting.catch(explainListening);
  await signalled;
  await relay.stop();
}
