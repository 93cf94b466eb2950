/** The keys that one user has for one room. It follows the room's records, and says which key a write may use. */
import type { Feed, FeedItem } from '../../index';
import { isObject, refuse, report } from '../arguments';
import type { Context } from '../context';
import type { Part } from '../definition/layout';
import { purposeOfList } from '../definition/policies';
import { byKey, Store } from '../gun/feeds';
import { patiently } from '../gun/instance';
import type { Ownership } from '../people/ownership';
import type { People } from '../people/people';
import { earlierKeys, readEpoch, unwrapEpoch, type Epoch } from './epochs';
import { RoomKey, splitNamed } from './keys';
import { Trust } from './trust';

/** How long a write waits for an epoch that may be on its way. */
const EPOCH_PATIENCE_MS = 2000;

export class Keyring {
  /** Counts the times that the records have been gone through. */
  readonly changes = new Store(0);
  /** By commitment. A key that opens values need not be one to write with. */
  readonly keys = new Map<string, RoomKey>();
  /** The ids of the epochs that cannot be read, or that do not hold what they say. */
  readonly damaged = new Set<string>();
  readonly #feeds: Record<'epochs' | 'grants' | 'profiles', Feed<unknown>>;
  readonly #epochs = new WeakMap<FeedItem<unknown>, Epoch | undefined>();
  readonly #opened = new Set<string>();
  /** The commitment that a profile has proved. */
  readonly #proofs = new WeakMap<FeedItem<unknown>, string | undefined>();
  #remembered: ReadonlyMap<string, number> = new Map();
  #latest?: { snapshots: unknown[]; trust: Trust };
  #reading: Promise<void> = Promise.resolve();
  #next?: Promise<void>;
  #loading?: Promise<unknown>;
  #isLoaded = false;
  /** Ends when every removal that the plugin has heard of, or that this user is making, shows in the records. */
  #settling?: Promise<unknown>;

  constructor(
    private readonly room: Context,
    private readonly people: People,
    private readonly ownership: Ownership,
  ) {
    const feedOf = (part: Part): Feed<unknown> => room.instance.feed(room.id, room.plan.layout.path(part));
    this.#feeds = { epochs: feedOf('epochs'), grants: feedOf('grants'), profiles: feedOf('profiles') };
  }

  get #sources(): Feed<unknown>[] {
    const { groups, lists } = this.people;
    return [
      ...groups.values(),
      ...Object.values(lists),
      ...Object.values(this.#feeds),
      this.ownership.record,
    ];
  }

  get isCurrent(): boolean {
    return this.#sources.every((feed) => feed.get().status === 'current');
  }

  /** Starts to follow the room, and ends once the records have been read. */
  async load(): Promise<void> {
    if (!this.#loading)
      for (const feed of this.#sources) feed.subscribe(() => void this.#readSoon().catch(report));
    await (this.#loading = this.catchUp());
  }

  /** Waits for a relay that is connected. */
  async catchUp(): Promise<void> {
    await Promise.all(this.#sources.map((feed) => this.room.instance.read(feed)));
    this.#isLoaded = true;
    await this.#readSoon();
  }

  /** Has writes wait for a change of the room's people, and for the records to show it. */
  holdWritesFor(work: Promise<unknown>): void {
    const shown = Promise.allSettled([this.#settling, work]).then(() => this.room.instance.nextFrame());
    const settling = (this.#settling = shown.then(() => this.#readSoon()).catch(report));
    void settling.then(() => this.#settling === settling && (this.#settling = undefined));
  }

  trust(): Trust {
    const snapshots = [this.changes.get(), ...this.#sources.map((feed) => feed.get().items)];
    if (this.#latest?.snapshots.every((each, at) => each === snapshots[at])) return this.#latest.trust;
    const { id, plan } = this.room;
    const ended = this.people.groups
      .get(plan.admin)!
      .get()
      .items.filter(({ value }) => value === false);
    const trust = new Trust({
      room: id,
      owner: this.ownership.owner,
      adminRole: plan.admin,
      people: new Map(this.people.items().map((item) => [item.key, item])),
      adminsChangedAt: ended.reduce((latest, { state }) => Math.max(latest, state), -Infinity),
      epochs: this.#soundEpochs(),
      proofs: new Map(
        this.#feeds.profiles.get().items.map((item) => [item.key, this.#proofs.get(item) ?? '']),
      ),
      remembered: this.#remembered,
    });
    // While only some groups have been read, an old change of role looks like a removal.
    if (this.#isLoaded) this.#remembered = trust.toRemember;
    this.#latest = { snapshots, trust };
    return trust;
  }

  /** The key of the newest epoch that accounts for every removal that this device has heard of. */
  currentKey(): RoomKey | undefined {
    for (const { commitment } of this.trust().usable)
      if (this.keys.has(commitment)) return this.keys.get(commitment);
    return undefined;
  }

  async keyForWriting(): Promise<RoomKey> {
    const deadline = Date.now() + EPOCH_PATIENCE_MS;
    for (;;) {
      while (this.#settling) await this.#settling;
      // An epoch that has yet to be read may tell of a removal.
      if (this.#next) await this.#next;
      await this.#reading;
      const key = this.#settling || this.#next ? undefined : this.currentKey();
      if (key) return key;
      if (this.#settling || this.#next) continue;
      if (!this.room.instance.isOnline || Date.now() >= deadline) break;
      let end = (): void => undefined;
      const before = this.changes.get();
      await patiently(
        new Promise<void>((done) => (end = this.changes.subscribe((count) => count > before && done()))),
        deadline - Date.now(),
      );
      end();
    }
    const reason = this.trust().usable.length
      ? "You do not have the room's present key. Ask an admin to admit you."
      : 'Someone has left the room or was removed, and it has no new key yet. Try again once an admin is online.';
    refuse('no-key', reason);
  }

  /** Returns the test of whether a member has been given one of these epochs' keys, or has proved one. */
  holders(epochs: readonly Epoch[]): (member: string) => boolean {
    const [grants, profiles] = [byKey(this.#feeds.grants), byKey(this.#feeds.profiles)];
    return (member) => {
      const profile = profiles.get(member);
      const named = [splitNamed(grants.get(member)?.value)?.[0], profile && this.#proofs.get(profile)];
      return epochs.some(({ wraps, commitment }) => wraps.get(member) || named.includes(commitment));
    };
  }

  /** The keys for encryption that members have signed themselves. */
  encryptionKeys(): Map<string, string | undefined> {
    return new Map(this.#feeds.profiles.get().items.map((item) => [item.key, ownField(item, 'epub')]));
  }

  /** Takes an invitation's key. The user's profile then proves it, and passes it to their other devices. */
  async adopt(key: RoomKey): Promise<void> {
    if (this.keys.has(key.commitment)) return;
    const { instance, rights, plan, id, account } = this.room;
    const { pub, epub = '' } = account!.user;
    const [proof, wrap] = await Promise.all([key.proofFor(pub), key.wrapFor(pub, epub)]);
    const profile = { epub, proof: `${key.commitment}.${proof}`, wrap: `${key.commitment}.${wrap}` };
    await rights.use(purposeOfList(plan.profiles), 'have a profile', (cert) =>
      instance.send(id, plan.profiles.name, { [pub]: profile }, { cert }),
    );
    await this.catchUp();
  }

  #soundEpochs(): Epoch[] {
    const epochs = this.#feeds.epochs.get().items.flatMap((item) => this.#epochs.get(item) ?? []);
    return epochs.sort((a, b) => b.date - a.date || (a.id < b.id ? 1 : -1));
  }

  /** Calls that come while the records are being gone through share the next pass. */
  #readSoon(): Promise<void> {
    return (this.#next ??= this.#reading.then(() => {
      this.#next = undefined;
      return (this.#reading = this.#read().catch(report));
    }));
  }

  async #read(): Promise<void> {
    const unread = this.#feeds.epochs.get().items.filter((item) => !this.#epochs.has(item));
    for (const item of unread)
      this.#epochs.set(item, await readEpoch(item).catch(() => this.#noteDamage(item.key)));
    await this.#openOwnWraps();
    for (const epoch of this.#soundEpochs()) await this.#open(epoch).catch(() => this.#noteDamage(epoch.id));
    await Promise.all(this.#feeds.profiles.get().items.map((item) => this.#checkProof(item)));
    this.changes.set(this.changes.get() + 1);
    this.trust();
  }

  async #openOwnWraps(): Promise<void> {
    const { account, id } = this.room;
    if (!account) return;
    const { user } = account;
    const profile = byKey(this.#feeds.profiles).get(user.pub);
    for (const text of [
      byKey(this.#feeds.grants).get(user.pub)?.value,
      profile && ownField(profile, 'wrap'),
    ]) {
      const named = splitNamed(text);
      if (!named || this.keys.has(named[0])) continue;
      const key = await RoomKey.unwrap(id, ...named, user).catch(() => undefined);
      if (key) this.keys.set(key.commitment, key);
    }
  }

  async #open(epoch: Epoch): Promise<void> {
    const { account, id } = this.room;
    const known = this.keys.get(epoch.commitment);
    if (!account || this.#opened.has(epoch.id) || !(known ?? epoch.wraps.get(account.user.pub))) return;
    // A newer epoch has given all that this one has.
    if (known && epoch.earlier.every((commitment) => this.keys.has(commitment))) return;
    if (!known && this.damaged.has(epoch.id)) return;
    const key = known ?? (await unwrapEpoch(id, epoch, account.user));
    this.keys.set(key.commitment, key);
    this.#opened.add(epoch.id);
    for (const earlier of await earlierKeys(epoch, key)) this.keys.set(earlier.commitment, earlier);
  }

  async #checkProof(profile: FeedItem<unknown>): Promise<void> {
    const [commitment = '', proof = ''] = splitNamed(ownField(profile, 'proof')) ?? [];
    const key = this.#proofs.has(profile) ? undefined : this.keys.get(commitment);
    if (key)
      this.#proofs.set(
        profile,
        (await key.isProof(proof, profile.key).catch(() => false)) ? commitment : undefined,
      );
  }

  #noteDamage(id: string): undefined {
    this.damaged.add(id);
    return undefined;
  }
}

/** The room's pair can write anywhere, so a profile's field counts only if its member signed it. */
function ownField({ key, value, writers }: FeedItem<unknown>, name: string): string | undefined {
  const text = isObject(value) && writers[name] === key ? value[name] : undefined;
  return typeof text === 'string' ? text : undefined;
}
