/** What rooms use of a GUN instance and of SEA, with promises in place of callbacks. */
import {
  CertifyError,
  CODES,
  type Certificates,
  type Feed,
  type FeedOptions,
  type FeedSnapshot,
  type KeyPair,
  type Receipt,
} from '../../index';
import { isObject, refuse } from '../arguments';

export interface FullPair extends KeyPair {
  epub?: string;
  epriv?: string;
}

/** Who signs a put, and with what right. Default: the user, in their own graph. */
export interface Author {
  pair?: KeyPair;
  cert?: string;
}

interface Ack {
  err?: string;
  /** GUN has stopped waiting. The put is still on its way. */
  lack?: boolean;
}

interface Chain {
  get(key: string): Chain;
  put(data: unknown, callback: (ack: Ack) => void, options: object): unknown;
}

interface Sea {
  pair(): Promise<FullPair>;
  encrypt(data: unknown, secret: string, callback: null, options: { raw: true }): Promise<object | undefined>;
  decrypt(data: string, secret: string): Promise<unknown>;
  secret(epub: string, pair: FullPair): Promise<string | undefined>;
}

interface Gun extends Chain {
  certificates(): Certificates;
  user(): { is?: { pub: string }; _: { sea?: FullPair } };
  back(option: 'opt.uuid'): () => string;
  constructor: { SEA: Sea };
}

/** How long a relay that is connected may take, before this device's own knowledge has to do. */
const PATIENCE_MS = 5000;
const FRAME_MS = 17;

function errorOf({ err = '' }: Ack): CertifyError {
  const code = CODES.find((each) => err.endsWith(` [${each}]`));
  return new CertifyError(code ?? 'relay-policy', code ? err.slice(0, -code.length - 3) : err);
}

/** Resolves with the result of `work`, or with `undefined` once patience has run out. */
export async function patiently<T>(work: Promise<T>, patience = PATIENCE_MS): Promise<T | undefined> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((done) => (timer = setTimeout(() => done(undefined), patience)));
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** Where the erasure of a whole graph lies. A room's graph has nothing else there. */
export const ACCOUNT_ERASURE = 'auth';

const instances = new WeakMap<Certificates, Instance>();

export class Instance {
  readonly certificates: Certificates;
  readonly sea: Sea;

  private constructor(private readonly gun: Gun) {
    this.certificates = gun.certificates();
    this.sea = gun.constructor.SEA;
  }

  static of(given: unknown): Instance {
    if (!isObject(given) || typeof given.certificates !== 'function')
      refuse('malformed', 'Pass a GUN instance that was made after gun-certify had loaded.');
    const made = new Instance(given as unknown as Gun);
    if (!instances.has(made.certificates)) instances.set(made.certificates, made);
    return instances.get(made.certificates)!;
  }

  get user(): FullPair | undefined {
    const user = this.gun.user();
    return user.is && user._.sea;
  }

  loggedIn(): FullPair {
    return this.user ?? refuse('not-logged-in', 'Nobody is logged in. Call gun.user().auth first.');
  }

  get isOnline(): boolean {
    return this.certificates.stats().trustedConnections > 0;
  }

  /** Waits a while for a relay. The plugin has no event for a new connection. */
  async comesOnline(): Promise<boolean> {
    for (const end = Date.now() + PATIENCE_MS; !this.isOnline && Date.now() < end;) await this.nextFrame();
    return this.isOnline;
  }

  /** Ids sort by the relay's time. */
  newId(): string {
    return this.gun.back('opt.uuid')();
  }

  /** Rooms go straight to a node, so no write repeats the pointers above it. */
  node(owner: string, path: string): Chain {
    return this.gun.get(path ? `~${owner}/${path}` : `~${owner}`);
  }

  feed<T>(owner: string, path: string, options?: FeedOptions): Feed<T> {
    return this.certificates.feed<T>(this.node(owner, path), options);
  }

  /** Whether a node has a key, even with `null`. The instance then hears of its changes. */
  async has(owner: string, path: string, key: string): Promise<boolean> {
    return (await this.certificates.authorOf(this.node(owner, path).get(key))) !== undefined;
  }

  isErased(room: string): Promise<boolean> {
    return this.has(room, '', ACCOUNT_ERASURE);
  }

  /** What a feed shows once a relay has filled it, or offline once the device's copy has. */
  async read<T>(feed: Feed<T>): Promise<FeedSnapshot<T>> {
    let end = (): void => undefined;
    const filled = new Promise<void>((done) => {
      end = feed.subscribe(({ status }) => {
        if (status === 'cached' ? !this.isOnline : status !== 'loading') done();
      });
    });
    await patiently(filled, 2 * PATIENCE_MS);
    // A feed that was full already may have yet to show this device's latest put.
    await this.nextFrame();
    const snapshot = feed.get();
    end();
    return snapshot;
  }

  /** Ends once feeds have shown what this instance holds now. */
  async nextFrame(): Promise<void> {
    await new Promise((done) => setTimeout(done, 2 * FRAME_MS));
  }

  /** Resolves at the first answer, or with `confirm` at a relay's. */
  put(
    owner: string,
    path: string,
    data: object,
    options: Author & { confirm?: 'relay' } = {},
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      this.node(owner, path).put(
        data,
        (ack) => (ack.err && !ack.lack ? reject(errorOf(ack)) : resolve()),
        options,
      );
    });
  }

  /** Puts as the plugin does a record: it waits for a relay that is connected, and says whether one has answered. */
  async send(owner: string, path: string, data: object, author?: Author): Promise<Receipt> {
    const confirm = this.isOnline ? 'relay' : undefined;
    const answered = await patiently(this.put(owner, path, data, { ...author, confirm }).then(() => true));
    return { relayed: confirm !== undefined && answered === true };
  }

  /** Ends when a relay has answered this instance's pending write at a location. */
  whenConfirmed(owner: string, location: string): Promise<void> {
    const { certificates } = this;
    const isIt = (field: { owner?: string; location?: string }): boolean =>
      field.owner === owner && field.location === location;
    const ends: (() => void)[] = [];
    return new Promise<void>((resolve, reject) => {
      if (!certificates.pending().some(isIt)) resolve();
      ends.push(
        certificates.on('confirm', (field) => isIt(field) && resolve()),
        certificates.on(
          'reject',
          ({ fields, message }) => fields?.some(isIt) && reject(errorOf({ err: message })),
        ),
      );
    }).finally(() => ends.forEach((end) => end()));
  }

  async encrypt(value: object, secret: string): Promise<string> {
    const encrypted = await this.sea.encrypt(value, secret, null, { raw: true });
    return JSON.stringify(
      encrypted ?? refuse('unavailable', 'SEA could not encrypt. Check that WebCrypto is there.'),
    );
  }

  async decrypt(text: unknown, secret: string | undefined): Promise<Record<string, unknown> | undefined> {
    const value = typeof text === 'string' && secret ? await this.sea.decrypt(text, secret) : undefined;
    return isObject(value) ? value : undefined;
  }
}
