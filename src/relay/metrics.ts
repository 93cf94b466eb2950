/** Prometheus metrics. Labels take values from fixed lists only, never from a peer's text. */
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { Certificates, Stats } from '../peer/handle';
import { CODES } from '../support/errors';

export function createMetrics(certificates: Certificates): Registry {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  new Counter({
    name: 'gun_certify_accepted_total',
    help: "Fields that entered a user's graph.",
    registers,
    collect() {
      this.reset();
      this.inc(certificates.stats().accepted);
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

  const gauges: [string, string, (stats: Stats) => number][] = [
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
      collect() {
        this.set(read(certificates.stats()));
      },
    });
  }
  return registry;
}
