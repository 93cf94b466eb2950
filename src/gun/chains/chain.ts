/** `put` and `set`, taught to take a certificate in any spelling and to keep a user's data in that user's graph. */
import { certificateText } from '../../certificate/parse';
import type { Certificates } from '../../certificate/verify';
import type { Events } from '../../peer/events';
import type { Timekeeper } from '../../peer/time/timekeeper';
import { CertifyError } from '../../support/errors';
import { isRecord } from '../../support/json';
import {
  loggedIn,
  type AckCallback,
  type Chain,
  type GunModule,
  type PutState,
  type Root,
} from '../internals';
import { itemData } from './item-puts';
import { hasEmptyKey } from './put-data';
import type { Intent } from '../puts/local-puts';
import { Reply } from '../puts/reply';
import { addEntry, entryFor, pointingTo, type LateData } from './sets';
import { BAD_KEY, targetOf } from './target';

/** What `put` and `set` use of a guarded instance. */
export interface ChainParts {
  certificates: Certificates;
  events: Events;
  intents: WeakMap<object, Intent>;
  time: Timekeeper;
}

const BAD_CONFIRM = new CertifyError('malformed', `Give "confirm" as 'relay', or leave it out.`);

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
function keysWanted(guard: ChainParts, cert: unknown, owner?: string, writer?: string): string[] {
  if (!cert || !writer || writer === owner) return [];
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

/** Data in the form of a function, which GUN's `put` waits for while it dates the put and holds later reads. */
function awaited({ _: { root } }: Chain, data: LateData): (give: (data: unknown) => void) => void {
  // The put takes this same number. Being new, it makes the look-ups wait for every earlier put.
  const run = ++root.once!;
  return (give) => data(run, give);
}

export function extendChain(Gun: GunModule, partsOf: (root: Root) => ChainParts | undefined): void {
  const { put, set } = Gun.chain;

  Gun.chain.put = function (data, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    // GUN calls `put` again with its own state as the options.
    if (!guard || (third as PutState | undefined)?.root === root) return put.call(this, data, second, third);
    const { callback, state, cert } = readArguments(second, third);
    const { base, steps, owner, fault } = targetOf(this);
    const tell = (state.ack ?? (typeof callback === 'function' ? callback : undefined)) as
      AckCallback | undefined;
    const refused = (error: CertifyError): void => {
      guard.events.reject({ error }, 'local');
      tell?.({ err: error.message, code: error.code });
    };
    const badConfirm = state.confirm !== undefined && state.confirm !== 'relay' ? BAD_CONFIRM : undefined;
    if (fault || badConfirm || (owner && hasEmptyKey(data))) {
      setTimeout(refused, 0, fault ?? badConfirm ?? BAD_KEY);
      return this;
    }
    const reply = tell && new Reply((ack) => tell.call(state, ack), state.confirm ? 'relay' : 'first');
    const intent: Intent = { pair: loggedIn(root), cert, reply };
    if (!state.state) {
      state.state = guard.time.now();
      intent.offset = guard.time.offset;
    }
    guard.intents.set((state.opt ??= {}), intent);
    if (owner || tell) {
      state.ack = function (this: unknown, ack, listener) {
        if (state.end || !owner) return reply?.filter(ack, (answer) => tell?.call(this, answer, listener));
        // GUN found the data invalid before it made a message, and has left the reads that wait for it waiting.
        setTimeout(() => Object.values(state.stun?.add ?? {}).forEach((resume) => resume()));
        refused(new CertifyError('malformed', `${String(ack.err)} Put scalars, pointers and plain objects.`));
      };
    }
    const wanted = (): string[] => keysWanted(guard, cert, owner, loggedIn(root)?.pub);
    // A text in the callback's place is a soul, which GUN writes to instead.
    const late = base && typeof callback !== 'string' && itemData(base, steps, data, wanted);
    if (!late) return put.call(this, data, callback, state);
    put.call(base, awaited(base, late), callback, state);
    return this;
  };

  Gun.chain.set = function (item, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    if (!guard) return set.call(this, item, second, third);
    const { callback, state, cert } = readArguments(second, third);
    const options = { ...state, cert };
    const { base, steps, owner, fault } = targetOf(this);
    if (fault || (owner && hasEmptyKey(item))) return this.put(item, callback, options);
    const writer = loggedIn(root)?.pub;
    // A public node can point into a user's graph, but only someone who is logged in can write there.
    if (!base || !(owner ?? writer)) return set.call(this, item, callback, options);

    const wanted = keysWanted(guard, cert, owner, writer);
    const putLate = (data: LateData): void => void base.put(awaited(base, data), callback, options);
    if (!Gun.is(item)) return addEntry(this, base, steps, entryFor(this, item, wanted), putLate);
    putLate(pointingTo(base, steps, item, wanted));
    return item;
  };
}
