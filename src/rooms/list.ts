/** One list of a room: its writes, and its feed. */
import {
  CertifyError,
  type Feed,
  type FeedItem,
  type FeedOptions,
  type PutField,
  type Receipt,
} from '../index';
import { isObject, isScalar, oneOf, quote, refuse, withKeys } from './arguments';
import type { Context } from './context';
import { pathOf, type ListPlan } from './definition/definition';
import { purposeOfList } from './definition/policies';
import { decryptValues, encryptValues } from './encryption/values';
import { mapItems, withValue } from './gun/feeds';
import type { ItemWrite, List, RoomItem, WriteOptions } from './types';

export type Values = Record<string, unknown>;

export function idOf(given: unknown): string {
  if (typeof given !== 'string' || !/^[^/]+$/.test(given))
    refuse('malformed', "Give an item's id: its key in a feed, or what add resolved with.");
  return given;
}

function confirmOf(options: unknown): WriteOptions['confirm'] {
  const { confirm } = withKeys(options ?? {}, ['confirm'], "a write's options");
  return confirm === undefined ? undefined : oneOf(confirm, ['relay'] as const, '"confirm"');
}

export class RoomList implements List<Values> {
  readonly path: string;

  constructor(
    private readonly room: Context,
    private readonly plan: ListPlan,
    parents: readonly string[] = [],
  ) {
    this.path = pathOf(plan, parents);
  }

  readonly add = async (value: Values, options?: WriteOptions): Promise<string> => {
    const { instance, rights } = this.room;
    const id = instance.newId() + (this.plan.own ? `@${rights.checkUser()}` : '');
    await this.set(id, value, options);
    return id;
  };

  /** Writes only to the item's node. Repeating the pointer to it would bring it back, if someone has deleted it meanwhile. */
  readonly update = async (id: string, part: Values, options?: WriteOptions): Promise<void> => {
    const values = this.#checked(part);
    await this.#put(`${this.path}/${idOf(id)}`, () => this.stored(id, values), options);
  };

  readonly delete = async (id: string, options?: WriteOptions): Promise<void> => {
    const data = { [idOf(id)]: null };
    await this.#put(this.path, () => data, options);
  };

  readonly erase = async (id: string, options?: WriteOptions): Promise<void> => {
    const { instance, rights, id: owner } = this.room;
    const [path, confirm] = [`${this.path}/${idOf(id)}`, confirmOf(options)];
    const what = `erase this item of ${quote(this.plan.name)}`;
    const { relayed }: Receipt = await rights.use(purposeOfList(this.plan), what, (cert) =>
      instance.certificates.erase(path, { owner, cert }).catch((thrown: unknown) => {
        // The plugin's own message advises on certificates, which a room's user never sees.
        if (thrown instanceof CertifyError && thrown.code === 'outside-policy') rights.refuseRole(what);
        throw thrown;
      }),
    );
    if (confirm && !relayed) await instance.whenConfirmed(owner, path);
  };

  readonly feed = (options?: FeedOptions): Feed<Values> => {
    const { instance, id, keyring } = this.room;
    const source = instance.feed<unknown>(id, this.path, options);
    if (!keyring) return mapItems(source, withoutPointers);
    /** How many keys there were when an item lacked its own. */
    const keysThen = new WeakMap<RoomItem<Values>, number>();
    const decrypt = async (stored: FeedItem<unknown>): Promise<RoomItem<Values> | undefined> => {
      const [item, count] = [withoutPointers(stored), keyring.keys.size];
      if (!item) return undefined;
      const encrypted = { item: `${this.path}/${item.key}`, values: item.value, writers: item.writers };
      const { value, error } = await decryptValues(keyring.keys, this.plan, encrypted);
      const opened = withValue(error ? Object.assign({ error }, item) : item, value);
      if (error?.code === 'no-key') keysThen.set(opened, count);
      return opened;
    };
    return mapItems(
      source,
      decrypt,
      [keyring.changes],
      (item) => (keysThen.get(item) ?? Infinity) < keyring.keys.size,
    );
  };

  /** Writes an item under an id of the caller's choosing. */
  async set(id: string, value: Values, options?: WriteOptions): Promise<void> {
    const values = this.#checked(value);
    // Given its soul, GUN need not ask the relay whether the item has a node already.
    const soul = { '#': `~${this.room.id}/${this.path}/${id}` };
    await this.#put(
      this.path,
      async () => ({ [id]: { _: { ...soul }, ...(await this.stored(id, values)) } }),
      options,
    );
  }

  /** An item's values as they go into the graph. */
  async stored(id: string, values: Values, writer = this.room.rights.checkUser()): Promise<Values> {
    const { keyring } = this.room;
    if (!keyring || Object.values(values).every((value) => value === null)) return values;
    return encryptValues(await keyring.keyForWriting(), `${this.path}/${id}`, writer, values);
  }

  /** The certificate would refuse the same values. Here the message can name the list. */
  #checked(given: unknown): Values {
    const { name, limitOf } = this.plan;
    const entries = Object.entries(isObject(given) ? given : {}).filter(([, value]) => value !== undefined);
    if (!entries.length)
      refuse('malformed', `Give an item of ${quote(name)} as an object with at least one field.`);
    for (const [key, value] of entries) {
      const limit =
        limitOf(key, value) ?? (isScalar(value) ? undefined : 'a string, a finite number, a boolean or null');
      if (limit) refuse('outside-policy', `The field ${quote(key)} of ${quote(name)} takes ${limit}.`);
    }
    return Object.fromEntries(entries);
  }

  #put(path: string, dataOf: () => Values | Promise<Values>, options: unknown): Promise<void> {
    const { instance, rights, id } = this.room;
    const confirm = confirmOf(options);
    return rights.use(purposeOfList(this.plan), `write to ${quote(this.plan.name)}`, async (cert) =>
      instance.put(id, path, await dataOf(), { cert, confirm }),
    );
  }
}

/** A writer who goes round this library can add the pointer to a list inside an item, which is no field of it. */
function withoutPointers(item: FeedItem<unknown>): FeedItem<Values> | undefined {
  const { value } = item;
  if (!isObject(value)) return undefined;
  if (!Object.values(value).some(isObject)) return item as FeedItem<Values>;
  const entries = Object.entries(value).filter(([, each]) => !isObject(each));
  return entries.length ? withValue(item, Object.fromEntries(entries)) : undefined;
}

/** Gathers the fields of this user's own puts by item, and decrypts them. */
export async function writesIn(
  { id: room, plan, rights, keyring }: Context,
  fields: readonly PutField[],
): Promise<ItemWrite[]> {
  const items = new Map<string, Values>();
  for (const { owner, location = '', key, value } of fields) {
    const item = location.slice(0, -key.length - 1);
    if (owner === room) items.set(item, { ...items.get(item), [key]: value });
  }
  const writes = Array.from(items, async ([item, values]): Promise<ItemWrite[]> => {
    const segments = item.split('/');
    const [list, ids] = [plan.lists.get(segments.at(-2) ?? ''), segments.filter((_, at) => at % 2)];
    if (!list || item !== `${pathOf(list, ids)}/${ids.at(-1)}`) return [];
    const writers = Object.fromEntries(Object.keys(values).map((field) => [field, rights.me ?? '']));
    const value = keyring
      ? (await decryptValues(keyring.keys, list, { item, values, writers })).value
      : values;
    return [{ list: list.name, parents: ids.slice(0, -1), id: ids.at(-1)!, value }];
  });
  return (await Promise.all(writes)).flat();
}
