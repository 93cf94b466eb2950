/** The ready relay, as `gun-certify/relay`. The `relay` command is a thin layer over it. */
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import type { WebSocket } from 'ws';
import type { Certificates } from '../peer/handle';
import { servingPeer } from '../gun/node-peer';
import { parseAddress, readOptions } from '../peer/options';
import type { InstanceOptions } from '../public';
import { refuse } from '../support/errors';
import { MIB } from '../support/limits';
import { withKnownKeys } from '../support/names';
import { list, option } from '../support/options';
import { fileStore } from './file-store';
import { lockFolder } from './folder-lock';
import { Log } from './log';
import { createMetrics } from './metrics';
import { createRoutes } from './routes';
import { operatorRules } from './rules';

/** How to run the ready relay. */
export interface RelayOptions {
  /** Default 8765; 0 picks a free one. */
  port?: number;
  /** Default 127.0.0.1. */
  host?: string;
  /** The folder for data, or `false` to keep it in memory. Default `radata`. */
  data?: string | false;
  /** A folder of pages to serve. */
  static?: string;
  /** Relays to dial, and to trust. */
  peers?: readonly string[];
  certify?: InstanceOptions;
  /** Takes each log line. Default: standard output. */
  log?: (line: string) => void;
}

/** A running relay. */
export interface Relay {
  /** What peers dial. */
  url: string;
  certificates: Certificates;
  /** Stops taking writes, stores those that it has accepted, and closes. */
  stop(): Promise<void>;
}

const OPTIONS = [
  'port',
  'host',
  'data',
  'static',
  'peers',
  'certify',
  'log',
] satisfies (keyof RelayOptions)[];
const PING_MS = 30_000;

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isPort = (value: unknown): value is number =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) < 65536;
const isFolder = (value: unknown): value is string =>
  isText(value) && Boolean(statSync(value, { throwIfNoEntry: false })?.isDirectory());

/** A reader that has stopped must not make the relay hold its log in memory. */
function toStandardOutput(line: string): void {
  if (process.stdout.writableLength < MIB) process.stdout.write(`${line}\n`);
}

/** Closes the sockets whose other end has vanished, so that a trusted relay is dialled again. */
function keepAlive(sockets: () => WebSocket[]): NodeJS.Timeout {
  const silent = new WeakSet<WebSocket>();
  return setInterval(() => {
    for (const socket of sockets()) {
      if (silent.has(socket)) socket.terminate();
      else socket.once('pong', () => silent.delete(socket)).ping();
      silent.add(socket);
    }
  }, PING_MS).unref();
}

/** Starts a relay, and resolves once it listens. */
export async function startRelay(options: RelayOptions = {}): Promise<Relay> {
  const given = withKnownKeys(options, OPTIONS, 'relay option');
  const port = option(given.port, 'port', isPort, 'a number from 0 to 65535') ?? 8765;
  const host = option(given.host, 'host', isText, 'an address') ?? '127.0.0.1';
  const data =
    given.data === false ? undefined : resolve(option(given.data, 'data', isText, 'a folder') ?? 'radata');
  const pages = option(given.static, 'static', isFolder, 'a folder that exists');
  const peers = list(given.peers, (url) =>
    parseAddress(url) ? String(url) : refuse('malformed', 'Give "peers" like wss://relay.example/gun.'),
  );
  const { limits } = readOptions(given.certify, operatorRules);
  const log = new Log(options.log ?? toStandardOutput);

  const storage = data === undefined ? undefined : { name: data, store: fileStore(data) };
  const unlock = data === undefined ? undefined : lockFolder(data);
  const web = createServer().listen(port, host);
  await once(web, 'listening').catch((error: unknown) => {
    unlock?.();
    throw error;
  });
  const peer = servingPeer({
    web,
    peers: peers ?? [],
    storage,
    // Room for the largest value at its worst escaping, so that a write just past the limit still gets its answer.
    maxPayload: 4 * (limits.value + limits.certificate) + MIB,
    certify: { dialOnRequest: false, ...options.certify },
    log: (...parts) =>
      log.limited('gun', { message: parts.filter((part) => typeof part === 'string').join(' ') }),
  });
  const { certificates } = peer;
  certificates.on('reject', (event) => log.refusal(event));
  web.on('request', createRoutes(certificates, createMetrics(certificates), pages));
  const pings = keepAlive(() => peer.sockets());

  const url = `http://${host.includes(':') ? `[${host}]` : host}:${(web.address() as AddressInfo).port}/gun`;
  log.note('listening', { url, data: data ?? null, identity: options.certify?.identity?.pub });
  let stopped: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    clearInterval(pings);
    web.close();
    await peer.stop();
    web.closeAllConnections();
    unlock?.();
    log.flush();
    log.note('stopped');
  };
  return { url, certificates, stop: () => (stopped ??= stop()) };
}
