/** `put` and `set`, taught to take a certificate in any spelling and to keep a user's data in that user's graph. */
import { certificateText } from '../certificate/parse';
import type { Certificates } from '../certificate/verify';
import type { Events } from '../peer/events';
import { NOT_LOGGED_IN } from '../peer/writes/signer';
import { linkOf } from '../pipeline/field';
import { ownerOf } from '../policy/location';
import { CertifyError } from '../support/errors';
import { isRecord } from '../support/json';
import {
  loggedIn,
  type AckCallback,
  type Chain,
  type ChainState,
  type GunModule,
  type PutState,
  type Root,
} from './internals';
import type { Intent } from './puts/local-puts';

/** What `put` and `set` use of a guarded instance. */
export interface ChainParts {
  certificates: Certificates;
  events: Events;
  intents: WeakMap<object, Intent>;
}

/** Where a chain points. */
interface Target {
  owner?: string;
  /** The soul that the chain's keys name. */
  soul: string;
  /** Why nothing can be written there. GUN would write to a random public node instead. */
  fault?: CertifyError;
}

const BAD_KEY = new CertifyError('malformed', 'A key is empty or invalid. Use non-empty strings as keys.');

function targetOf(chain: Chain): Target {
  const { user } = chain._.root;
  let path = '';
  let broken = false;
  let at: ChainState | undefined = chain._;
  for (; at && !at.soul; at = at.back) {
    if (at.$ === user && !user.is)
      return { soul: '', fault: new CertifyError('not-logged-in', NOT_LOGGED_IN) };
    if (at.get) path = `/${at.get}${path}`;
    broken ||= Boolean(at.err);
  }
  const owner = at?.soul ? ownerOf(at.soul) : undefined;
  const fault = owner && broken ? BAD_KEY : undefined;
  return { owner, soul: `${at?.soul}${path}`, fault };
}

/** Sorts out the arguments after the data. The options are copied, because GUN keeps a put's state on them. */
function readArguments(
  second: unknown,
  third: unknown,
): { callback: unknown; state: PutState; cert: unknown } {
  const shifted =
    third === undefined && (isRecord(second) || (typeof second === 'string' && second.startsWith('SEA{')));
  const [callback, given] = shifted ? [undefined, second] : [second, third];
  if (!isRecord(given) || ('m' in given && 's' in given)) return { callback, state: {}, cert: given };
  const { cert, opt, ...rest } = given;
  const { cert: innerCert, ...inner } = isRecord(opt) ? opt : ({} as Record<string, unknown>);
  return { callback, state: opt === undefined ? rest : { ...rest, opt: inner }, cert: cert ?? innerCert };
}

/** The keys that a `+` rule would look for in a location. */
function keysWanted(guard: ChainParts, cert: unknown, writer: string): string[] {
  try {
    const { links } = guard.certificates.parse(certificateText(cert));
    return links.flatMap((link, at) => {
      const holder = at + 1 < links.length ? (links[at + 1]!.issuer ?? [...link.certificants][0]!) : writer;
      return link.write.rules.some((rule) => rule.containsKey) ? holder : [];
    });
  } catch {
    // The put itself reports a bad certificate.
    return [];
  }
}

const isPlain = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]' &&
  !linkOf(value) &&
  !('_' in (value as object));

/** GUN would silently drop an empty key, and its siblings with it. */
function hasEmptyKey(data: unknown): boolean {
  const nodes = new Set([data]);
  for (const node of nodes) {
    if (!isPlain(node)) continue;
    if ('' in node) return true;
    for (const inner of Object.values(node)) if (typeof inner === 'object') nodes.add(inner);
  }
  return false;
}

/** A copy of an object in which every node has its soul, at or below `soul`. */
function withSouls(value: unknown, soul: string, seen = new Map<unknown, object>()): unknown {
  if (!isPlain(value) || seen.has(value)) return seen.get(value) ?? value;
  const copy = { _: { '#': soul } };
  seen.set(value, copy);
  const entries = Object.entries(value).map(([key, inner]) => [
    key,
    withSouls(inner, `${soul}/${key}`, seen),
  ]);
  return Object.defineProperties(copy, Object.getOwnPropertyDescriptors(Object.fromEntries(entries)));
}

export function extendChain(Gun: GunModule, partsOf: (root: Root) => ChainParts | undefined): void {
  const { put, set } = Gun.chain;

  Gun.chain.put = function (data, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    // GUN calls `put` again with its own state as the options.
    if (!guard || (third as PutState | undefined)?.root === root) return put.call(this, data, second, third);
    const { callback, state, cert } = readArguments(second, third);
    const { owner, fault } = targetOf(this);
    const tell = (state.ack ?? (typeof callback === 'function' ? callback : undefined)) as
      AckCallback | undefined;
    const refused = (error: CertifyError): void => {
      guard.events.reject({ error }, 'local');
      tell?.({ err: error.message, code: error.code });
    };
    if (fault || (owner && hasEmptyKey(data))) {
      setTimeout(refused, 0, fault ?? BAD_KEY);
      return this;
    }
    if (owner || cert) guard.intents.set((state.opt ??= {}), { pair: loggedIn(root), cert });
    if (owner) {
      state.ack = function (this: unknown, ack, listener) {
        if (state.end) return tell?.call(this, ack, listener);
        // GUN found the data invalid before it made a message, and has left the reads that wait for it waiting.
        setTimeout(() => Object.values(state.stun?.add ?? {}).forEach((resume) => resume()));
        refused(new CertifyError('malformed', `${String(ack.err)} Put scalars, links and plain objects.`));
      };
    }
    return put.call(this, data, callback, state);
  };

  Gun.chain.set = function (item, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    if (!guard) return set.call(this, item, second, third);
    const { callback, state, cert } = readArguments(second, third);
    const options = { ...state, cert };
    const { owner, soul, fault } = targetOf(this);
    if (fault) return this.put(item, callback, options);
    if (!owner) return set.call(this, item, callback, options);

    const writer = loggedIn(root)?.pub;
    const wanted = writer && writer !== owner && cert ? keysWanted(guard, cert, writer) : [];
    const keyFor = (name: string): string =>
      wanted.reduce((key, pub) => (key.includes(pub) ? key : `${key}@${pub}`), name);
    if (Gun.is(item)) {
      const link = (give: (data: unknown) => void): unknown =>
        item.get((found) => give(found && { [keyFor(found)]: { '#': found } }), true);
      this.put(link, callback, options);
      return item;
    }
    const linked =
      linkOf(item) ?? (isRecord(item) && isRecord(item._) ? linkOf({ '#': item._['#'] }) : undefined);
    if (linked) return this.get(keyFor(linked)).put({ '#': linked }, callback, options);
    if (writer !== owner || !isPlain(item))
      return this.get(keyFor(root.opt.uuid(7))).put(item, callback, options);
    // As in stock GUN, an owner's item is keyed by its soul. That soul lies below the set, so `protect` covers it.
    const itemSoul = `${soul}/${root.opt.uuid()}`;
    return this.get(itemSoul).put(withSouls(item, itemSoul), callback, options);
  };
}
