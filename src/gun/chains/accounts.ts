/** Mends two gaps in SEA's accounts: logging in to a deleted one, and writing as one that has just been created. */
import { isRecord } from '../../support/json';
import type { Chain, ChainState, GunModule, Root } from '../internals';

/** The parts of a chain that SEA's `auth` reads accounts with. */
interface Reader {
  back(steps: unknown): Reader;
  get(soul: unknown): Reader;
  once(callback: (data: unknown) => void): unknown;
}

type Auth = (this: Chain, ...rest: unknown[]) => unknown;

const overriding = <T extends object>(original: T, changes: Partial<T>): T =>
  Object.assign(Object.create(original) as T, changes);

/** `user.delete` leaves `null` in an account's fields. SEA throws on that, but passes over what it does not find. */
function withoutDeleted(soul: unknown, node: unknown): unknown {
  if (!isRecord(node)) return node;
  if (typeof soul === 'string' && soul.startsWith('~@'))
    return Object.fromEntries(Object.entries(node).filter(([, pointer]) => pointer !== null));
  return node.auth === null || node.auth === 'null' ? undefined : node;
}

/** The user's chain as `auth` should see it. Its steps are private, so the way in is through what it reads. */
function blindToDeleted(user: Reader): Reader {
  const gun = user.back(-1);
  const get = (soul: unknown): Reader => {
    const node = gun.get(soul);
    return overriding(node, {
      once: (callback) => node.once((data) => callback(withoutDeleted(soul, data))),
    });
  };
  const back = (steps: unknown): Reader => (steps === -1 ? overriding(gun, { get }) : user.back(steps));
  return overriding(user, { back });
}

/**
 * `create` gives the user its keys but, unlike `auth`, does not point its chain at the account. A put would go to a
 * random node that nothing points to, or to the previous user's graph.
 */
function pointAtAccount({ user, $: gun }: Root): void {
  const pair = user?._.sea;
  if (!pair || pair.pub !== user.is?.pub || user._.soul === `~${pair.pub}`) return;
  const previous: ChainState & { opt?: unknown } = user._;
  user._ = Object.assign(gun.get(`~${pair.pub}`)._, { opt: previous.opt, sea: pair });
  delete previous.sea;
}

/** Call it after `put` and `set` have been extended, so that they see the chain where it belongs. */
export function mendAccounts(Gun: GunModule, isGuarded: (root: Root) => boolean): void {
  for (const method of ['put', 'set'] as const) {
    const write = Gun.chain[method];
    Gun.chain[method] = function (...rest) {
      if (isGuarded(this._.root)) pointAtAccount(this._.root);
      return write.apply(this, rest);
    };
  }

  const prototype: object & { auth?: Auth } = Gun.User!.prototype;
  const { auth } = prototype;
  if (!auth) return;
  prototype.auth = function (...rest) {
    auth.apply(
      isGuarded(this._.root) ? (blindToDeleted(this as unknown as Reader) as unknown as Chain) : this,
      rest,
    );
    return this;
  };
}
