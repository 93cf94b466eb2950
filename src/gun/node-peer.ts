/** GUN assembled for the ready relay and the command line: no multicast, no stats file, and native JSON. */
import type { Server } from 'node:http';
import Gun from 'gun/gun';
import 'gun/lib/axe';
import 'gun/lib/store';
import 'gun/lib/wire';
import { WebSocket, WebSocketServer } from 'ws';
import type { KeyPair } from '../crypto/signatures';
import '../index';
import { sleep } from '../support/async';
import type { Certificates } from '../peer/handle';
import type { Root, Store } from './internals';
import { strengthenRadisk } from './radisk';
import { diskOf } from './radisk/internals';

export interface ServingPeer {
  certificates: Certificates;
  /** The sockets that are open, dialled ones included. */
  sockets(): WebSocket[];
  /** Stops reading, lets storage finish, and closes every connection. */
  stop(): Promise<void>;
}

export interface ServingOptions {
  web: Server;
  peers: readonly string[];
  maxPayload: number;
  storage?: { name: string; store: Store };
  certify: object;
  log: (...parts: unknown[]) => void;
}

/** Radisk rewrites a whole file at each flush, so smaller files make for cheaper flushes. */
const FILE_SIZE = 256 * 1024;
const FLUSH_MS = 50;
const STOP_MS = 5000;

const QUIET = { multicast: false, stats: false, localStorage: false, rfs: false, WebSocket };

type Done = (error: unknown, result?: unknown) => void;

function promptly(work: (input: never) => unknown) {
  return (input: never, done: Done): void => {
    let result: unknown;
    try {
      result = work(input);
    } catch (error) {
      return done(error);
    }
    done(undefined, result);
  };
}

/**
 * Radisk takes GUN's yielding JSON parser when it starts. It reads the index of files with it before the plugin can
 * step in, and that parser can lose its place in a large index.
 */
/* eslint-disable @typescript-eslint/no-require-imports -- these must load in this order */
function withNativeJson<T>(start: () => T): T {
  const { parseAsync, stringifyAsync } = JSON as { parseAsync?: unknown; stringifyAsync?: unknown };
  require('gun/lib/yson');
  Object.assign(JSON, { parseAsync: promptly(JSON.parse), stringifyAsync: promptly(JSON.stringify) });
  try {
    return start();
  } finally {
    Object.assign(JSON, { parseAsync, stringifyAsync });
  }
}

function disconnect({ opt }: Root): void {
  for (const peer of Object.values(opt.peers)) opt.mesh?.bye(peer);
}

export function servingPeer({ web, peers, maxPayload, storage, certify, log }: ServingOptions): ServingPeer {
  const server = new WebSocketServer({ server: web, path: '/gun', maxPayload });
  // `ws` repeats the HTTP server's errors, which the relay handles there.
  server.on('error', () => {});
  const disk = storage
    ? { file: storage.name, store: storage.store, chunk: FILE_SIZE, until: FLUSH_MS }
    : { radisk: false };
  const options = {
    ...QUIET,
    ...disk,
    super: true,
    web,
    ws: { web: server },
    peers: [...peers],
    certify,
    log,
  };
  const gun = withNativeJson(() => Gun(options));
  const root = gun._ as unknown as Root;
  const sockets = (): WebSocket[] =>
    Object.values(root.opt.peers).flatMap(({ wire }) =>
      wire instanceof WebSocket && wire.readyState === wire.OPEN ? wire : [],
    );

  const flusher = storage && strengthenRadisk(root);
  return {
    certificates: gun.certificates(),
    sockets,
    async stop() {
      server.close();
      for (const socket of sockets()) socket.pause();
      const deadline = Date.now() + STOP_MS;
      do await sleep(2 * FLUSH_MS);
      while (flusher?.idle === false && Date.now() < deadline);
      const open = sockets();
      await sleep(FLUSH_MS);
      disconnect(root);
      for (const socket of open) socket.terminate();
      if (storage) diskOf(root)?.forget();
    },
  };
}

/** A client with no storage, logged in at one relay. */
export function visitingPeer(url: string, pair: KeyPair, patience: number): Certificates {
  const gun = Gun({
    ...QUIET,
    radisk: false,
    axe: false,
    super: false,
    peers: [url],
    certify: { lookupTimeout: patience },
  });
  // SEA logs in only with an encryption pair, which signing does not use.
  gun.user().auth({ epub: 'unused', epriv: 'unused', ...pair });
  return gun.certificates();
}
