/** What `gun.certificates()` returns. */
import { idOf, isCertificateId } from '../certificate/identify';
import { publicKeyOf } from '../certificate/issue';
import { certificateText, lastOf } from '../certificate/parse';
import type { Chain, CertificateInput, Link, Someone } from '../certificate/types';
import { findSigner } from '../certificate/verify';
import { isPublicKey } from '../crypto/signatures';
import type { Field, Value } from '../pipeline/field';
import { checkUsable, isProtectable } from '../pipeline/read';
import { protectionsSoul, recordSouls, whenLoaded } from '../pipeline/records';
import { isPath, RECORDS } from '../policy/location';
import { refuseStar } from '../policy/validate';
import { refuse, type Code } from '../support/errors';
import { withKnownKeys } from '../support/names';
import { findCertificates } from './discovery';
import type { EventMap } from './events';
import { fieldInMemory } from './graph';
import type { Guard } from './guard';
import { loggedIn } from './internals';
import { NOT_LOGGED_IN } from './local-puts';
import { writeRecords, type Receipt } from './record-writer';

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
  /** Listens for accepted or refused fields. Returns the function that stops listening. */
  on<Name extends keyof EventMap>(name: Name, listener: (event: EventMap[Name]) => void): () => void;
  stats(): Stats;
}

export function createHandle(guard: Guard): Certificates {
  const { root, events, watches, signatures, links } = guard;
  const { certificates } = guard.pipeline;

  const me = (): string => (loggedIn(root) ?? refuse('not-logged-in', NOT_LOGGED_IN)).pub;
  const parse = (cert: unknown): Chain => certificates.parse(certificateText(cert));
  const field = (soul: string, key: string, value: Value): Field => ({
    soul,
    key,
    value,
    state: guard.clock(),
  });

  async function checkIssuer(candidates: Link[], issuer: string): Promise<void> {
    for (const link of candidates) if (await findSigner(link, [issuer], signatures)) return;
    refuse('wrong-authority', "You did not issue this certificate. Use its issuer's key.");
  }

  async function setBlock(someone: unknown, list: unknown, blocked: boolean): Promise<Receipt> {
    const [issuer, key] = [me(), publicKeyOf(someone, 'key to block')];
    if (list === undefined) return writeRecords(guard, [field(recordSouls(issuer).blocked, key, blocked)]);
    if (!isPath(list) || list.startsWith('SEA{'))
      refuse('malformed', "Give the list as the path in a certificate's block option.");
    const named = list.startsWith('~') ? { soul: list } : { path: list };
    const soul =
      (await whenLoaded(watches, (reading) => reading.blocklist(named, issuer))) ?? `~${issuer}/${list}`;
    // Stock peers reach a list only by its link.
    const link = soul === `~${issuer}/${list}` ? [field(`~${issuer}`, list, { '#': soul })] : [];
    return writeRecords(guard, [...link, field(soul, key, blocked)]);
  }

  async function setProtection(path: unknown, on: boolean): Promise<Receipt> {
    const owner = me();
    if (!isPath(path) || !isProtectable(path)) {
      refuse('malformed', `Give a path such as "files". The account and "${RECORDS}" stay readable.`);
    }
    refuseStar(path);
    return writeRecords(guard, [field(protectionsSoul(owner), path, on)]);
  }

  return {
    async publish(cert) {
      const issuer = me();
      const chain = parse(cert);
      const link = lastOf(chain);
      await checkIssuer([link], issuer);
      const { slots } = recordSouls(issuer);
      const text = chain.text.startsWith('{') ? `SEA${chain.text}` : chain.text;
      const filled = [...link.certificants].map((certificant) => field(slots, certificant, text));
      return writeRecords(guard, [field(`~${issuer}`, RECORDS, { '#': slots }), ...filled]);
    },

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
      return findCertificates(guard, { owner, issuer, certificant: seeker, path });
    },

    async revoke(cert: unknown) {
      const issuer = me();
      if (isPublicKey(cert)) refuse('malformed', 'Pass a certificate to revoke, or pass the key to block.');
      const chain = isCertificateId(cert) ? undefined : parse(cert);
      if (chain) await checkIssuer(chain.links, issuer);
      const id = chain ? await idOf(lastOf(chain), signatures) : (cert as string);
      const { revoked } = recordSouls(issuer);
      await watches.watch(revoked);
      // A relay that hosts only the chain's owner takes the chain as the reason to keep a delegate's record.
      const record = field(revoked, id, chain && chain.links.length > 1 ? chain.text : true);
      // Revoking twice sends the first record again, which keeps its date.
      return writeRecords(guard, [fieldInMemory(root, revoked, id) ?? record]);
    },

    block: (key, list) => setBlock(key, list, true),
    unblock: (key, list) => setBlock(key, list, false),
    protect: (path) => setProtection(path, true),
    unprotect: (path) => setProtection(path, false),

    async present(cert, owner) {
      const reader = me();
      const grant = await certificates.verify(parse(cert), publicKeyOf(owner, 'owner'));
      if (grant.links.some((link) => !link.read.rules.length)) {
        refuse('outside-policy', 'The certificate has no read policy. Ask for one with { read }.');
      }
      await checkUsable(watches, grant, reader, 'read', guard.clock());
      if (me() !== reader) refuse('not-logged-in', NOT_LOGGED_IN);
      return { relayed: await guard.prover.present(grant) };
    },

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
      connections: links.open.size,
      trustedConnections: links.trusted().length,
      cachedCertificates: certificates.cached,
      watchedNodes: watches.size,
    }),
  };
}
