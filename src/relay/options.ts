/** The ready relay's options: their public type, and their validation. */
import { statSync } from 'node:fs';
import type { Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { InstanceOptions } from '../instance-options';
import { readOptions, relayUrl, type Settings } from '../peer/options';
import { refuse } from '../support/errors';
import { isRecord } from '../support/json';
import { withKnownKeys } from '../support/names';
import { list, option } from '../support/options';
import {
  OPERATOR_OPTIONS,
  readOperatorOptions,
  type OperatorSettings,
  type QuotaOptions,
} from './rules/options';
import { readQuota } from './rules/quota';
import { operatorRules } from './rules/rules';
import { readOrigin } from './sockets/upgrade-checks';
import { readAddressOptions, type AddressSettings } from './sockets/addresses';
import { chooseDatabase } from './stores/postgres/url';

/** How to run the ready relay. */
export interface RelayOptions {
  /** Default 8765; 0 picks a free one. */
  port?: number;
  /** Default 127.0.0.1. */
  host?: string;
  /** An HTTP server to join, in place of `port` and `host`. The relay takes `/gun` and the paths below it. */
  server?: Server;
  /** The folder for data, or `false` to keep it in memory. Default `radata`. */
  data?: string | false;
  /** A PostgreSQL URL, in place of `data`. Relays that share one act as one. Default: `GUN_CERTIFY_DATABASE`. */
  database?: string;
  /** A folder of pages to serve. */
  static?: string;
  /** Relays to dial, and to trust. A URL without a path gets `/gun`. */
  peers?: readonly string[];
  /** The origins whose pages may connect, like `https://app.example`. Default: any. */
  origins?: readonly string[];
  /** The addresses or ranges, like `10.0.0.0/8`, of the proxies whose `X-Forwarded-For` is believed. Default: none. */
  proxies?: readonly string[];
  /** The most WebSockets that one client address may have open. Default: no limit. */
  connectionsPerAddress?: number;
  /** The most bytes to store. It may also stand among the `certify` options. */
  quota?: QuotaOptions;
  certify?: InstanceOptions & { quota?: QuotaOptions };
  /** Takes each log line. Default: standard output. */
  log?: (line: string) => void;
}

export interface RelaySettings {
  port: number;
  host: string;
  server?: Server;
  data?: string;
  database?: string;
  pages?: string;
  peers: string[];
  origins?: string[];
  addresses: AddressSettings;
  quota: QuotaOptions;
  rules: OperatorSettings;
  peer: Settings;
}

const OPTIONS = [
  'port',
  'host',
  'server',
  'data',
  'database',
  'static',
  'peers',
  'origins',
  'proxies',
  'connectionsPerAddress',
  'quota',
  'certify',
  'log',
] satisfies (keyof RelayOptions)[];

const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';
const isPort = (value: unknown): value is number =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) < 65536;
const isFolder = (value: unknown): value is string =>
  isText(value) && Boolean(statSync(value, { throwIfNoEntry: false })?.isDirectory());
const isServer = (value: unknown): value is Server => value instanceof NetServer;

export function readRelayOptions(options: unknown): RelaySettings {
  const given = withKnownKeys(options, OPTIONS, 'relay option');
  const server = option(given.server, 'server', isServer, 'an HTTP server');
  if (server && (given.port ?? given.host) !== undefined)
    refuse(
      'malformed',
      'Give "server", or "port" and "host". A server that the relay joins listens by itself.',
    );
  // The ready relay dials only what its operator names, unless told otherwise.
  const isOptions = isRecord(given.certify) || given.certify === undefined || given.certify === true;
  const { quota, ...certify } = {
    dialOnRequest: false,
    quota: undefined,
    ...(isRecord(given.certify) && given.certify),
  };
  if (quota !== undefined && given.quota !== undefined)
    refuse('malformed', '"quota" is both at the top and under "certify". Keep one.');
  const database = chooseDatabase(given);
  return {
    port: option(given.port, 'port', isPort, 'a number from 0 to 65535') ?? 8765,
    host: option(given.host, 'host', isText, 'an address') ?? '127.0.0.1',
    server,
    data:
      given.data === false || database
        ? undefined
        : resolve(option(given.data, 'data', isText, 'a folder') ?? 'radata'),
    database,
    pages: option(given.static, 'static', isFolder, 'a folder that exists'),
    peers:
      list(
        given.peers,
        (url) => relayUrl(url) ?? refuse('malformed', 'Give "peers" like wss://relay.example/gun.'),
      ) ?? [],
    origins: list(given.origins, readOrigin),
    addresses: readAddressOptions(given),
    quota: readQuota(quota ?? given.quota),
    rules: readOperatorOptions(certify),
    peer: readOptions(isOptions || given.certify === null ? certify : given.certify, operatorRules),
  };
}

/** What a running relay can change. */
const RELOADED = new Set<string>([
  ...OPERATOR_OPTIONS,
  'quota',
  'limits',
  'proxies',
  'connectionsPerAddress',
]);

/** The names of the options that differ, and that count only at a start. */
export function needingRestart(started: RelayOptions, wanted: RelayOptions): string[] {
  const flat = ({ certify, ...top }: RelayOptions): Record<string, unknown> => ({ ...top, ...certify });
  const [before, after] = [flat(started), flat(wanted)];
  return Object.keys({ ...before, ...after }).filter(
    (name) => !RELOADED.has(name) && !isDeepStrictEqual(before[name], after[name]),
  );
}
