/** Hears each message ahead of GUN and of all middleware, and hands it to the part that it is for. */
import type { Connection } from '../../peer/connections/connection';
import type { Lookups } from '../../peer/records/lookups';
import { answerTo, newId, type Done } from '../../peer/wire/message';
import type { IncomingPuts } from '../../peer/writes/incoming-puts';
import { contextOf, type AnyMessage, type GunMessage, type Root } from '../internals';
import type { Junction } from '../junctions';
import type { LocalPuts } from '../puts/local-puts';
import type { LocalReads } from '../reads/local-reads';
import type { Retracted } from '../storage/retracted';
import type { Storage } from '../storage/storage';
import type { Answers } from './answers';
import { namesEvent, type Sockets } from './sockets';

export class Inbound {
  constructor(
    private readonly root: Root,
    private readonly inward: Junction<GunMessage>,
    private readonly outward: Junction<GunMessage>,
    private readonly sockets: Sockets,
    private readonly puts: IncomingPuts,
    private readonly localPuts: LocalPuts,
    private readonly localReads: LocalReads,
    private readonly answers: Answers,
    private readonly lookups: Lookups,
    private readonly storage: Storage,
    private readonly retracted: Retracted,
  ) {
    inward.handle = (message) => this.#hearIn(message);
    outward.handle = (message) => this.#hearOut(message);
  }

  #hearIn(given: AnyMessage): void {
    const via = contextOf(given)?.via;
    if (!via && this.answers.hearOfField(given, 'in', this.inward)) return;
    const message = given as GunMessage;
    const from = via && this.sockets.of(via);
    const id = message['@'];
    if (id !== undefined) {
      if (namesEvent(this.root, id)) return;
      const recalling = !from && this.retracted.recalling(message);
      if (recalling)
        return this.lookups.track(
          id,
          recalling.then(() => this.#hearIn(message)),
        );
      const seen = this.root.dup.s[id];
      if (seen) seen.answered = true;
      if (!from) this.#awaitRadisk(message);
      if (!from) this.retracted.strip(message);
      if (!from) this.storage.narrow(message);
    }
    if (message.put) this.#hearPut(message, from);
    else if (message.get && !from) this.localReads.hear(message, message.get);
    else if (id !== undefined && !message.get) this.answers.hear(message, id, from);
    else this.inward.pass(message);
  }

  /** GUN marks a message that it is sending on. Any other starts here. */
  #hearOut(message: GunMessage): void {
    const startsHere = typeof message.out !== 'function' && !contextOf(message)?.via;
    if (startsHere && message.put) this.localPuts.hear(message);
    else if (!startsHere || !this.answers.hearOfField(message, 'out', this.outward))
      this.outward.pass(message);
  }

  #hearPut(message: GunMessage, from: Connection | undefined): void {
    const context = contextOf(message);
    if (!from && !context?.rad && this.#isHastyMiss(message)) return;
    if (context?.ram && !from) {
      context.judged = new Map();
      return this.inward.pass(message);
    }
    message['#'] ??= newId();
    const souls = context?.rad ? Object.keys(message.put ?? {}) : [];
    const answer: Done = (error, ok) =>
      from ? from.answer(message, error, ok) : this.root.on('in', answerTo(message['#'], error, ok));
    const work = this.puts.hear(message, from, answer);
    if (context?.rad) this.storage.noteAnswer(context, souls, !work);
  }

  /** Memory says "no such key" for one that is being restored. Radisk is about to give the peer a better answer. */
  #isHastyMiss({ put = {}, '@': read = '' }: GunMessage): boolean {
    const isPeersKey = typeof this.root.dup.s[read]?.it?.get?.['.'] === 'string';
    return (
      isPeersKey && this.storage.isRadisk && Object.values(put).every((node) => Object.keys(node).length < 2)
    );
  }

  /** Beside localStorage, Radisk has the last word in a lookup. */
  #awaitRadisk(answer: GunMessage): void {
    const isEarly = this.storage.isRadisk && !contextOf(answer)?.rad;
    if (isEarly && this.lookups.answeredBy(answer, undefined)) answer['%'] ||= 1;
  }
}
