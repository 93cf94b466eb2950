/** The ready relay, as `gun-certify/relay`. The `relay` command is a thin layer over it. */
import { mkdirSync } from 'node:fs';
// A program that imports the relay alone has its own GUN instances guarded too.
import '../index';
import type { Certificates } from '../peer/handle';
import { MIB } from '../support/limits';
import { lockFolder } from './folder-lock';
import { createMetrics } from './http/metrics';
import { createRoutes } from './http/routes';
import { joinServer, ownServer } from './http/web';
import { Log } from './log';
import { readRelayOptions, type RelayOptions, type RelaySettings } from './options';
import { Quota } from './rules/quota';
import { createServer } from './server/server';
import { openStore } from './stores/open';
import { upgradeFolder } from './transfer/upgrade';

export type { RelayOptions };
export type { QuotaOptions } from './rules/options';

/** A running relay. */
export interface Relay {
  /** What peers dial. */
  readonly url: string;
  certificates: Certificates;
  /** Stops taking writes, stores those that it has accepted, and closes. A server that it joined stays open. */
  stop(): Promise<void>;
}

type Undo = () => unknown;

/** A reader that has stopped must not make the relay hold its log in memory. */
function toStandardOutput(line: string): void {
  if (process.stdout.writableLength < MIB) process.stdout.write(`${line}\n`);
}

async function undoAll(steps: Undo[]): Promise<void> {
  for (const step of steps.reverse()) await step();
}

/** Adds to `undo` the way to end each thing that it starts. */
async function start(settings: RelaySettings, log: Log, undo: Undo[]): Promise<Omit<Relay, 'stop'>> {
  const { data, database } = settings;
  if (data !== undefined) {
    mkdirSync(data, { recursive: true });
    undo.push(lockFolder(data));
  }
  const store = await openStore(database === undefined ? data : { database });
  undo.push(() => store.close());
  if (data !== undefined)
    await upgradeFolder(data, store, settings.peer, (event, details) => log.note(event, details));

  const server = await createServer(store, settings.peer, new Quota(settings.quota), log);
  undo.push(() => server.stop());
  const { certificates } = server;
  const metrics = createMetrics(certificates, store, server.onCommit, () => server.replicationLag());
  const routes = createRoutes(certificates, metrics, () => server.isReady(), settings.pages);
  const web = settings.server
    ? joinServer(settings.server, routes)
    : await ownServer(settings.port, settings.host, routes);
  undo.unshift(() => web.close());
  undo.push(() => web.leave());
  server.open(web.server, settings.peers, settings.origins);
  return {
    get url() {
      return web.url();
    },
    certificates,
  };
}

/** Starts a relay, and resolves once it takes connections. */
export async function startRelay(options: RelayOptions = {}): Promise<Relay> {
  const settings = readRelayOptions(options);
  const log = new Log(options.log ?? toStandardOutput);
  const undo: Undo[] = [];
  const relay = await start(settings, log, undo).catch(async (error: unknown) => {
    await undoAll(undo);
    throw error;
  });
  log.note('listening', {
    url: relay.url,
    data: settings.data ?? null,
    database: settings.database && 'postgres',
    identity: settings.peer.identity?.pub,
  });

  let stopped: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    await undoAll(undo);
    log.flush();
    log.note('stopped');
  };
  return Object.assign(relay, { stop: () => (stopped ??= stop()) });
}
