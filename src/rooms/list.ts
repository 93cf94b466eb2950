/** One list of a room: its writes, and its feed. */
import { CertifyError, type Feed, type FeedItem, type FeedOptions, type Receipt } from '../index';
import { isObject, oneOf, quote, refuse, withKeys } from './arguments';
import type { Context } from './context';
import { pathOf, type ListPlan } from './definition/definition';
import { purposeOfList } from './definition/policies';
import { mapValues } from './gun/feeds';
import type { List, WriteOptions } from './types';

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
  readonly update = async (id: string, part: Values, options?: WriteOptions): Promise<void> =>
    this.#put(`${this.path}/${idOf(id)}`, this.#checked(part), options);

  readonly delete = async (id: string, options?: WriteOptions): Promise<void> =>
    this.#put(this.path, { [idOf(id)]: null }, options);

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

  readonly feed = (options?: FeedOptions): Feed<Values> =>
    mapValues(this.room.instance.feed<unknown>(this.room.id, this.path, options), valuesOf);

  /** Writes an item under an id of the caller's choosing. */
  async set(id: string, value: Values, options?: WriteOptions): Promise<void> {
    // Given its soul, GUN need not ask the relay whether the item has a node already.
    const node = { _: { '#': `~${this.room.id}/${this.path}/${id}` }, ...this.#checked(value) };
    await this.#put(this.path, { [id]: node }, options);
  }

  /** The certificate would refuse the same values. Here the message can name the list. */
  #checked(given: unknown): Values {
    const { name, limitOf } = this.plan;
    const entries = Object.entries(isObject(given) ? given : {}).filter(([, value]) => value !== undefined);
    if (!entries.length)
      refuse('malformed', `Give an item of ${quote(name)} as an object with at least one field.`);
    for (const [key, value] of entries) {
      const isScalar =
        value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
      const limit =
        limitOf(key, value) ?? (isScalar ? undefined : 'a string, a finite number, a boolean or null');
      if (limit) refuse('outside-policy', `The field ${quote(key)} of ${quote(name)} takes ${limit}.`);
    }
    return Object.fromEntries(entries);
  }

  #put(path: string, data: Values, options: unknown): Promise<void> {
    const { instance, rights, id } = this.room;
    const confirm = confirmOf(options);
    return rights.use(purposeOfList(this.plan), `write to ${quote(this.plan.name)}`, (cert) =>
      instance.put(id, path, data, { cert, confirm }),
    );
  }
}

/** A writer who goes round this library can add the pointer to a list inside an item, which is no field of it. */
function valuesOf({ value }: FeedItem<unknown>): Values | undefined {
  if (!isObject(value)) return undefined;
  if (!Object.values(value).some(isObject)) return value;
  const entries = Object.entries(value).filter(([, each]) => !isObject(each));
  return entries.length ? Object.fromEntries(entries) : undefined;
}
