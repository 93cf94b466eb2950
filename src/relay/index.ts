/** The ready relay, as `gun-certify/relay`. The `relay` command is a thin layer over it. */
// A program that imports the relay alone has its own GUN instances guarded too.
import '../index';
import type { Certificates } from '../peer/handle';
import { lockFolder } from './folder-lock';
import { createMetrics } from './http/metrics';
import { createRoutes } from './http/routes';
import { joinServer, ownServer, type Web } from './http/web';
import { Log } from './log';
import { needingRestart, readRelayOptions, type RelayOptions, type RelaySettings } from './options';
import { createServer, type RelayServer } from './server/server';
import { openStore } from './stores/open';
import { upgradeFolder } from './transfer/upgrade';

export type { RelayOptions };
export type { QuotaOptions } from './rules/options';

/** A running relay. */
export interface Relay {
  /** What peers dial. */
  readonly url: string;
  certificates: Certificates;
  /**
   * Takes all the options again, and puts their rules, quotas and limits in force. Resolves with the names of the changed
   * options that need a restart. If the options are bad, or their promise rejects, it logs why, changes nothing and rejects.
   */
  reload(options: RelayOptions | Promise<RelayOptions>): Promise<{ needsRestart: string[] }>;
  /** Stops taking writes, stores those that it has accepted, and closes. A server that it joined stays open. */
  stop(): Promise<void>;
}

type Undo = () => unknown;

async function undoAll(steps: Undo[]): Promise<void> {
  for (const step of steps.reverse()) await step();
}

/** Adds to `undo` the way to end each thing that it starts. */
async function start(
  settings: RelaySettings,
  log: Log,
  undo: Undo[],
): Promise<{ server: RelayServer; web: Web }> {
  const { data, database } = settings;
  if (data !== undefined) undo.push(lockFolder(data));
  const store = await openStore(database === undefined ? data : { database });
  undo.push(() => store.close());
  if (data !== undefined)
    await upgradeFolder(data, store, settings.peer, (event, details) => log.note(event, details));

  const server = await createServer(store, settings, log);
  undo.push(() => server.stop());
  const { certificates } = server;
  const metrics = createMetrics(server, store, log);
  const routes = createRoutes(certificates, metrics, () => server.readiness(), settings.pages);
  const web = settings.server
    ? joinServer(settings.server, routes)
    : await ownServer(settings.port, settings.host, routes);
  undo.unshift(() => web.close());
  undo.push(() => web.leave());
  server.open(web.server, settings.peers, settings.origins);
  return { server, web };
}

/** Starts a relay, and resolves once it takes connections. */
export async function startRelay(options: RelayOptions = {}): Promise<Relay> {
  const settings = readRelayOptions(options);
  const log = new Log(options.log);
  const undo: Undo[] = [];
  const { server, web } = await start(settings, log, undo).catch(async (error: unknown) => {
    await undoAll(undo);
    throw error;
  });
  log.note('listening', {
    url: web.url(),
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
  const reload: Relay['reload'] = async (given) => {
    try {
      const wanted = await given;
      const hasRoom = server.reload(readRelayOptions(wanted));
      const needsRestart = [...needingRestart(options, wanted), ...(hasRoom ? [] : ['limits'])];
      log.note('reloaded', { needsRestart });
      return { needsRestart };
    } catch (thrown) {
      log.note('reload-failed', { message: thrown instanceof Error ? thrown.message : String(thrown) });
      throw thrown;
    }
  };
  return {
    get url() {
      return web.url();
    },
    certificates: server.certificates,
    reload,
    stop: () => (stopped ??= stop()),
  };
}
