/** The listening side of the challenge: learns who is on a connection, and what they may read. */
import type { Certificates } from '../../certificate/verify';
import { isPublicKey, isSignature, type Signatures } from '../../crypto/signatures';
import { checkUsable } from '../../pipeline/read';
import type { Records } from '../../pipeline/records';
import { checkCertificant } from '../../pipeline/stages';
import { signal } from '../../support/async';
import { asRefusal, CertifyError, quote, refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isNumber, isRecord, listOf } from '../../support/json';
import { MIB } from '../../support/limits';
import { pause, within } from '../clock';
import type { Events } from '../events';
import type { Clock } from '../host';
import { addressText, parseAddress, type Settings } from '../options';
import type { Control } from '../wire/message';
import type { Connection, Session } from './connection';
import type { Connections } from './connections';
import { MAX_PRESENTED, PROOF_TIMEOUT_MS, proofBytes, type Capacity } from './proof';

/** Untrusted relays that are asked about revocations. */
const MAX_ADVISERS = 16;
const MAX_ROUND = 64;
const RATE_PAUSE_MS = 20;
/** The certificate text that one connection may have this peer hold. */
const PRESENTED_BYTES = MIB / 4;
const NOT_LISTED = new CertifyError(
  'relay-policy',
  'The relay does not trust this identity. Add its key to "trust" there.',
);

export class Challenger {
  /** An untrusted peer has called itself a relay, so it can be asked about records. */
  readonly onAdviser = new Hook<[Connection]>();
  readonly #hellos = new WeakMap<Session, Control>();
  /** The proof that each connection is having checked. A connection gets one check at a time. */
  readonly #checking = new WeakMap<Connection, Promise<void>>();

  constructor(
    private readonly connections: Connections,
    private readonly signatures: Signatures,
    private readonly certificates: Certificates,
    private readonly records: Records,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'trust' | 'addresses'>,
    private readonly maxFrame?: () => number | undefined,
  ) {}

  /** Tells a peer the time, and the length of frame from which this relay closes the socket. */
  tellTerms(connection: Connection, changed?: true): void {
    connection.tell({
      op: 'terms',
      time: this.clock.now(),
      maxFrame: this.maxFrame?.(),
      feeds: true,
      changed,
    });
  }

  /** This relay's clock has been set. */
  tellNewTime(): void {
    for (const connection of this.connections.open)
      if (connection.session.hasPlugin && connection.direction === 'inbound')
        this.tellTerms(connection, true);
  }

  hearHello(hello: Control, connection: Connection): void {
    const { session } = connection;
    const { signatures, settings, connections } = this;
    // It is echoed.
    if (JSON.stringify(hello.round ?? 0).length > MAX_ROUND) return;
    this.tellTerms(connection);
    // Logging out takes effect at once.
    if (hello.reader !== session.reader)
      Object.assign(session, { reader: undefined, grants: new Map(), told: undefined });
    session.serves = Boolean(hello.serves);
    session.maxFrame = isNumber(hello.maxFrame) ? hello.maxFrame : undefined;
    const claimsTrust = isPublicKey(hello.relay) && settings.trust.has(hello.relay);
    if (hello.serves && !session.saysRelay && connections.relays.size < MAX_ADVISERS) {
      session.saysRelay = true;
      connections.relays.add(connection);
      if (!claimsTrust) this.onAdviser.call(connection);
    }
    if (!hello.reader && !hello.relay) {
      session.challenge?.settled.fire();
      session.challenge = undefined;
      return;
    }

    const settled = session.challenge?.settled ?? signal();
    if (!session.challenge) {
      session.proving = within(this.clock, PROOF_TIMEOUT_MS, settled.promise);
      // What a trusted relay sends before its proof would be judged as live, and its old history refused.
      if (claimsTrust && !session.relayKey) connection.queue.hold(session.proving);
    }
    session.challenge = { nonce: signatures.nonce(32), settled };
    this.#hellos.set(session, hello);
    connection.tell({ op: 'challenge', round: hello.round, nonce: session.challenge.nonce });
  }

  async hearProof(proof: Control, connection: Connection): Promise<void> {
    const { session } = connection;
    const { challenge } = session;
    const hello = this.#hellos.get(session);
    if (!challenge || !hello || proof.nonce !== challenge.nonce) return;
    // A nonce is good for one try.
    this.#hellos.delete(session);
    const isCurrent = (): boolean => connection.session === session && session.challenge === challenge;
    const before = this.#checking.get(connection);
    const check = (async () => {
      await before;
      // A proof waits for the rate. If it were refused, the reads that depend on it would use the rate up ahead of each new one.
      while (isCurrent() && connection.meter?.read()) await pause(this.clock, RATE_PAUSE_MS);
      if (!isCurrent()) return;
      const welcome = await this.#check(hello, proof, challenge.nonce, connection, isCurrent);
      if (!isCurrent()) return;
      connection.tell({ op: 'welcome', round: hello.round, withheld: session.withheld, ...welcome });
      Object.assign(session, { challenge: undefined, withheld: false, told: undefined });
      challenge.settled.fire();
    })();
    this.#checking.set(connection, check);
    await check;
  }

  async #check(
    hello: Control,
    proof: Control,
    nonce: string,
    connection: Connection,
    isCurrent: () => boolean,
  ): Promise<Control> {
    const { session } = connection;
    const { settings, events, connections } = this;
    try {
      const url = this.#ownUrl(proof.url, connection);
      const relay = await this.#proven('relay', hello.relay, proof.relay, nonce, url);
      const reader = await this.#proven('reader', hello.reader, proof.reader, nonce, url);
      const { grants, refused } = await this.#readCertificates(
        reader ? proof.certificates : [],
        reader ?? '',
      );
      if (!isCurrent()) return {};
      Object.assign(session, { reader, grants, failure: undefined });
      const trusted = relay !== undefined && settings.trust.has(relay);
      if (trusted && !session.relayKey) connections.proved(connection, relay);
      return { refused, trusted, distrust: relay && !trusted ? NOT_LISTED.message : undefined };
    } catch (thrown) {
      const error = (session.failure = asRefusal(thrown));
      // A user's proof matters only once they read protected data, and then the refusal gives this reason.
      if (hello.relay) events.reject({ error }, 'peer', 'write', connection);
      return { err: error.message, distrust: error.message };
    }
  }

  /** The `Host` header is the caller's to choose, so only the configured URLs or the socket's own address count. */
  #ownUrl(url: unknown, { transport }: Connection): string {
    const { addresses } = this.settings;
    const address = parseAddress(url);
    if (typeof url !== 'string' || !address) refuse('malformed', 'The proof names no URL.');
    const local = transport.localAddress();
    const ip = local?.ip.replace(/^::ffff:/, '') ?? '';
    const names = [ip, `[${ip}]`, ...(ip === '::1' || ip.startsWith('127.') ? ['localhost'] : [])];
    const port = Number(address.port || (address.protocol === 'wss:' ? 443 : 80));
    if (
      addresses
        ? addresses.includes(addressText(address))
        : names.includes(address.hostname) && port === local?.port
    )
      return url;
    refuse(
      'relay-policy',
      `The relay does not know itself as ${quote(url)}. Its operator must add that to "urls".`,
    );
  }

  async #proven(
    capacity: Capacity,
    key: unknown,
    signature: unknown,
    nonce: string,
    url: string,
  ): Promise<string | undefined> {
    const { signatures } = this;
    if (key === undefined) return undefined;
    if (isPublicKey(key) && isSignature(signature)) {
      const bytes = signatures.provider.fromBase64(signature);
      if (await signatures.verifyBytes(proofBytes(capacity, nonce, url), bytes, key)) return key;
    }
    refuse('bad-signature', 'The proof is not signed for this connection. Connect again.');
  }

  /** A certificate that is blocked or not valid yet is reported but kept: it is judged again at every send. */
  async #readCertificates(
    given: unknown,
    reader: string,
  ): Promise<{ grants: Session['grants']; refused: Control }> {
    const { certificates, records, clock } = this;
    const grants: Session['grants'] = new Map();
    const refused: Control = {};
    let bytes = 0;
    // Newest first, so that it is the oldest that finds no room.
    for (const entry of listOf(given).slice(-MAX_PRESENTED).reverse()) {
      if (
        !isRecord(entry) ||
        !isPublicKey(entry.owner) ||
        typeof entry.text !== 'string' ||
        typeof entry.id !== 'string'
      )
        continue;
      try {
        if ((bytes += entry.text.length) > PRESENTED_BYTES)
          refuse('too-large', 'Present fewer or smaller certificates.');
        const grant = await certificates.verify(certificates.parse(entry.text), entry.owner);
        checkCertificant(grant, reader);
        grants.set(entry.owner, [grant, ...(grants.get(entry.owner) ?? [])]);
        await checkUsable(records, grant, reader, 'read', clock.now());
      } catch (thrown) {
        refused[`${entry.owner} ${entry.id.slice(0, 64)}`] = asRefusal(thrown).message;
      }
    }
    return { grants, refused };
  }
}
