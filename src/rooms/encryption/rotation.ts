/** An admin's part: a new epoch with each removal, a key for whoever is let in, and putting right what they find undone. */
import { report } from '../arguments';
import type { Context } from '../context';
import { INVITATION_MARK } from '../definition/layout';
import { byKey } from '../gun/feeds';
import type { Values } from '../list';
import type { Change, Completing, Effect } from '../people/managing';
import { accountKeyOf, type Ownership } from '../people/ownership';
import type { Roster } from '../people/roster';
import { WITH_EPOCH, writeEpoch } from './epochs';
import type { Keyring } from './keyring';
import { RoomKey } from './keys';

/** Admins who see the same need act one after another, so that most find it met. */
const FIRST_DELAY_MS = 100;
const TURN_MS = 600;
const MAX_DELAY_MS = 60_000;

export class Rotation {
  #turn: Promise<unknown> = Promise.resolve();
  #isDue = false;
  #failures = 0;

  constructor(
    private readonly room: Context,
    private readonly keyring: Keyring,
    private readonly roster: Roster,
    private readonly ownership: Ownership,
  ) {}

  /** Sends a change together with the epoch and the keys that it calls for. Changes take turns, because each builds on the last. */
  readonly send: Completing = (change, effect, send) => {
    const work = this.#turn.then(async () => {
      await this.keyring.catchUp();
      const receipt = await send(await this.#completed(change, effect));
      await this.keyring.catchUp();
      return receipt;
    });
    this.#turn = work.catch(() => undefined);
    if (effect.removes) this.keyring.holdWritesFor(work);
    return work;
  };

  /** From now on, calls `mend` whenever the room lacks something that this user can give. */
  watch(mend: () => Promise<unknown>): void {
    const act = async (): Promise<void> => {
      try {
        if (this.#hasWork()) await mend();
        this.#failures = 0;
      } catch (thrown) {
        this.#failures++;
        report(thrown);
      }
      this.#isDue = false;
      consider();
    };
    const consider = (): void => {
      if (this.#isDue || !this.#hasWork()) return;
      this.#isDue = true;
      const rank = this.ownership.isMine ? 0 : [...this.keyring.trust().admins].indexOf(this.room.rights.me!);
      const delay =
        (FIRST_DELAY_MS * (1 + 2 * Math.random()) + Math.min(rank, 2 + Math.random()) * TURN_MS) *
        2 ** this.#failures;
      setTimeout(() => void act(), Math.min(delay, MAX_DELAY_MS));
    };
    this.keyring.changes.subscribe(consider);
  }

  get #isTrusted(): boolean {
    return this.ownership.isMine || this.keyring.trust().admins.has(this.room.rights.me ?? '');
  }

  #hasWork(): boolean {
    const { room, keyring } = this;
    if (
      !keyring.isCurrent ||
      !keyring.keys.size ||
      room.instance.user?.pub !== room.rights.me ||
      !this.#isTrusted
    )
      return false;
    return this.#needsEpoch() || this.#lackingKey().length > 0 || this.#toCountersign().length > 0;
  }

  /** Newcomers get one epoch's key, so one epoch must hold every key that a value may have. */
  #needsEpoch(): boolean {
    const { keys, damaged } = this.keyring;
    return !this.keyring.trust().usable.some(({ id, commitment, earlier }) => {
      const held = new Set([commitment, ...earlier]);
      return !damaged.has(id) && [...keys.keys()].every((each) => held.has(each));
    });
  }

  /** Those who may have the present key and have not been given it, as far as their keys for encryption are known. */
  #lackingKey(): string[] {
    const { keyring } = this;
    const [trust, key, epubs] = [keyring.trust(), keyring.currentKey(), keyring.encryptionKeys()];
    if (!key) return [];
    const holds = keyring.holders(trust.usable.filter(({ commitment }) => commitment === key.commitment));
    return trust.entitled().filter((member) => epubs.get(member) && !holds(member));
  }

  /** An admin who joined by a token counts for good once the room's pair has signed their entry. */
  #toCountersign(): string[] {
    const { id, plan } = this.room;
    const entries = byKey(this.roster.people.groups.get(plan.admin)!);
    const byToken = new Set(
      [...entries.values()]
        .filter(({ value, writer }) => value === true && writer !== id)
        .map(({ key }) => key),
    );
    // Being entitled to the key is not enough: a demoted admin still has the key, and may have their token.
    return this.ownership.isMine ? [...this.keyring.trust().admins].filter((key) => byToken.has(key)) : [];
  }

  async #completed(change: Change, effect: Effect): Promise<Change> {
    if (!this.#isTrusted) return change;
    const { removes, demotes, admits } = effect;
    const whole = { ...change };
    for (const key of this.#toCountersign()) setEntry(whole, this.room.plan.admin, key, true);
    if (removes ?? demotes ?? this.#needsEpoch()) {
      // An invitation's key no longer shows that its holder is welcome.
      if (removes ?? demotes ?? this.keyring.trust().hasNewRemovals) await this.#endInvitations(whole);
      return { ...whole, epochs: await this.#newEpoch(effect) };
    }
    const key = this.keyring.currentKey();
    const members = key
      ? await this.#withEncryptionKeys([...this.#lackingKey(), ...(admits ? [admits] : [])])
      : [];
    const grants = [...members].map(async ([member, epub]) => {
      // An empty wrap keeps a bad key from being tried for ever.
      return epub ? [[member, `${key!.commitment}.${await key!.wrapFor(member, epub).catch(() => '')}`]] : [];
    });
    const entries = (await Promise.all(grants)).flat();
    return entries.length ? { ...whole, grants: Object.fromEntries(entries) as Values } : whole;
  }

  async #newEpoch({ removes, admits }: Effect): Promise<Values> {
    const { room, keyring } = this;
    const trust = keyring.trust();
    const members = [...trust.entitled(), ...(admits ? [admits] : [])].filter((member) => member !== removes);
    const removed = new Map(trust.removals);
    if (removes) removed.set(removes, WITH_EPOCH);
    const earlier = [...keyring.keys.values()];
    const terms = {
      key: await RoomKey.random(room.id),
      roster: await this.#withEncryptionKeys(members),
      earlier,
      removed,
    };
    const [id, text] = await writeEpoch(room.instance.newId(), terms);
    return { [id]: text };
  }

  async #endInvitations(change: Change): Promise<void> {
    const { instance, plan } = this.room;
    for (const { key, value } of (await instance.read(this.roster.invitations)).items) {
      if (value.role === plan.admin && !this.ownership.isMine) continue;
      setEntry(change, value.role, INVITATION_MARK + key, false);
      change.invitations = { ...change.invitations, [key]: null };
    }
  }

  /** Someone who was added by their key has no profile until they open the room. */
  async #withEncryptionKeys(members: string[]): Promise<Map<string, string | undefined>> {
    const { instance, account } = this.room;
    const known = this.keyring.encryptionKeys().set(account!.user.pub, account!.user.epub);
    const found = members.map(
      async (member) => [member, known.get(member) ?? (await accountKeyOf(instance, member))] as const,
    );
    return new Map(await Promise.all(found));
  }
}

/** What the change itself says of the key comes first. */
function setEntry(change: Change, role: string, key: string, value: boolean): void {
  change.roles = {
    ...change.roles,
    [role]: { [key]: value, ...(change.roles?.[role] as Values | undefined) },
  };
}
