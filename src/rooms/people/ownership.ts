/** Who owns a room, and how its pair gets to them. Only that pair can write the record of the owner. */
import type { Feed } from '../../index';
import { refuse } from '../arguments';
import type { Context } from '../context';
import { byKey, only } from '../gun/feeds';
import type { FullPair, Instance } from '../gun/instance';
import type { Values } from '../list';

/** The key for encryption in a node, which counts only if that member has signed it. */
export async function signedKeyIn(
  instance: Instance,
  owner: string,
  path: string,
  member: string,
): Promise<string | undefined> {
  const [item] = (await instance.read(instance.feed(owner, path, only('epub')))).items;
  return item?.writer === member && typeof item.value === 'string' ? item.value : undefined;
}

export function accountKeyOf(instance: Instance, member: string): Promise<string | undefined> {
  return signedKeyIn(instance, member, '', member);
}

export class Ownership {
  /** The owner's `key`, the `version` of the published definition and, after a handover, the room's `epub` and encrypted `pair`. */
  readonly record: Feed<unknown>;
  #pair?: FullPair;

  constructor(private readonly room: Context) {
    this.record = room.instance.feed(room.id, room.plan.layout.path('owner'));
  }

  get owner(): string | undefined {
    return this.#valueAt('key') as string | undefined;
  }

  get version(): number {
    return Number(this.#valueAt('version') ?? 0);
  }

  get isMine(): boolean {
    return this.owner !== undefined && this.owner === this.room.rights.me;
  }

  /** The room's pair. `what` says what only the owner may do. */
  async pair(what: string): Promise<FullPair> {
    const { account, rights, id } = this.room;
    rights.checkUser();
    if (!this.isMine) refuse('outside-policy', `Only the room's owner can ${what}.`);
    this.#pair ??= (await account!.pairOf(id)) ?? (await this.#receive());
    return (
      this.#pair ??
      refuse('unavailable', "This device does not have the room's pair yet. Connect, and try again.")
    );
  }

  /** The record that makes a member the owner. */
  async recordFor(key: string, pair: FullPair): Promise<Values> {
    const { instance, id, plan } = this.room;
    const epub =
      (await signedKeyIn(instance, id, `${plan.profiles.name}/${key}`, key)) ??
      (await accountKeyOf(instance, key));
    const secret = epub && (await instance.sea.secret(epub, pair));
    if (!secret)
      refuse('unavailable', 'The new owner has no key for encryption yet. Have them open the room first.');
    return { key, epub: pair.epub, pair: await instance.encrypt(pair, secret) };
  }

  async #receive(): Promise<FullPair | undefined> {
    const { instance, account, id } = this.room;
    const epub = this.#valueAt('epub');
    const secret = typeof epub === 'string' ? await instance.sea.secret(epub, account!.user) : undefined;
    const pair = (await instance.decrypt(this.#valueAt('pair'), secret)) as FullPair | undefined;
    if (pair?.pub !== id) return undefined;
    await account!.keepPair(id, pair);
    return pair;
  }

  #valueAt(key: string): unknown {
    return byKey(this.record).get(key)?.value;
  }
}
