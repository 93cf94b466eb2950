/** What `gun.certificates()` returns. */
import { keyPairOf, publicKeyOf } from '../certificate/issue';
import { certificateText } from '../certificate/parse';
import { readToken } from '../certificate/token';
import type { Block, CertificateInput, Someone } from '../certificate/types';
import type { Certificates as CertificateCache } from '../certificate/verify';
import type { KeyPair } from '../crypto/signatures';
import { accountPlace, type Address } from '../pipeline/erasing/places';
import { erasablePlace } from '../pipeline/erasing/erasures';
import type { Field } from '../pipeline/field';
import { checkUsable } from '../pipeline/read';
import { checkCertificant } from '../pipeline/stages';
import { groupOf, isPath } from '../policy/location';
import type { Awaitable } from '../support/async';
import { asRefusal, refuse, type Code } from '../support/errors';
import { isRecord } from '../support/json';
import { withKnownKeys } from '../support/names';
import type { Connections } from './connections/connections';
import type { Prover } from './connections/prover';
import type { Delivery } from './delivery/delivery';
import type { Unconfirmed } from './delivery/unconfirmed';
import { describe, type EventMap, type Events, type PutField } from './events';
import type { Feed, FeedOptions, FeedValue } from './feeds/types';
import type { Departures } from './groups/departures';
import type { Invitations } from './groups/invitations';
import type { Clock, Role } from './host';
import type { Authorship } from './records/authors';
import type { Discovery, Listed } from './records/discovery';
import type { RecordWriter } from './records/record-writer';
import type { Revocation, Rosters } from './records/rosters';
import type { Watches } from './records/watches';
import { NOT_LOGGED_IN } from './writes/signer';

/** How far a record got. */
export interface Receipt {
  /** `false` if no relay has confirmed it yet. It is in force here, and goes out on the next connection. */
  relayed: boolean;
}

/** The host's way to sign and put records. */
export type PutRecords = (
  fields: Field[],
  author: { pair: KeyPair; cert?: unknown; erases?: boolean },
) => Promise<Receipt>;

export interface PairOptions {
  /** Acts as this pair, in place of whoever is logged in. */
  pair?: KeyPair;
}

/** With `owner` and `cert`, a moderator acts in the owner's graph. */
export interface ModeratorOptions extends PairOptions {
  owner?: Someone;
  cert?: CertificateInput;
}

export interface BlockOptions extends ModeratorOptions {
  /** The path of one blocklist. Default: the list that holds under all the owner's certificates. */
  list?: string;
}

export interface InviteOptions extends ModeratorOptions {
  /** When the invitation ends. Memberships do not end with it. */
  expiry: number | string | Date;
  /** Keys or blocklists that it does not admit, beside those that the owner blocks everywhere. */
  block?: Block;
  /** It admits one key. Makes the invitation format 3. */
  once?: boolean;
}

export interface LeaveOptions extends PairOptions {
  /** A certificate or invitation of the owner's for the group. Default: one that is published, or that you have used. */
  cert?: CertificateInput;
}

/** The group that `join` has led to. */
export interface Joined {
  owner: string;
  group: string;
}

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
  /** Those for which a trusted peer has given no answer, so that a list read from them may be incomplete. */
  unansweredNodes: number;
  /** Those that a relay keeps from this peer, such as a protected group, which then lists as empty. */
  withheldNodes: number;
}

/** Narrows `find`. */
export interface FindOptions extends PairOptions {
  /** Only certificates that cover this location. */
  path?: string;
  /** Look among what this delegate has published, not the owner. */
  issuer?: Someone;
}

export interface ListOptions extends PairOptions {
  /** Gives each certificate's status for this key, in place of any of its certificants. */
  certificant?: Someone;
}

/** An instance's certificates. Every promise settles, and rejects with a `CertifyError`. */
export interface Certificates {
  /**
   * Stores a certificate that you issued, for `find` and `list`. One of format 1 also fills each certificant's slot.
   * An invitation is listed without its secret.
   */
  publish(cert: CertificateInput, options?: PairOptions): Promise<Receipt>;
  /** The published certificates that `certificant` (default: you) can use in `owner`'s graph now, newest first. */
  find(owner: Someone, certificant?: Someone, options?: string | FindOptions): Promise<string[]>;
  /**
   * Ends a certificate that you issued, or one delegated from it, for good. Takes it, its id, or an invitation.
   * With `owner` and `cert`, whoever may remove from a group ends any invitation to it.
   */
  revoke(cert: CertificateInput, options?: ModeratorOptions): Promise<Receipt>;
  /** Blocks a key under all your certificates, or on the one blocklist at the path `list`. */
  block(key: Someone, list?: string | BlockOptions): Promise<Receipt>;
  /** Undoes `block`. */
  unblock(key: Someone, list?: string | BlockOptions): Promise<Receipt>;
  /** Adds a key to a group. */
  add(key: Someone, group: string, options?: ModeratorOptions): Promise<Receipt>;
  /** Removes a key from a group. What it wrote before stays. */
  remove(key: Someone, group: string, options?: ModeratorOptions): Promise<Receipt>;
  /** Resolves with a URL-safe token whose holder can add keys to a group. Keep it as you would a password. */
  invite(group: string, options: InviteOptions): Promise<string>;
  /** Adds you to an invitation's group. */
  join(token: string, options?: PairOptions): Promise<Joined>;
  /** Ends your own membership of one of `owner`'s groups. What you wrote before stays. */
  leave(group: string, owner: Someone, options?: LeaveOptions): Promise<Receipt>;
  /** Closes a place for good, with all below it. It leaves every plugin peer that hears of it, and nothing undoes that. */
  erase(path: string, options?: ModeratorOptions): Promise<Receipt>;
  /** Erases your whole graph, frees your alias and ends your logins. Your revocations and blocks stay. */
  eraseAccount(options?: PairOptions): Promise<Receipt>;
  /** The keys in a group of `owner`'s (default: yours). */
  members(group: string, owner?: Someone, options?: PairOptions): Promise<string[]>;
  /** The keys that were removed from a group. */
  removed(group: string, owner?: Someone, options?: PairOptions): Promise<string[]>;
  /** Every certificate that `owner` (default: you) has published, with its status, newest first. */
  list(owner?: Someone, options?: ListOptions): Promise<Listed[]>;
  /** The keys that `owner` (default: you) blocks everywhere, or on the blocklist at the path `list`. */
  blocked(owner?: Someone, list?: string | Pick<BlockOptions, 'list' | 'pair'>): Promise<string[]>;
  /** The certificates and invitations that `owner` (default: you) has revoked, newest first. */
  revoked(owner?: Someone, options?: PairOptions): Promise<Revocation[]>;
  /** Who signed the field that a GUN chain leads to. It is `undefined` for a missing or public field. */
  authorOf(chain: object): Promise<Authorship | undefined>;
  /** A live list of the items of the node that a GUN chain leads to, with their authors. `T` is not checked. */
  feed<T = FeedValue>(chain: object, options?: FeedOptions): Feed<T>;
  /** The keys of the node that a GUN chain leads to, with those that hold `null`, once storage and the relays have answered. */
  keysOf(chain: object): Promise<string[]>;
  /** Keeps a path of your graph, or `'*'` for all of it, from everyone without a read certificate. */
  protect(path: string, options?: PairOptions): Promise<Receipt>;
  /** Undoes `protect` for the same path. */
  unprotect(path: string, options?: PairOptions): Promise<Receipt>;
  /** Shows a read certificate to the relays, now and after each reconnection, until you log out. */
  present(cert: CertificateInput, owner: Someone): Promise<Receipt>;
  /** The fields of this instance's puts that no relay has confirmed yet, oldest first. */
  pending(): PutField[];
  /** Listens for accepted, confirmed or refused fields. Returns the function that stops listening. */
  on<Name extends keyof EventMap>(name: Name, listener: (event: EventMap[Name]) => void): () => void;
  stats(): Stats;
}

/** Who acts, in whose graph, and with which other options. */
type Call = Record<string, unknown> & { pair: KeyPair; owner: string };

const MODERATOR = ['owner', 'cert'];

/** A text in place of the options is the option `name`. */
const spelledOut = (options: unknown, name: string): unknown =>
  options === undefined || isRecord(options) ? options : { [name]: options };

export function createHandle(
  writer: RecordWriter,
  putRecords: PutRecords,
  discovery: Discovery,
  rosters: Rosters,
  invitations: Invitations,
  departures: Departures,
  authorOf: Certificates['authorOf'],
  lists: Pick<Certificates, 'feed' | 'keysOf'>,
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
  const pairOf = (given: unknown): KeyPair =>
    given === undefined
      ? (role.user() ?? refuse('not-logged-in', NOT_LOGGED_IN))
      : keyPairOf(given, 'option "pair"');
  const me = (pair?: unknown): string => pairOf(pair).pub;
  const read = (options: unknown, ...names: string[]): Record<string, unknown> =>
    withKnownKeys(options ?? {}, ['pair', ...names], 'option');
  const ownerOr = (owner: unknown, options: unknown): string =>
    publicKeyOf(owner ?? me(read(options).pair), 'owner');

  const begin = async (options: unknown, names: string[]): Promise<Call> => {
    const given = read(options, ...names);
    const pair = pairOf(given.pair);
    if (given.cert && !given.owner)
      refuse('malformed', 'Give "owner" with "cert": the key whose graph it is for.');
    const owner = publicKeyOf(given.owner ?? pair, 'owner');
    await delivery.clockSettling(true);
    return { ...given, pair, owner };
  };
  const write = async (
    options: unknown,
    names: string[],
    make: (call: Call) => Awaitable<Field[]>,
  ): Promise<Receipt> => {
    const call = await begin(options, names);
    let fields = await make(call);
    // The device's clock may have been set while the records loaded.
    const settling = delivery.clockSettling();
    if (settling) fields = await settling.then(() => make(call));
    return putRecords(fields, { pair: call.pair, cert: call.cert });
  };
  const setBlock = (key: unknown, options: unknown, isBlocked: boolean): Promise<Receipt> =>
    write(spelledOut(options, 'list'), ['list', ...MODERATOR], ({ owner, pair, list }) =>
      writer.block(owner, pair.pub, key, list, isBlocked),
    );
  const setEntry = (key: unknown, group: unknown, options: unknown, isMember: boolean): Promise<Receipt> =>
    write(options, MODERATOR, ({ owner }) =>
      writer.entry(owner, groupOf(group), publicKeyOf(key, 'member'), isMember),
    );
  const erase = async (
    options: unknown,
    names: string[],
    placeIn: (owner: string) => Address,
  ): Promise<Receipt> => {
    const { owner, pair, cert } = await begin(options, names);
    return putRecords([{ ...placeIn(owner), value: null, state: clock.now() }], { pair, cert, erases: true });
  };

  return {
    erase: (path, options) => erase(options, MODERATOR, (owner) => erasablePlace(owner, path)),
    eraseAccount: (options) => erase(options, [], accountPlace),
    publish: (cert, options) => write(options, [], ({ owner }) => writer.publication(owner, cert)),
    revoke: (cert, options) =>
      write(options, MODERATOR, ({ owner, pair }) =>
        owner === pair.pub ? writer.revocation(owner, cert) : invitations.ending(owner, cert),
      ),
    block: (key, options) => setBlock(key, options, true),
    unblock: (key, options) => setBlock(key, options, false),
    add: (key, group, options) => setEntry(key, group, options, true),
    remove: (key, group, options) => setEntry(key, group, options, false),
    protect: (path, options) => write(options, [], ({ owner }) => writer.protection(owner, path, true)),
    unprotect: (path, options) => write(options, [], ({ owner }) => writer.protection(owner, path, false)),

    async invite(group, options) {
      const { owner, pair, cert, expiry, block, once } = await begin(options, [
        'expiry',
        'block',
        'once',
        ...MODERATOR,
      ]);
      return invitations.invite({ owner, group: groupOf(group), issuer: pair, cert, expiry, block, once });
    },

    async join(token, options) {
      const invitation = readToken(token);
      const { owner, group, pair, cert } = invitation;
      const puts = await invitations.joining(invitation, (await begin(options, [])).pair.pub);
      for (const fields of puts) await putRecords(fields, { pair, cert });
      return { owner, group };
    },

    async leave(group, given, options) {
      const { pair, cert, owner } = await begin(
        { ...read(options, 'cert'), owner: publicKeyOf(given, 'owner') },
        MODERATOR,
      );
      if (owner === pair.pub) return setEntry(pair, group, { pair }, false);
      const [entry, departure] = await departures.entry(owner, groupOf(group), pair, cert);
      return putRecords([entry], { pair, cert: departure });
    },

    members: async (group, owner, options) => rosters.group(ownerOr(owner, options), groupOf(group), true),
    removed: async (group, owner, options) => rosters.group(ownerOr(owner, options), groupOf(group), false),
    revoked: async (owner, options) => rosters.revoked(ownerOr(owner, options)),
    authorOf,
    ...lists,

    async blocked(owner, options) {
      const { list, pair } = read(spelledOut(options, 'list'), 'list');
      return rosters.blocked(await writer.blocklist(ownerOr(owner, { pair }), list));
    },

    async list(owner, options) {
      const { certificant, pair } = read(options, 'certificant');
      const issuer = ownerOr(owner, { pair });
      const key = certificant === undefined ? undefined : publicKeyOf(certificant, 'certificant');
      await delivery.clockSettling(true);
      return discovery.list(issuer, key);
    },

    async find(given, certificant, options) {
      const narrow = read(typeof options === 'string' ? { path: options } : options, 'path', 'issuer');
      const { path } = narrow;
      if (path !== undefined && !isPath(path))
        refuse('malformed', 'Give "path" as a location such as "inbox".');
      const owner = publicKeyOf(given, 'owner');
      const issuer = publicKeyOf(narrow.issuer ?? owner, 'issuer');
      const seeker = certificant === '*' ? '*' : publicKeyOf(certificant ?? me(narrow.pair), 'certificant');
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
      checkCertificant(grant, reader);
      const refusal = await checkUsable(watches, grant, reader, 'read', clock.now()).catch(asRefusal);
      if (me() !== reader) refuse('not-logged-in', NOT_LOGGED_IN);
      if (!refusal) return { relayed: await prover.present(grant) };
      // The relays get it all the same, so that it works as soon as its holder is added or unblocked.
      if (refusal.code !== 'expired') void prover.present(grant).catch(() => undefined);
      if (refusal.code === 'unavailable') return { relayed: false };
      throw refusal;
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
      unansweredNodes: watches.unanswered,
      withheldNodes: watches.withheld,
    }),
  };
}
