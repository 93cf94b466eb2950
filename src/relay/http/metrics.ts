/** Prometheus metrics. Labels take values from fixed lists only, never from a peer's text. */
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Stats } from '../../peer/handle';
import type { Awaitable } from '../../support/async';
import { CODES } from '../../support/errors';
import { DUTIES } from '../health/health';
import type { Log } from '../log';
import type { RelayServer } from '../server/server';
import type { Store, StoreStats } from '../stores/store';

export function createMetrics(server: RelayServer, store: Store, log: Log): Registry {
  const { certificates, onCommit, health } = server;
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  const counters: [string, string, () => number][] = [
    ['accepted', "Fields that entered a user's graph.", () => certificates.stats().accepted],
    ['turned_away', 'Connections past the limit for their address.', () => server.turnedAway()],
    ['lost_log_lines', 'Log lines that could not be written.', () => log.lost],
  ];
  for (const [name, help, read] of counters) {
    new Counter({
      name: `gun_certify_${name}_total`,
      help,
      registers,
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }

  new Gauge({
    name: 'gun_certify_unwell',
    help: '1 while the relay cannot do this. /ready and the log give the cause.',
    labelNames: ['cannot'],
    registers,
    collect() {
      const failing = new Set(health.troubles.map(({ cannot }) => cannot));
      for (const cannot of DUTIES) this.set({ cannot }, Number(failing.has(cannot)));
    },
  });

  const refused = new Counter({
    name: 'gun_certify_refused_total',
    help: 'Refused fields and reads.',
    labelNames: ['action', 'code'],
    registers,
  });
  // A series that starts at zero shows its first refusal as an increase.
  for (const action of ['write', 'read']) for (const code of CODES) refused.inc({ action, code }, 0);
  certificates.on('reject', ({ action, code }) => refused.inc({ action, code }));

  const commits = new Histogram({
    name: 'gun_certify_commit_seconds',
    help: 'Time from the start of a commit until it is synced.',
    buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5],
    registers,
  });
  onCommit.add((seconds) => commits.observe(seconds));

  // The other metrics matter most while the database is away.
  const ofStore = (name: keyof StoreStats): Promise<number> =>
    store.stats().then(
      (stats) => stats[name],
      () => NaN,
    );
  const gauges: [string, string, (stats: Stats) => Awaitable<number>][] = [
    ['store_bytes', 'What the store takes on its device.', () => ofStore('bytes')],
    ['store_fields', 'Fields in the store.', () => ofStore('fields')],
    [
      'replication_lag',
      "Changes of a trusted relay's that are yet to be copied, for the furthest.",
      () => server.replicationLag(),
    ],
    ['connections', 'Open connections.', (stats) => stats.connections],
    ['trusted_connections', 'Open connections to trusted peers.', (stats) => stats.trustedConnections],
    ['cached_certificates', 'Verified certificates in the cache.', (stats) => stats.cachedCertificates],
    [
      'watched_nodes',
      'Nodes of revocations, blocks and protections kept current.',
      (stats) => stats.watchedNodes,
    ],
  ];
  for (const [name, help, read] of gauges) {
    new Gauge({
      name: `gun_certify_${name}`,
      help,
      registers,
      async collect() {
        this.set(await read(certificates.stats()));
      },
    });
  }
  return registry;
}
