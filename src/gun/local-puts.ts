/** Puts that this process makes. These alone are signed, and each enters whole or not at all. */
import { certificateText } from '../certificate/parse';
import type { Chain } from '../certificate/types';
import type { KeyPair } from '../crypto/signatures';
import { noCertificate } from '../pipeline/check';
import { checkValueSize, seal } from '../pipeline/envelope';
import {
  isAccountKey,
  isNaturalLink,
  linkOf,
  signedText,
  WAY_LINK_STATE,
  type Field,
} from '../pipeline/field';
import { isSlot, issuerOfEnded } from '../pipeline/records';
import type { Judgement, Terms } from '../pipeline/verdict';
import { sleep } from '../support/async';
import { asRefusal, refuse } from '../support/errors';
import { endedCopies, type Admitted } from './delivery';
import type { Refusal } from './events';
import { fieldInMemory, guardianOf, isForgotten, readGraph } from './graph';
import type { Guard } from './guard';
import { contextOf, loggedIn, newId, report, type Message } from './internals';
import { whenStored } from './receipts';

export const NOT_LOGGED_IN = 'Unverified data. Nobody is logged in. Call gun.user().auth first.';

/** What a put brings besides its data. */
export interface Intent {
  /** Whoever was logged in when `put` was called. They may have left by the time GUN has resolved its souls. */
  pair?: KeyPair;
  cert?: unknown;
  /** Called once the put is in memory. */
  onMerged?: () => void;
}

const mayBeSigned = (value: unknown): boolean =>
  typeof value === 'string' && value.startsWith('{"') && value.includes('"~":"');

export class LocalPuts {
  /** By a put's `opt` object, which GUN carries to the message. */
  readonly intents = new WeakMap<object, Intent>();

  constructor(private readonly guard: Guard) {}

  /** Takes a message on its way out. Returns `false` if it holds no put for a user's graph. */
  take(message: Message): boolean {
    const intent = (message.opt && this.intents.get(message.opt)) ?? { cert: message.opt?.cert };
    if (message.opt && !Object.keys(message.opt).length) message.opt = undefined;
    if (!Object.keys(message.put ?? {}).some(guardianOf)) return false;
    message['#'] ??= newId();
    this.#put(message, intent).catch((thrown: unknown) => {
      report(thrown);
      this.#refuse(message, { error: asRefusal(thrown) });
    });
    return true;
  }

  async #put(message: Message, intent: Intent): Promise<void> {
    const { root, clock, delivery, outboxes, links, events } = this.guard;
    const pair = intent.pair ?? loggedIn(root);
    const { fields, unreadable } = readGraph(message.put);
    if (unreadable[0]) return this.#refuse(message, unreadable[0]);

    const now = clock();
    const wanted = fields.filter(
      (field) => !isForgotten(field, now) && !this.#isOwnersLink(field, message, pair),
    );
    const results = await Promise.all(wanted.map((field) => this.#prepare(field, pair, intent.cert, now)));
    const admitted: Admitted[] = [];
    let refusal: Refusal | undefined;
    results.forEach((result, at) => {
      if (!('error' in result)) admitted.push(result);
      // The refusal of the data says more than that of a link on the way to it.
      else if (!refusal || !isNaturalLink(wanted[at]!, wanted[at]!.value)) refusal = result;
    });
    if (refusal) return this.#refuse(message, refusal);

    const latest = admitted.reduce(
      (state, field) => (field.write ? Math.max(state, field.state) : state),
      now,
    );
    if (latest > now) {
      this.#releaseReads(message);
      await sleep(Math.ceil(latest - now) + 1);
      return this.#put(message, { ...intent, pair });
    }

    // The relay gets even a way link that loses here, because the relay may have nothing in that place.
    const all = [...admitted, ...endedCopies(admitted)];
    const context = delivery.approve(message, all);
    for (const field of admitted) {
      const repeated = field.write?.wayLink && fieldInMemory(root, field.soul, field.key);
      if (field.write && !repeated) events.accept(field, field.write, 'local');
    }
    const isAlone = !links.configured.size && !links.open.size;
    whenStored(this.guard, context, all, isAlone, (error, ok) => {
      if (error) events.reject({ error }, 'local');
      delivery.acknowledge(message, error, ok);
    });
    this.guard.passOut(message);
    // Afterwards, because GUN ignores a message whose id it has already sent.
    outboxes.post(message['#']!, all);
    intent.onMerged?.();
  }

  /** A nested put repeats the links that it followed. Signed anew, the owner's link would stand or fall with this writer. */
  #isOwnersLink(field: Field, { put }: Message, pair: KeyPair | undefined): boolean {
    const target = linkOf(field.value);
    if (!target || !put?.[target] || isNaturalLink(field, field.value)) return false;
    const owner = guardianOf(field.soul);
    return (
      Boolean(owner) &&
      owner !== pair?.pub &&
      linkOf(this.guard.watches.valueOf(field.soul, field.key)) === target
    );
  }

  /** Judges one field, and signs it if it passes. */
  async #prepare(
    field: Field,
    pair: KeyPair | undefined,
    cert: unknown,
    now: number,
  ): Promise<Admitted | Refusal> {
    const { pipeline, signatures, operator, delivery, watches, settings } = this.guard;
    const { soul, key, value } = field;
    try {
      const owner = guardianOf(soul);
      if (!owner) {
        if (delivery.isCheckedBySea(soul)) await delivery.askSea(field);
        return field;
      }
      if (issuerOfEnded(soul))
        refuse('malformed', 'The plugin writes this node itself. Put null in the slot instead.');
      operator?.screen(field, owner);
      const terms: Terms = {
        now,
        live: true,
        rules: operator && ((write) => operator.vet(field, write, false)),
      };
      const canSign = pair !== undefined && (pair.pub === owner || Boolean(cert));
      const failed = (judgement: Judgement & { ok: false }): Refusal => ({ ...judgement, soul, key });

      // An envelope that is valid as it stands is kept, as in SEA. So is the account's unsigned key.
      if (mayBeSigned(value) || isAccountKey(field, owner)) {
        const asItStands = await pipeline.judge(field, owner, terms);
        if (asItStands.ok && !asItStands.write.wayLink) return { ...field, write: asItStands.write };
        if (!asItStands.ok && (!canSign || isAccountKey(field, owner))) return failed(asItStands);
      }
      if (!pair) refuse('not-logged-in', NOT_LOGGED_IN);
      if (!canSign) noCertificate();
      checkValueSize(value, settings.limits);

      const chain: Chain | undefined =
        pair.pub === owner ? undefined : pipeline.certificates.parse(certificateText(cert));
      const judgement = await pipeline.judge(field, owner, {
        ...terms,
        claim: { value, writer: pair.pub, chain },
      });
      if (!judgement.ok) return failed(judgement);
      const { write } = judgement;
      if (isSlot(field, owner)) await watches.open({ soul })?.stored;
      const dated = { ...field, state: write.wayLink ? WAY_LINK_STATE : field.state };
      const signature = await signatures.sign(signedText(dated, JSON.stringify(value)), pair);
      return {
        ...dated,
        value: seal(value, signature, write.grant && { writer: pair.pub, wire: write.grant.wire }),
        write,
      };
    } catch (thrown) {
      return { soul, key, error: asRefusal(thrown) };
    }
  }

  /** Reads of a chain wait for its put. GUN releases them only for a put that it merges. */
  #releaseReads(message: Message): void {
    const context = contextOf(message);
    const release = context?.hatch;
    if (context) context.hatch = undefined;
    release?.();
  }

  #refuse(message: Message, refusal: Refusal): void {
    this.guard.events.reject(refusal, 'local');
    try {
      this.#releaseReads(message);
      this.guard.delivery.acknowledge(message, refusal.error);
    } catch (thrown) {
      report(thrown);
    }
  }
}
