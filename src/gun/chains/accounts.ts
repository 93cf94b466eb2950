/** Mends SEA's accounts: logging in to one that is deleted or erased, taking an erased one's alias, and writing as a new one. */
import { erasedError } from '../../pipeline/erasing/erasures';
import { accountPlace } from '../../pipeline/erasing/places';
import { ownerOf } from '../../policy/location';
import { report } from '../../support/errors';
import { isRecord, textOf } from '../../support/json';
import type { Chain, ChainState, GunModule, Root } from '../internals';
import type { ErasedAccounts } from './erased-accounts';

/** The parts of a chain that SEA's `auth` reads accounts with. */
interface Reader {
  back(steps: unknown): Reader;
  get(soul: unknown): Reader;
  once(callback: (data: unknown) => void): unknown;
}

type Method = (this: Chain, ...rest: unknown[]) => unknown;
type Ack = { err?: unknown; wait?: boolean };
type Callback = (ack: Ack) => void;

const overriding = <T extends object>(original: T, changes: Partial<T>): T =>
  Object.assign(Object.create(original) as T, changes);

const ALIASES = '~@';
const ERASED = erasedError(accountPlace('')).message;

/** `user.delete` leaves `null` in an account's fields. SEA throws on that, but passes over what it does not find. */
function withoutDeleted(node: unknown): unknown {
  return isRecord(node) && (node.auth === null || node.auth === 'null') ? undefined : node;
}

/** Reads an alias's pointers to the accounts that are not erased. `met` hears of each account, erased or not. */
async function livePointers(
  root: Root,
  soul: string,
  data: unknown,
  accounts: ErasedAccounts,
  met: Set<string>,
): Promise<object | undefined> {
  const pointersIn = (node: unknown): [string, unknown][] =>
    Object.entries(isRecord(node) ? node : {}).filter(([key, pointer]) => key !== '_' && pointer !== null);
  const unmet = pointersIn(data)
    .flatMap(([key]) => ownerOf(key) ?? [])
    .filter((pub) => !met.has(pub));
  for (const pub of unmet) met.add(pub);
  await Promise.all(unmet.map((pub) => accounts.find(pub)));
  // A device that had only the old account's pointer has heard of the new one's meanwhile.
  const pointers = [...pointersIn(data), ...pointersIn(root.graph[soul])];
  const live = pointers.filter(([key]) => !accounts.has(ownerOf(key) ?? ''));
  return live.length ? Object.fromEntries(live) : undefined;
}

/** The user's chain as `auth` and `create` should see it. Their steps are private, so the way in is through what they read. */
function blindToGone(chain: Chain, accounts: ErasedAccounts, met: Set<string>): Chain {
  const user = chain as unknown as Reader;
  const gun = user.back(-1);
  const get = (soul: unknown): Reader => {
    const node = gun.get(soul);
    const read = (data: unknown, callback: (data: unknown) => void): void =>
      typeof soul === 'string' && soul.startsWith(ALIASES)
        ? void livePointers(chain._.root, soul, data, accounts, met).then(callback).catch(report)
        : callback(withoutDeleted(data));
    return overriding(node, { once: (callback) => node.once((data) => read(data, callback)) });
  };
  const back = (steps: unknown): Reader => (steps === -1 ? overriding(gun, { get }) : user.back(steps));
  return overriding(user, { back }) as unknown as Chain;
}

const isCallback = (given: unknown): given is Callback => typeof given === 'function';

/** The public key of a pair among the arguments of `auth` or `create`. */
function keyIn([first, second]: unknown[]): string | undefined {
  return [first, second].map((given) => (isRecord(given) ? textOf(given.pub) : undefined)).find(Boolean);
}

/** SEA logs a pair in at once and asks nobody, so only the callback waits to hear whether the account is erased. */
function logIn(user: Chain, auth: Method, given: unknown[], accounts: ErasedAccounts): void {
  const { root } = user._;
  const [pub, callback] = [keyIn(given), given.find(isCallback)];
  const met = new Set(pub ? [pub] : []);
  const conclude = async (ack: Ack): Promise<void> => {
    const own = ack.err ? undefined : (pub ?? root.user?.is?.pub);
    const isGone = met.size ? [...met].every((each) => accounts.has(each)) : accounts.aliases.has(given[0]);
    const isErased = own ? await accounts.find(own) : isGone && !ack.wait;
    accounts.endLogin();
    callback?.(isErased ? { err: ERASED } : ack);
  };
  const hear: Callback = (ack) => void conclude(ack).catch(report);
  const rest = given.map((each) => (each === callback ? hear : each));
  auth.apply(blindToGone(user, accounts, met), callback ? rest : given);
  accounts.endLogin();
  // `recall` sets `remember`, and would bring the erased account back at every reload.
  if (pub && !callback && 'remember' in root.opt) void accounts.find(pub);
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
export function mendAccounts(Gun: GunModule, accountsOf: (root: Root) => ErasedAccounts | undefined): void {
  for (const method of ['put', 'set'] as const) {
    const write = Gun.chain[method];
    Gun.chain[method] = function (...rest) {
      if (accountsOf(this._.root)) pointAtAccount(this._.root);
      return write.apply(this, rest);
    };
  }

  const prototype: object & { auth?: Method; create?: Method } = Gun.User!.prototype;
  const { auth, create } = prototype;
  if (!auth || !create) return;
  prototype.auth = function (...rest) {
    const accounts = accountsOf(this._.root);
    if (accounts) logIn(this, auth, rest, accounts);
    else auth.apply(this, rest);
    return this;
  };
  prototype.create = function (...rest) {
    const [accounts, pub] = [accountsOf(this._.root), keyIn(rest)];
    const start = (): unknown => create.apply(accounts ? blindToGone(this, accounts, new Set()) : this, rest);
    // SEA would wait for ever for the refused account to appear.
    if (!accounts || !pub) start();
    else
      accounts
        .find(pub)
        .then((isErased) => (isErased ? rest.find(isCallback)?.({ err: ERASED }) : start()))
        .catch(report);
    return this;
  };
}
