/**
 * The door for raw frames. GUN trusts a message's shape, and its own parser throws on some texts, so frames are
 * parsed here, and only well-formed messages go on.
 */
import { CertifyError } from '../support/errors';
import { isNumber, isRecord, listOf, parseJson } from '../support/json';
import { DEFAULT_LIMITS, MIB } from '../support/limits';
import { DAM, type Connection } from './connection';
import { isSafeName } from './graph';
import type { Guard } from './guard';
import {
  newId,
  report,
  unrecognised,
  type DamHandler,
  type Message,
  type Peer,
  type Root,
} from './internals';

const MAX_DEPTH = 32;
const decoder = new TextDecoder();

const BAD_FRAME = new CertifyError('malformed', 'DAM JSON parse error. Send JSON messages.');
const BIG_FRAME = new CertifyError(
  'too-large',
  'Message too big! Send fewer fields at once, or nest them less deeply.',
);
const BAD_MESSAGE = new CertifyError(
  'malformed',
  "The message's id, query or put is not one that GUN can use.",
);
const NO_ROOM = new CertifyError('rate-limited', 'Too many messages are waiting. Slow down, and try again.');

/** GUN would take an id that names one of its events for that event, and fire and then drop its listeners. */
export function namesEvent(root: Root, id: string): boolean {
  const tag = root.tag[id];
  return tag !== undefined && !tag.to?.err;
}

/** GUN converts these to text or numbers, and a stranger's object can make a conversion throw. */
const isScalar = (value: unknown): boolean => typeof value !== 'object' || value === null;
const isTerm = (term: unknown): boolean =>
  typeof term === 'string' ? !term || isSafeName(term) : isScalar(term);
const isBound = (name: string): boolean => name === '>' || name === '<';
const isPattern = (part: unknown): boolean =>
  isRecord(part)
    ? Object.entries(part).every(
        ([name, term]) => isSafeName(name) && isTerm(term) && (typeof term === 'string' || !isBound(name)),
      )
    : isTerm(part);

/** GUN passes unknown parts of a message on, and a deep one overflows the stack when it is written out. */
function isShallow(value: unknown, room = MAX_DEPTH): boolean {
  return (
    isScalar(value) ||
    (room > 0 && Object.values(value as object).every((inner) => isShallow(inner, room - 1)))
  );
}

/** Radisk throws on a range whose ends are numbers, and names are text. */
function spellBounds(pattern: unknown): void {
  if (!isRecord(pattern)) return;
  for (const end of ['>', '<']) if (isNumber(pattern[end])) pattern[end] = String(pattern[end]);
}

function isQuery(get: unknown): boolean {
  if (!isRecord(get) || !(isRecord(get['#']) || isSafeName(get['#']))) return false;
  return Object.values(get).every(isPattern);
}

function isWellFormed(root: Root, message: Record<string, unknown>): boolean {
  const { '#': id, '@': ack, '##': hash, get, put, pid, dam, ok } = message;
  const isId = (value: unknown): boolean => isSafeName(value) && !namesEvent(root, value);
  return (
    isId(id) &&
    Object.keys(message).every((key) => key === 'put' || isShallow(message[key])) &&
    (ack === undefined || isId(ack)) &&
    (hash === undefined || isNumber(hash)) &&
    (pid === undefined || isSafeName(pid)) &&
    (dam === undefined || typeof dam === 'string') &&
    (!isRecord(ok) || (isScalar(ok['@']) && isScalar(ok['/']))) &&
    (get === undefined || (isQuery(get) && put === undefined)) &&
    (put === undefined || Boolean(put || ack))
  );
}

export class Frames {
  readonly #hearOne: DamHandler;

  constructor(private readonly guard: Guard) {
    const { mesh } = guard;
    this.#hearOne = mesh.hear.one ?? unrecognised('mesh');
    // Handlers hang on `hear` by name, and other modules add theirs later.
    const hear = (raw: unknown, peer: Peer): void => this.#frame(raw, guard.links.of(peer));
    mesh.hear = Object.assign(hear, mesh.hear);
  }

  /** Takes one message from a connection's inbox. */
  hear(given: unknown, connection: Connection): void {
    const { root, mesh } = this.guard;
    if (!isRecord(given)) return;
    try {
      if (isNumber(given['#'])) given['#'] = String(given['#']);
      given['#'] ??= newId();
      if (isRecord(given.get)) Object.values(given.get).forEach(spellBounds);
      if (!isWellFormed(root, given)) return this.#refuse(given, connection, BAD_MESSAGE);
      const message = given as Message;
      if (message.dam && (message.dam === 'one' || !Object.hasOwn(mesh.hear, message.dam))) return;
      if (message.dam && typeof mesh.hear[message.dam] !== 'function') return;
      this.#hearOne(given, connection.peer);
    } catch (thrown) {
      report(thrown);
      this.#refuse(given, connection, BAD_MESSAGE);
    }
  }

  #frame(raw: unknown, connection: Connection): void {
    const text = raw instanceof Uint8Array ? decoder.decode(raw) : raw;
    if (!text) return;
    const length = typeof text === 'string' ? text.length : 0;
    const parsed = typeof text === 'string' ? this.#parse(text) : text;
    if (parsed instanceof CertifyError) return this.#refuse({}, connection, parsed);
    const { hear } = this.guard.mesh as unknown as { hear: { c: number; d: number } };
    hear.c++;
    hear.d += length;

    const queued: unknown[] = [];
    for (const message of listOf(parsed)) {
      // Queued messages may be waiting for these.
      const urgent =
        isRecord(message) && (message.dam === DAM || this.guard.answers.lookupFor(message, connection.peer));
      if (urgent) this.hear(message, connection);
      else queued.push(message);
    }
    if (!queued.length || connection.inbox.add(queued, length)) return;
    for (const message of queued) if (isRecord(message)) this.#refuse(message, connection, NO_ROOM);
  }

  #parse(text: string): unknown {
    if (text.length >= (this.guard.root.opt.max ?? Infinity)) return BIG_FRAME;
    try {
      // A small frame is parsed at any depth, so that its good fields count and its bad ones get their answer.
      return (
        (text.length > MIB ? parseJson(text, { ...DEFAULT_LIMITS, depth: 1024 }) : JSON.parse(text)) ??
        BAD_FRAME
      );
    } catch (thrown) {
      return thrown instanceof CertifyError ? BIG_FRAME : BAD_FRAME;
    }
  }

  #refuse(message: Record<string, unknown>, connection: Connection, error: CertifyError): void {
    const id = message['#'];
    this.guard.events.reject({ error }, 'peer', message.get ? 'read' : 'write');
    if (isSafeName(id) && !message.dam) connection.answer({ '#': id }, error);
    else connection.tell({ dam: '!', err: error.message, code: error.code });
  }
}
