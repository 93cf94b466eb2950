/** `put` and `set`, taught to take a certificate in any spelling and to keep a user's data in that user's graph. */
import { isKeyPair } from '../../certificate/issue';
import type { Certificates } from '../../certificate/verify';
import type { Signatures } from '../../crypto/signatures';
import type { Events } from '../../peer/events';
import type { Timekeeper } from '../../peer/time/timekeeper';
import { CertifyError } from '../../support/errors';
import { isRecord } from '../../support/json';
import { loggedIn, type AckCallback, type GunModule, type PutState, type Root } from '../internals';
import { fitting, freezing, heldLinks, keysWanted } from './item-keys';
import { editing, lateData } from './item-puts';
import type { PlaceReads } from './place-reads';
import { hasEmptyKey } from './put-data';
import type { Intent } from '../puts/local-puts';
import { Reply } from '../puts/reply';
import { addEntry, entryFor, pointingTo } from './sets';
import { BAD_KEY, targetOf } from './target';
import { inTurn, type LateData, type Producer } from './turns';

/** What `put` and `set` use of a guarded instance. */
export interface ChainParts {
  certificates: Certificates;
  signatures: Signatures;
  events: Events;
  intents: WeakMap<object, Intent>;
  time: Timekeeper;
  places: PlaceReads;
}

/** How `set` hands its entry to `put`. */
class SetData {
  constructor(readonly late: LateData) {}
}

const BAD_CONFIRM = new CertifyError('malformed', `Give "confirm" as 'relay', or leave it out.`);
const BAD_PAIR = new CertifyError('malformed', 'The option "pair" needs pub and priv. Give a key pair.');

/** Sorts out the arguments after the data. The options are copied, because GUN keeps a put's state on them. */
function readArguments(
  second: unknown,
  third: unknown,
): { callback: unknown; state: PutState; cert: unknown; pair?: unknown } {
  const shifted =
    third === undefined && (isRecord(second) || (typeof second === 'string' && second.startsWith('SEA{')));
  const [callback, given] = shifted ? [undefined, second] : [second, third];
  if (!isRecord(given) || ('m' in given && 's' in given)) return { callback, state: {}, cert: given };
  const { cert, pair, opt, ...rest } = given;
  const {
    cert: innerCert,
    pair: innerPair,
    ...inner
  } = isRecord(opt) ? opt : ({} as Record<string, unknown>);
  return {
    callback,
    state: opt === undefined ? rest : { ...rest, opt: inner },
    cert: cert ?? innerCert,
    pair: pair ?? innerPair,
  };
}

export function extendChain(Gun: GunModule, partsOf: (root: Root) => ChainParts | undefined): void {
  const { put, set } = Gun.chain;

  Gun.chain.put = function (data, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    // GUN calls `put` again with its own state as the options.
    if (!guard || (third as PutState | undefined)?.root === root) return put.call(this, data, second, third);
    const { callback, state, cert, pair } = readArguments(second, third);
    const { base, steps, owner, fault } = targetOf(this);
    const tell = (state.ack ?? (typeof callback === 'function' ? callback : undefined)) as
      AckCallback | undefined;
    const refused = (error: CertifyError): void => {
      guard.events.reject({ error }, 'local');
      tell?.({ err: error.message, code: error.code });
    };
    const badConfirm = state.confirm !== undefined && state.confirm !== 'relay' ? BAD_CONFIRM : undefined;
    const badOption = pair !== undefined && !isKeyPair(pair) ? BAD_PAIR : badConfirm;
    if (fault || badOption || (owner && hasEmptyKey(data))) {
      setTimeout(refused, 0, fault ?? badOption ?? BAD_KEY);
      return this;
    }
    const reply = tell && new Reply((ack) => tell.call(state, ack), state.confirm ? 'relay' : 'first');
    const intent: Intent = { pair: isKeyPair(pair) ? pair : loggedIn(root), cert, reply };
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
    const wanted = (): string[] => keysWanted(heldLinks(guard.certificates, cert, owner, intent.pair?.pub));
    // A text in the callback's place is a soul, which GUN writes to instead.
    const isRedirected = (typeof callback === 'string' || state.soul) && !(data instanceof SetData);
    if (!base || isRedirected) return put.call(this, data, callback, state);
    const taking = (late: LateData): Producer => inTurn(root, guard.places, state, late, Boolean(owner));
    const late = data instanceof SetData ? data.late : lateData(base, steps, data, wanted);
    if (!late) return put.call(this, data, callback, state);
    if (typeof data !== 'function') put.call(base, taking(late), callback, state);
    else {
      // The application's function may take any time, so its put gets a turn only once there is data.
      const produced: Producer = (give) =>
        (data as Producer)((value) => taking(editing(base, steps, value))(give));
      put.call(base, produced, callback, state);
    }
    return this;
  };

  Gun.chain.set = function (item, second, third) {
    const { root } = this._;
    const guard = partsOf(root);
    if (!guard) return set.call(this, item, second, third);
    const { callback, state, cert, pair } = readArguments(second, third);
    const options = { ...state, cert, pair };
    const { base, steps, owner, fault } = targetOf(this);
    if (fault || (pair !== undefined && !isKeyPair(pair)) || (owner && hasEmptyKey(item)))
      return this.put(item, callback, options);
    const writer = (pair ?? loggedIn(root))?.pub;
    // A public node can point into a user's graph, but only someone with a pair can write there.
    if (!base || !(owner ?? writer)) return set.call(this, item, callback, options);

    const links = heldLinks(guard.certificates, cert, owner, writer);
    const [fit, finalKey] = [fitting(links), freezing(links, guard.signatures)];
    const putLate = (data: LateData): void => void base.put(new SetData(data), callback, options);
    if (!Gun.is(item)) return addEntry(this, base, steps, entryFor(this, item, fit), finalKey, putLate);
    putLate(pointingTo(base, steps, item, fit, finalKey));
    return item;
  };
}
