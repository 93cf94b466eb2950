/** What a user keeps in their own graph: which rooms they are in, and the pairs of those that they own. */
import type { Feed, FeedItem } from '../index';
import { isPublicKey, report } from './arguments';
import type { Plan } from './definition/definition';
import { byKey, mapItems, only, withValue, type Source } from './gun/feeds';
import { ACCOUNT_ERASURE, type FullPair, type Instance } from './gun/instance';

/** It is protected, because its keys name the user's rooms. Its values are encrypted as well. */
const ROOT = 'certify-rooms';

type Shelf = 'mine' | 'pairs';

export class Account {
  #protecting?: Promise<unknown>;

  constructor(
    private readonly plan: Plan,
    private readonly instance: Instance,
    readonly user: FullPair,
  ) {}

  rooms(): Feed<{ title?: string }> {
    const { instance } = this;
    const listed = instance.feed(this.user.pub, this.#path('mine'));
    const forgetIfErased = async (id: string): Promise<void> => {
      if (await instance.isErased(id)) await this.forget(id);
    };
    const erasures: Source = {
      subscribe: () =>
        instance.certificates.on('accept', ({ owner, location }) => {
          if (location === ACCOUNT_ERASURE && byKey(listed).has(owner)) forgetIfErased(owner).catch(report);
        }),
    };
    const titled = async (item: FeedItem<unknown>): Promise<FeedItem<{ title?: string }> | undefined> => {
      const { key, value } = item;
      if (!isPublicKey(key)) return undefined;
      // Its owner may have erased the room while this user was away.
      forgetIfErased(key).catch(report);
      const { title } = (await instance.decrypt(value, this.#secret)) ?? {};
      return withValue(item, typeof title === 'string' ? { title } : {});
    };
    return mapItems(listed, titled, [erasures]);
  }

  /** Keeps the title that the room had if none is given. */
  async remember(id: string, title: string | undefined): Promise<void> {
    const known = await this.#read('mine', id);
    if (!known || (title !== undefined && title !== known.title)) await this.#write('mine', id, { title });
  }

  async forget(id: string): Promise<void> {
    if (await this.#read('mine', id)) await this.#write('mine', id, null);
  }

  async pairOf(id: string): Promise<FullPair | undefined> {
    return (await this.#read('pairs', id)) as FullPair | undefined;
  }

  keepPair(id: string, pair: FullPair | null): Promise<void> {
    return this.#write('pairs', id, pair);
  }

  get #secret(): string {
    return this.user.epriv ?? this.user.priv;
  }

  #path(shelf: Shelf): string {
    return `${ROOT}/${this.plan.layout.base}/${shelf}`;
  }

  async #read(shelf: Shelf, id: string): Promise<Record<string, unknown> | undefined> {
    const { instance } = this;
    const { items } = await instance.read(instance.feed(this.user.pub, this.#path(shelf), only(id)));
    return instance.decrypt(items[0]?.value, this.#secret);
  }

  async #write(shelf: Shelf, id: string, value: object | null): Promise<void> {
    const { instance, user: pair } = this;
    await (this.#protecting ??= this.#protect().catch((thrown: unknown) => {
      this.#protecting = undefined;
      throw thrown;
    }));
    const text = value && (await instance.encrypt(value, this.#secret));
    await instance.send(pair.pub, this.#path(shelf), { [id]: text }, { pair });
  }

  async #protect(): Promise<void> {
    const { instance, user: pair } = this;
    if (!(await instance.has(pair.pub, 'certificates/protected', ROOT)))
      await instance.certificates.protect(ROOT, { pair });
  }
}
