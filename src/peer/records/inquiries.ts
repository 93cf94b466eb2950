/** Asks other peers for a watch's records and their updates. A question that is refused or lost is asked again. */
import type { Signatures } from '../../crypto/signatures';
import { signal } from '../../support/async';
import { fromAck, refuse, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { within } from '../clock';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Clock, Role } from '../host';
import type { Settings } from '../options';
import type { Renewals } from '../reads/renewals';
import type { Message } from '../wire/message';
import type { Lookup, Lookups } from './lookups';
import type { Question, Watch } from './watch';

/** How long a late answer is awaited before the question is asked again. A client's own calls wait no longer. */
const PATIENCE_MS = 30_000;
/** A relay whose table is full forgets one watch for each that is renewed, so further renewals go round at a steady pace. */
const RENEWAL = { pauseMs: 250, msEach: 5 };

/** A stock peer without storage never says "not found", and keeps nothing from anyone. Only relays keep others' records. */
function hasNoRecords({ to, session }: Question): boolean {
  if (session.hasPlugin) return to.direction === 'inbound' && !session.serves;
  // GUN's own greeting comes ahead of the terms that show the plugin.
  return session.hasSpoken === true && !session.isSettling;
}

/** Whether a peer is there, and has an answer that it has yet to give. One that is away owes nothing until it is back. */
function isAnswerDue(question: Question): boolean {
  const { to, session, refusal } = question;
  const mayHavePlugin = session.hasPlugin ?? (session.hasSpoken === true && session.isSettling === true);
  return to.session === session && (refusal !== undefined || (mayHavePlugin && !hasNoRecords(question)));
}

export class Inquiries {
  /** A relay has begun to keep a place from this peer, or has ceased to. */
  readonly onWithheldChanged = new Hook<[Watch]>();
  #renewalsDue = 0;

  constructor(
    private readonly connections: Connections,
    private readonly lookups: Lookups,
    private readonly renewals: Renewals,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  /** Whether the answer that counts has yet to be heard. A peer that names no other goes by its own storage. */
  isUnanswered({ answered, owed }: Watch): boolean {
    return !answered && (owed.size > 0 || this.connections.named.size > 0);
  }

  /**
   * Ends when each trusted peer has answered, or is not worth more waiting. Untrusted relays are asked too, because a
   * record proves itself. Only their "not found" means nothing.
   */
  async askAll(watch: Watch): Promise<void> {
    const { connections, clock, settings } = this;
    const deadline = clock.now() + settings.lookupTimeout;
    await connections.starting();
    watch.asked = true;
    for (const relay of connections.relays) if (!relay.trusted) this.#send(watch, relay);
    await Promise.all(connections.trusted().map((to) => this.ask(watch, to, deadline - clock.now())));
  }

  /** Asks one peer until it answers. The promise ends sooner if the peer stays silent for `ms`. */
  ask(watch: Watch, to: Connection, ms = this.settings.lookupTimeout): Promise<void> {
    if (to.trustedAs === undefined) return Promise.resolve(this.#send(watch, to));
    const [waited, ended] = [signal(), signal()];
    const question: Question = { to, session: to.session, ended: ended.promise };
    watch.owed.set(to.trustedAs, question);
    void this.#askUntilAnswered(watch, question, ms, waited.fire)
      .catch(report)
      .then(ended.fire)
      .then(waited.fire);
    return waited.promise;
  }

  /** A relay no longer sends a watch's updates. */
  renewSoon(watch: Watch, to: Connection): void {
    const { session } = to;
    const renew = (): void => {
      watch.wasRenewed = true;
      if (!watch.isEnded && to.session === session) void this.ask(watch, to);
    };
    if (!watch.wasRenewed) return renew();
    this.clock.after(RENEWAL.pauseMs + RENEWAL.msEach * this.#renewalsDue++, () => {
      this.#renewalsDue--;
      this.renewals.afterBacklog(to, renew);
    });
  }

  /** A promise while a trusted peer that is connected owes its answer. It rejects if that takes too long. */
  whenAnswered(watch: Watch): Promise<void> | undefined {
    if (!watch.owed.size || watch.awaited) return watch.awaited;
    const due = [...watch.owed.values()].filter(isAnswerDue);
    if (!due.length) return undefined;
    const ms = this.role.serves() ? this.settings.lookupTimeout : PATIENCE_MS;
    const hasFailed = due.some(({ refusal }) => refusal !== undefined && refusal !== 'rate-limited');
    const answers = hasFailed ? undefined : Promise.all(due.map(({ ended }) => ended));
    watch.awaited = within(this.clock, ms, answers).then((inTime) => {
      watch.awaited = undefined;
      if (!inTime) refuse('unavailable', 'A trusted relay has not said who has access. Try again.');
    });
    // Not every reader waits for what it finds loading.
    watch.awaited.catch(() => undefined);
    return watch.awaited;
  }

  /** Asks one trusted peer, once. Resolves with its last answer when all are merged, or with nothing after `ms`. */
  lookUp(watch: Watch, to: Connection, ms: number, heard?: Lookup['heard']): Promise<Message | undefined> {
    const lookup = Object.assign(this.lookups.open(to), { heard });
    this.#send(watch, to, lookup.id);
    return this.lookups.within(lookup, ms);
  }

  async #askUntilAnswered(
    watch: Watch,
    question: Question,
    ms: number,
    stopWaiting: () => void,
  ): Promise<void> {
    const { to, session } = question;
    const name = to.trustedAs!;
    const isOpen = (): boolean => !watch.isEnded && watch.owed.get(name) === question;
    let cancelLimit: (() => void) | undefined;
    for (let wait = ms; isOpen() && to.session === session;) {
      const last = await this.#askOnce(watch, question, wait, stopWaiting);
      if (last ? !last.err : hasNoRecords(question)) {
        if (isOpen()) this.#hearAnswer(watch, name, last);
        break;
      }
      // A refusal for the rate promises an answer. A client waits for that, but a relay has others waiting for it.
      if (last?.code === 'rate-limited' && !this.role.serves())
        cancelLimit ??= this.clock.after(PATIENCE_MS, stopWaiting);
      else stopWaiting();
      wait = last ? this.settings.lookupTimeout : PATIENCE_MS;
      if (!last) continue;
      question.refusal = fromAck(last.err).code;
      await this.renewals.turn(to);
    }
    cancelLimit?.();
    // The peer may have come back on a new socket before this one was found dead, and so will not be asked anew.
    const next = isOpen() && this.connections.trusted().find(({ trustedAs }) => trustedAs === name);
    if (next) void this.ask(watch, next);
  }

  /** After `ms` of silence, only a peer that is bound to answer is still listened to. */
  async #askOnce(
    watch: Watch,
    question: Question,
    ms: number,
    onLate: () => void,
  ): Promise<Message | undefined> {
    const { lookups, clock } = this;
    const lookup = lookups.open(question.to);
    this.#send(watch, question.to, lookup.id);
    const cancel = clock.after(ms, () => {
      if (!isAnswerDue(question)) return lookups.close(lookup);
      void lookups.within(lookup, PATIENCE_MS);
      lookups.after(lookup.id, onLate);
    });
    return lookup.done.promise.finally(cancel);
  }

  #hearAnswer(watch: Watch, relay: string, last: Message | undefined): void {
    const isWithheld = last?.withheld === true;
    const isNews = isWithheld !== (watch.isWithheld ?? false) && (watch.answered ?? !watch.loading);
    Object.assign(watch, { answered: true, isWithheld });
    watch.owed.delete(relay);
    if (isNews) this.onWithheldChanged.call(watch);
  }

  /** To a stock peer this is an ordinary read. Its id is unguessable, or a stranger could use it up first. */
  #send({ soul, key, wave, namedBy: grant }: Watch, to: Connection, id = this.signatures.nonce(9)): void {
    const namedBy = grant && { owner: grant.owner, text: grant.wire };
    const watch = to.trusted ? { wave, namedBy } : { namedBy };
    if (!to.dropIfDeaf()) to.transport.send({ '#': id, get: { '#': soul, '.': key }, watch });
  }
}
