/** What an application sees of rooms. The types of its lists, roles and values follow from its definition. */
import type {
  CertifyError,
  Feed,
  FeedItem,
  FeedOptions,
  FeedSnapshot,
  FieldRule,
  FieldType,
  PutField,
  Receipt,
  Someone,
} from '../index';

export type Privacy = 'public' | 'members' | 'encrypted';

type ScalarType = Exclude<FieldType, 'link'>;

/** The values that one field takes. An item is flat, so a field cannot be a link. */
export interface RoomField extends FieldRule {
  type?: ScalarType | readonly ScalarType[];
}

export interface ListDefinition<Role = string, ListName = string> {
  readonly fields: Readonly<Record<string, RoomField>>;
  /** The lowest role that may add, update and delete. */
  readonly write: Role;
  /** Each item of that list has one of these lists. */
  readonly in?: ListName;
  /** Only an item's author updates or deletes it, and may erase it. */
  readonly own?: boolean;
  /** The lowest role that may erase any item. Default: the first. */
  readonly erase?: Role;
}

/** What any definition has, before its names are compared with each other. */
export interface AnyDefinition {
  readonly roles: readonly string[];
  readonly lists: Readonly<Record<string, ListDefinition>>;
}

export interface Definition<D extends AnyDefinition = AnyDefinition> {
  /** Tells this kind of room from an application's others. It cannot change. */
  readonly name: string;
  /** Each includes those after it, and the first manages people. */
  readonly roles: readonly string[];
  readonly privacy: Privacy;
  readonly lists: Readonly<Record<string, ListDefinition<RoleOf<D>, ListOf<D>>>>;
  /** Raise it with each change, so that an owner's device with an older definition does not publish that again. */
  readonly version?: number;
}

export type RoleOf<D extends AnyDefinition> = D['roles'][number];
export type ListOf<D extends AnyDefinition> = keyof D['lists'] & string;

interface Scalars {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  null: null;
}

type FieldValue<Rule> = Rule extends { const: infer Only }
  ? Only
  : Rule extends { enum: readonly (infer Choice)[] }
    ? Choice
    : Rule extends { type: infer Type }
      ? Scalars[(Type extends readonly (infer Each)[] ? Each : Type) & ScalarType]
      : Scalars[ScalarType];

/** The value of an item of a list. A writer can leave a field out, or clear it with `null`. */
export type ValueOf<D extends AnyDefinition, Name extends ListOf<D>> = {
  -readonly [Key in keyof D['lists'][Name]['fields']]: FieldValue<D['lists'][Name]['fields'][Key]>;
};

/** One id for each list that a list lies in, outermost first. */
export type ParentIds<D extends AnyDefinition, Name> =
  Name extends ListOf<D>
    ? D['lists'][Name] extends { in: infer Parent }
      ? [...ParentIds<D, Parent>, string]
      : []
    : never;

export interface WriteOptions {
  /** `'relay'` waits until a relay has stored the write. Otherwise this device's storage is enough. */
  confirm?: 'relay';
}

export interface RoomItem<Value> extends FeedItem<Value> {
  /** In an encrypted room, why a field is missing from `value`. With `no-key`, the item fills in when its key arrives. */
  readonly error?: CertifyError;
}

export interface ListSnapshot<Value> extends FeedSnapshot<Value> {
  readonly items: readonly RoomItem<Value>[];
}

export interface ListFeed<Value> extends Feed<Value> {
  readonly subscribe: (listener: (snapshot: ListSnapshot<Value>) => void) => () => void;
  readonly get: () => ListSnapshot<Value>;
}

/** A write to one item. */
export interface ItemWrite<ListName = string> {
  readonly list: ListName;
  /** The ids of the items that the list lies in, outermost first. */
  readonly parents: string[];
  readonly id: string;
  readonly value: Record<string, unknown>;
}

/** Each write rejects with a `CertifyError` if it is refused. */
export interface List<Value> {
  /** Resolves with the new item's id, which is its key in a feed. Ids sort by time. */
  add(value: Partial<Value>, options?: WriteOptions): Promise<string>;
  /** Changes only the given fields, and `null` clears one. It does not bring back a deleted item. */
  update(
    id: string,
    part: { [Key in keyof Value]?: Value[Key] | null },
    options?: WriteOptions,
  ): Promise<void>;
  /** Takes an item out of the list. Blocking whoever did so brings it back. */
  delete(id: string, options?: WriteOptions): Promise<void>;
  /** Removes an item and the lists in it for good, from every device that hears of it. */
  erase(id: string, options?: WriteOptions): Promise<void>;
  feed(options?: FeedOptions): ListFeed<Readonly<Value>>;
}

export type Action = 'add' | 'update' | 'delete' | 'erase';

/** `removed` is also the status of someone who has left. */
export type RoomStatus = 'member' | 'visitor' | 'removed' | 'blocked' | 'erased';

/** The room as it stands for the user who opened it. */
export interface RoomState<Role = string> {
  readonly status: RoomStatus;
  readonly role: Role | undefined;
  /** The owner's public key, if this user may read it. */
  readonly owner: string | undefined;
  readonly isOwner: boolean;
  readonly title: string | undefined;
  /** In an encrypted room: whether this user has the key that a write needs now. */
  readonly hasKey?: boolean;
  /** In an encrypted room: the ids of the epochs that this user has found damaged, and passes over. */
  readonly damagedEpochs?: readonly string[];
}

export interface Member<Role = string> {
  readonly role: Role;
  /** What the member calls themselves. It proves nothing. */
  readonly name?: string;
  /** In an encrypted room: the member has not been given the present key. An admin's `setRole` admits them. */
  readonly isWaiting?: true;
}

export interface FormerMember {
  readonly isBlocked: boolean;
  readonly name?: string;
}

export interface Invitation<Role = string> {
  readonly role: Role;
  readonly expiry: number;
  readonly once: boolean;
}

export interface InvitationOptions {
  expiry: number | string | Date;
  /** It admits one person. */
  once?: boolean;
}

export interface Room<D extends AnyDefinition = AnyDefinition> {
  /** The key of the room's own graph. */
  readonly id: string;
  /** Calls the listener with the room's state now and after each change. Returns the function that ends that. */
  readonly subscribe: (listener: (state: RoomState<RoleOf<D>>) => void) => () => void;
  readonly get: () => RoomState<RoleOf<D>>;
  list<Name extends ListOf<D>>(name: Name, ...parents: ParentIds<D, Name>): List<ValueOf<D, Name>>;
  /** Whether to offer an action. The certificates decide whether it is taken. */
  can(action: Action, list: ListOf<D>, id?: string): boolean;
  /** Reads the `fields` of a `reject` event, or of `pending()`, as this user's writes to this room's lists. */
  writesIn(fields: readonly PutField[]): Promise<ItemWrite<ListOf<D>>[]>;

  /** By public key. */
  readonly members: Feed<Member<RoleOf<D>>>;
  /** Those who have left, or were removed or blocked. */
  readonly formerMembers: Feed<FormerMember>;
  /** Those that can still be used. */
  readonly invitations: Feed<Invitation<RoleOf<D>>>;
  /** Names this user to the room. */
  setName(name: string): Promise<void>;
  setTitle(title: string): Promise<void>;

  /** Resolves with a URL-safe token for `join`. Keep it as you would a password. */
  invite(role: RoleOf<D>, options: InvitationOptions): Promise<string>;
  /** Takes a token, or an item's key from `invitations`. */
  revoke(token: string): Promise<Receipt>;
  /** Changes a member's role, or adds someone. */
  setRole(key: Someone, role: RoleOf<D>): Promise<Receipt>;
  /** What the member wrote stays. */
  remove(key: Someone): Promise<Receipt>;
  /** Keeps someone out and hides all that they wrote, until `unblock`. */
  block(key: Someone): Promise<Receipt>;
  unblock(key: Someone): Promise<Receipt>;
  /** With `erase`, this user's items in `own` lists are erased first. */
  leave(options?: { erase?: boolean }): Promise<Receipt>;
  /** Makes a member the owner. The former owner keeps the first role, and may have kept the room's pair. */
  handOver(key: Someone): Promise<Receipt>;
  /** Erases the whole room for good. */
  erase(): Promise<Receipt>;
}

/** A GUN instance that the plugin guards. */
export interface GuardedGun {
  certificates(): unknown;
}

export interface RoomKind<D extends AnyDefinition = AnyDefinition> {
  /** Makes a room that the user owns. `name` is the user's own. */
  create(gun: GuardedGun, options?: { title?: string; name?: string }): Promise<Room<D>>;
  /** Works offline from the device's copy. The room belongs to whoever is logged in. */
  open(gun: GuardedGun, id: string): Promise<Room<D>>;
  join(gun: GuardedGun, token: string, options?: { name?: string }): Promise<Room<D>>;
  /** The user's rooms of this kind, by id, on every device. */
  mine(gun: GuardedGun): Feed<{ readonly title?: string }>;
}
