// The ready relay in this process, with a view into its database.
import { startRelay } from '../../../dist/relay.js';
import { afterTest, temporaryFolder } from '../cleanup.mjs';
import { graphOf } from '../signing.mjs';
import { loadSource } from '../source.mjs';
import { databaseFor, databaseGraph } from './in-postgres.mjs';

const ALL = { count: Infinity, bytes: Infinity };
let source;

/** Reads the database itself, so it also finds what the relay would not serve. */
async function openGraph(data) {
  source ??= loadSource(['relay/stores/lmdb/environment', 'relay/stores/lmdb/reader']).source;
  const tables = await source.openTables(data, false);
  const reader = new source.Reader(tables);
  const graph = () => {
    tables.root.resetReadTxn();
    return graphOf(reader.souls({}, Infinity).flatMap((soul) => reader.fields(soul, {}, ALL)));
  };
  return { graph, close: () => tables.root.close() };
}

/** Takes the options of `startRelay`. It stops when the test ends. `log(event)` gives the lines of one kind so far. */
export async function readyRelay({ data = temporaryFolder(), ...options } = {}) {
  const database = options.database ?? (await databaseFor(data));
  const [lines, rejected] = [[], []];
  const port = options.server ? undefined : 0;
  const given = {
    port,
    ...(database ? { database } : { data }),
    log: (line) => lines.push(JSON.parse(line)),
    ...options,
  };
  const relay = await startRelay(given);
  relay.certificates.on('reject', (event) => rejected.push(event));
  const view = database ? databaseGraph(database) : data ? await openGraph(data) : undefined;
  let stopped;
  const stop = () => (stopped ??= relay.stop().then(view?.close));
  afterTest(stop);
  return {
    get url() {
      return relay.url;
    },
    certificates: relay.certificates,
    reload: (changes) => relay.reload({ ...given, ...changes }),
    data,
    rejected,
    graph: view?.graph,
    log: (event) => lines.filter((line) => line.event === event),
    stop,
  };
}
