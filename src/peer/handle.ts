/** What `gun.certificates()` returns. */
import { publicKeyOf } from '../certificate/issue';
import { certificateText } from '../certificate/parse';
import type { CertificateInput, Someone } from '../certificate/types';
import type { Certificates as CertificateCache } from '../certificate/verify';
import type { Field } from '../pipeline/field';
import { checkUsable } from '../pipeline/read';
import { isPath } from '../policy/location';
import type { Awaitable } from '../support/async';
import { refuse, type Code } from '../support/errors';
import { withKnownKeys } from '../support/names';
import type { Connections } from './connections/connections';
import type { Prover } from './connections/prover';
import type { Delivery } from './delivery/delivery';
import type { Unconfirmed } from './delivery/unconfirmed';
import { describe, type EventMap, type Events, type PutField } from './events';
import type { Clock, Role } from './host';
import type { Discovery } from './records/discovery';
import type { RecordWriter } from './records/record-writer';
import type { Watches } from './records/watches';
import { NOT_LOGGED_IN } from './writes/signer';

/** How far a record got. */
export interface Receipt {
  /** `false` if no relay has confirmed it yet. It is in force here, and goes out on the next connection. */
  relayed: boolean;
}

/** The host's way to sign and put the logged-in user's records. */
export type PutRecords = (fields: Field[]) => Promise<Receipt>;

/** Counts since the instance was made, and the present size of its tables. */
export interface Stats {
  /** Fields that entered a user's graph. */
  accepted: number;
  /** Refused fields and reads. */
  rejected: number;
  rejectedByCode: Partial<Record<Code, number>>;
  connections: number;
  trustedConnections: number;
  cachedCertificates: number;
  /** Nodes of revocations, blocks and protections that are kept current. */
  watchedNodes: number;
}

/** Narrows `find`. */
export interface FindOptions {
  /** Only certificates that cover this location. */
  path?: string;
  /** Look among what this delegate has published, not the owner. */
  issuer?: Someone;
}

/** An instance's certificates. Every promise settles, and rejects with a `CertifyError`. */
export interface Certificates {
  /** Stores a certificate that you issued in each certificant's slot, `certificates/<key>`. */
  publish(cert: CertificateInput): Promise<Receipt>;
  /** The published certificates that `certificant` (default: you) can use in `owner`'s graph now, newest first. */
  find(owner: Someone, certificant?: Someone, options?: string | FindOptions): Promise<string[]>;
  /** Ends a certificate that you issued, or one delegated from it, for good. Takes the certificate or its id. */
  revoke(cert: CertificateInput): Promise<Receipt>;
  /** Blocks a key under all your certificates, or on the one blocklist at the path `list`. */
  block(key: Someone, list?: string): Promise<Receipt>;
  /** Undoes `block`. */
  unblock(key: Someone, list?: string): Promise<Receipt>;
  /** Keeps a path of your graph, or `'*'` for all of it, from everyone without a read certificate. */
  protect(path: string): Promise<Receipt>;
  /** Undoes `protect` for the same path. */
  unprotect(path: string): Promise<Receipt>;
  /** Shows a read certificate to the relays, now and after each reconnection, until you log out. */
  present(cert: CertificateInput, owner: Someone): Promise<Receipt>;
  /** The fields of this instance's puts that no relay has confirmed yet, oldest first. */
  pending(): PutField[];
  /** Listens for accepted, confirmed or refused fields. Returns the function that stops listening. */
  on<Name extends keyof EventMap>(name: Name, listener: (event: EventMap[Name]) => void): () => void;
  stats(): Stats;
}

export function createHandle(
  writer: RecordWriter,
  putRecords: PutRecords,
  discovery: Discovery,
  prover: Prover,
  certificates: CertificateCache,
  watches: Watches,
  connections: Connections,
  unconfirmed: Unconfirmed,
  delivery: Delivery,
  events: Events,
  clock: Clock,
  role: Role,
): Certificates {
  const me = (): string => (role.user() ?? refuse('not-logged-in', NOT_LOGGED_IN)).pub;
  const write = async (make: (issuer: string) => Awaitable<Field[]>): Promise<Receipt> => {
    const issuer = me();
    await delivery.clockSettling(true);
    return putRecords(await make(issuer));
  };

  return {
    publish: (cert) => write((issuer) => writer.publication(issuer, cert)),
    revoke: (cert) => write((issuer) => writer.revocation(issuer, cert)),
    block: (key, list) => write((issuer) => writer.block(issuer, key, list, true)),
    unblock: (key, list) => write((issuer) => writer.block(issuer, key, list, false)),
    protect: (path) => write((owner) => writer.protection(owner, path, true)),
    unprotect: (path) => write((owner) => writer.protection(owner, path, false)),

    async find(given, certificant, options) {
      const narrow = withKnownKeys(
        typeof options === 'string' ? { path: options } : (options ?? {}),
        ['path', 'issuer'],
        'option',
      );
      const { path } = narrow;
      if (path !== undefined && !isPath(path))
        refuse('malformed', 'Give "path" as a location such as "inbox".');
      const owner = publicKeyOf(given, 'owner');
      const issuer = publicKeyOf(narrow.issuer ?? owner, 'issuer');
      const seeker = certificant === '*' ? '*' : publicKeyOf(certificant ?? me(), 'certificant');
      await delivery.clockSettling(true);
      return discovery.find({ owner, issuer, certificant: seeker, path });
    },

    async present(cert, owner) {
      const reader = me();
      const grant = await certificates.verify(
        certificates.parse(certificateText(cert)),
        publicKeyOf(owner, 'owner'),
      );
      if (grant.links.some((link) => !link.read.rules.length)) {
        refuse('outside-policy', 'The certificate has no read policy. Ask for one with { read }.');
      }
      await delivery.clockSettling(true);
      await checkUsable(watches, grant, reader, 'read', clock.now());
      if (me() !== reader) refuse('not-logged-in', NOT_LOGGED_IN);
      return { relayed: await prover.present(grant) };
    },

    pending: () => unconfirmed.puts().flatMap(({ fields }) => describe(fields)),

    on(name, listener) {
      const listeners = events.listeners(name);
      if (typeof listener !== 'function') refuse('malformed', 'Pass a function to listen with.');
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },

    stats: () => ({
      accepted: events.accepted,
      rejected: Object.values(events.rejected).reduce((sum, count) => sum + count, 0),
      rejectedByCode: { ...events.rejected },
      connections: connections.open.size,
      trustedConnections: connections.trusted().length,
      cachedCertificates: certificates.cached,
      watchedNodes: watches.size,
    }),
  };
}
