/** One open room: it assembles the parts, and keeps the room's state current for the user who opened it. */
import type { Feed } from '../index';
import { flagOf, oneOf, quote, refuse, report, withKeys } from './arguments';
import type { Context } from './context';
import { includes, type ListPlan } from './definition/definition';
import { ABOUT_ITEM } from './definition/layout';
import { purposeOfList } from './definition/policies';
import { publishRules } from './definition/publishing';
import { Keyring } from './encryption/keyring';
import { Rotation } from './encryption/rotation';
import { only, Store } from './gun/feeds';
import { idOf, RoomList, writesIn, type Values } from './list';
import { leave } from './people/leaving';
import { Managing } from './people/managing';
import { Ownership, signedKeyIn } from './people/ownership';
import { People } from './people/people';
import { Roster } from './people/roster';
import { refuseAs } from './rights';
import type { Room, RoomState } from './types';

const ACTIONS = ['add', 'update', 'delete', 'erase'] as const;

export class OpenRoom {
  readonly handle: Room;
  readonly keyring?: Keyring;
  readonly managing: Managing;
  readonly #rotation?: Rotation;
  readonly #state: Store<RoomState>;
  readonly #ownership: Ownership;
  readonly #about: Feed<Values>;
  #isFollowing = false;
  /** The changes to the user's list of rooms take turns. */
  #listing: Promise<void> = Promise.resolve();

  constructor(readonly context: Context) {
    const { id, plan, instance, rights, account } = context;
    const ownership = (this.#ownership = new Ownership(context));
    const people = new People(context);
    const keyring = plan.privacy === 'encrypted' ? new Keyring(context, people, ownership) : undefined;
    this.keyring = context.keyring = keyring;
    const roster = new Roster(context, people, keyring);
    const rotation = (this.#rotation = keyring && new Rotation(context, keyring, roster, ownership));
    const managing = (this.managing = new Managing(context, roster, ownership, rotation?.send));
    const about = new RoomList(context, plan.about);
    this.#about = about.feed(only(ABOUT_ITEM));
    this.#state = new Store(this.#stateNow());
    /** The state shows a change by the time that its promise resolves. */
    const shown = async <T>(work: Promise<T>): Promise<T> => {
      const result = await work;
      await instance.nextFrame();
      return result;
    };

    this.handle = Object.freeze<Room>({
      id,
      subscribe: this.#state.subscribe,
      get: this.#state.get,
      list: (name, ...parents) => this.#list(name, parents) as never,
      can: (action, list, item) => this.#can(action, list, item),
      writesIn: (fields) => writesIn(context, fields),
      members: roster.members,
      formerMembers: roster.formerMembers,
      invitations: roster.invitations,
      setName: async (name) => new RoomList(context, plan.profiles).set(rights.checkUser(), { name }),
      setTitle: (title) => shown(about.set(ABOUT_ITEM, { title })),
      invite: (role, options) => managing.invite(role, options),
      revoke: (token) => managing.revoke(token),
      setRole: (key, role) => managing.setRole(key, role),
      remove: (key) => managing.remove(key),
      block: (key) => managing.block(key),
      unblock: (key) => managing.unblock(key),
      handOver: (key) => shown(managing.handOver(key)),
      leave: async (options) => {
        const erases = flagOf(withKeys(options ?? {}, ['erase'], 'the options of leave').erase, '"erase"');
        if (ownership.isMine)
          refuse('outside-policy', 'The owner cannot leave. Hand the room over, or erase it.');
        return leave(context, erases);
      },
      erase: async () => {
        if (rights.standing.get().status === 'erased') refuseAs('erased');
        const receipt = await instance.certificates.eraseAccount({ pair: await ownership.pair('erase it') });
        await rights.refresh();
        await Promise.all([this.#listing, account!.keepPair(id, null)]);
        return receipt;
      },
    });
  }

  /** Reads the user's standing and the room's own records. The owner's definition becomes the room's. */
  async load(): Promise<void> {
    const { instance, rights, plan } = this.context;
    const wasOnline = instance.isOnline;
    rights.presentAgain();
    await rights.refresh();
    // A page that has just loaded may still be dialling its relay.
    if (!rights.exists && !wasOnline && (await instance.comesOnline())) await rights.refresh();
    if (rights.standing.get().status === 'erased') {
      await this.context.account?.forget(this.context.id);
      refuseAs('erased');
    }
    if (!rights.exists && !instance.isOnline)
      refuse('unavailable', 'This device has no copy of the room. Connect, and open it again.');
    if (!rights.exists)
      refuse('malformed', `No room of the kind ${quote(plan.name)} has this id. Check the link.`);

    this.#follow();
    await Promise.all([instance.read(this.#ownership.record), this.keyring?.load()]);
    await instance.read(this.#about);
    if (this.#ownership.isMine && plan.version >= this.#ownership.version) await this.#publish();
    this.#update();
  }

  /** Ends when the user's account and profile say that they are here. */
  async settle(): Promise<void> {
    await Promise.all([this.#publishKey(), this.#listRoom()]);
  }

  async #publish(): Promise<void> {
    const { instance, rights, plan, id } = this.context;
    const pair = await this.#ownership.pair('change its rules').catch(() => undefined);
    if (!pair) return;
    // The first role may be a new one, and its owner must be in it before the former's certificates end.
    if (rights.standing.get().role !== plan.admin)
      await instance.certificates.add(rights.me!, plan.layout.groupOf(plan.admin), { pair });
    if (plan.version > this.#ownership.version)
      await instance.send(id, plan.layout.path('owner'), { version: plan.version }, { pair });
    await publishRules(plan, instance, pair);
    await rights.refresh();
  }

  /** A member's key for encryption lets the owner hand the room to them, and admins give them its keys. */
  async #publishKey(): Promise<void> {
    const { instance, rights, plan, id, account } = this.context;
    const { pub, epub } = account?.user ?? {};
    if (!pub || !epub || rights.standing.get().status !== 'member') return;
    if ((await signedKeyIn(instance, id, `${plan.profiles.name}/${pub}`, pub)) === epub) return;
    await rights.use(purposeOfList(plan.profiles), 'have a profile', (cert) =>
      instance.send(id, plan.profiles.name, { [pub]: { epub } }, { cert }),
    );
  }

  #follow(): void {
    if (this.#isFollowing) return;
    this.#isFollowing = true;
    for (const source of [this.context.rights.standing, this.#ownership.record, this.#about])
      source.subscribe(() => this.#update());
    this.keyring?.changes.subscribe(() => this.#update());
    this.#rotation?.watch(() => this.managing.mend());
  }

  #stateNow(): RoomState {
    const { status, role } = this.context.rights.standing.get();
    const title = this.#about.get().items[0]?.value.title;
    const [{ owner, isMine }, { keyring }] = [this.#ownership, this];
    return Object.freeze({
      status,
      role,
      owner,
      isOwner: isMine,
      title: typeof title === 'string' ? title : undefined,
      ...(keyring && { hasKey: keyring.currentKey() !== undefined, damagedEpochs: [...keyring.damaged] }),
    });
  }

  #update(): void {
    const [last, state] = [this.#state.get(), this.#stateNow()];
    if (JSON.stringify(state) === JSON.stringify(last)) return;
    this.#state.set(state);
    if (state.status !== last.status || state.title !== last.title) this.#listRoom().catch(report);
    // A new owner takes the pair into their account.
    if (state.isOwner && !last.isOwner) this.#ownership.pair('keep its pair').catch(report);
  }

  #listRoom(): Promise<void> {
    const { account, id, instance } = this.context;
    const listing = this.#listing.then(async () => {
      const { status, title } = this.#state.get();
      if (!account || instance.user?.pub !== account.user.pub) return;
      if (status === 'member') await account.remember(id, title);
      else if (status === 'removed' || status === 'erased') await account.forget(id);
    });
    this.#listing = listing.catch(() => undefined);
    return listing;
  }

  #planOf(name: unknown): ListPlan {
    const { lists } = this.context.plan;
    return lists.get(oneOf(name, [...lists.keys()], 'the list'))!;
  }

  #list(name: unknown, parents: unknown[]): RoomList {
    const list = this.#planOf(name);
    if (parents.length !== list.parents.length) {
      const call = [quote(name), ...list.parents.map((parent) => `an id of ${quote(parent)}`)].join(', ');
      refuse('malformed', `Call list with ${call}, and nothing else.`);
    }
    return new RoomList(this.context, list, parents.map(idOf));
  }

  #can(givenAction: unknown, name: unknown, id: string | undefined): boolean {
    const { plan, rights, instance } = this.context;
    const [action, list] = [oneOf(givenAction, ACTIONS, 'the action'), this.#planOf(name)];
    const role = instance.user?.pub === rights.me ? rights.standing.get().role : undefined;
    const writes = includes(plan, role, list.write);
    const isAuthor = writes && list.own && (id?.endsWith(`@${rights.me}`) ?? false);
    if (action === 'erase') return isAuthor || includes(plan, role, list.erase);
    return writes && (action === 'add' || !list.own || isAuthor);
  }
}
