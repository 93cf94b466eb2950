/** Decides about one field that has arrived: first what needs no cryptography, and then the pipeline. */
import { isErasure, plainValue } from '../../pipeline/envelope';
import { isAccountKey, WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { Operator } from '../../pipeline/operator';
import type { Arrival } from '../../pipeline/origin';
import type { Pipeline } from '../../pipeline/pipeline';
import { effectOfStored, isListPart, isRecordField } from '../../pipeline/records/kinds';
import { isSlot, issuerOfEnded, recordSouls } from '../../pipeline/records';
import type { Terms } from '../../pipeline/verdict';
import { refuse } from '../../support/errors';
import { tooLarge } from '../../support/limits';
import type { Refusal } from '../events';
import { isNewer } from '../held';
import type { Held, Role } from '../host';
import type { Settings } from '../options';
import { changesNothing } from '../places/model';
import type { Certainty } from '../reads/certainty';
import type { Watches } from '../records/watches';
import { guardianOf, isForgotten, isPrivateSoul, sameValue } from '../wire/graph';
import { isLongPointer } from '../wire/live-graph';
import type { Admitted } from './admitted';
import { aheadOfTime, FOLLOWS_MS } from './dated-ahead';
import type { HostChecks, Put } from './keeper';

/** What is known when a put's fields are examined. */
export interface Hearing {
  put: Put;
  held: Held;
  now: number;
}

export class Examiner {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly watches: Watches,
    private readonly certainty: Certainty,
    private readonly host: HostChecks,
    private readonly role: Pick<Role, 'serves'>,
    private readonly settings: Pick<Settings, 'limits'>,
    private readonly operator?: Operator,
  ) {}

  /** Whether a field is a record, or the pointer that says where a list lies. */
  isRecord(field: Field): boolean {
    return isRecordField(field, this.watches) || this.watches.isRerouting(field);
  }

  /** A field that changes nothing needs no verdict. It is `held` if it is the very one in its place. */
  repetitionOf(field: Field, { put, held, now }: Hearing, hasCompany: boolean): 'held' | 'void' | undefined {
    if (isForgotten(field, now)) return 'void';
    const state = held.stateOf(field.soul, field.key);
    if (state === field.state && sameValue(held.fieldAt(field.soul, field.key)?.value, field.value))
      return 'held';
    // Each nested put repeats its way pointers, and most of them change nothing.
    const isRepeated = field.state === WAY_POINTER_STATE && hasCompany && put.arrival.carrier === 'put';
    return isRepeated && guardianOf(field.soul) && changesNothing(field, held.fieldAt(field.soul, field.key))
      ? 'void'
      : undefined;
  }

  /** Returns what the field needs next, or throws a refusal. */
  screen(field: Field, { put }: Hearing): 'verdict' | 'nothing' | 'dropping' {
    const { source, carrier } = put.arrival;
    const owner = guardianOf(field.soul);
    // Anyone can have any node looked up, and what a lookup brings is judged without waiting for revocations.
    if (carrier === 'lookup' && owner && !this.#servesLookup(field, put)) return 'dropping';
    if (isPrivateSoul(field.soul)) {
      // Another peer's pattern of souls can reach these in storage.
      if (carrier !== 'put') return source === 'storage' && put.lookup ? 'nothing' : 'dropping';
      refuse('malformed', 'Each peer keeps this node for itself. Use another soul.');
    }
    if (source === 'storage') return owner ? 'verdict' : 'nothing';
    this.operator?.screen(field, owner, carrier === 'lookup');
    const isChecked = owner ?? (this.host.checksPublic(field.soul) || this.#vetsPublic(field, put));
    return isChecked ? 'verdict' : 'nothing';
  }

  /** Resolves with the field as it may enter, once its date has come, or with its refusal. It may also throw one. */
  async judge(field: Field, hearing: Hearing): Promise<Admitted | Refusal> {
    const { put, now } = hearing;
    const owner = guardianOf(field.soul);
    if (!owner) return this.#judgePublic(field, put);
    // The copy of an emptied slot is judged as the slot that was signed.
    const isCopy = issuerOfEnded(field.soul) !== undefined;
    const signed = isCopy ? { ...field, soul: recordSouls(owner).slots } : field;
    const effect = field.state > now ? effectOfStored(field, this.watches) : undefined;
    // It may follow a field that only storage has. A nearer one can as well wait for its date.
    if (!effect && field.state > now + FOLLOWS_MS && put.arrival.source === 'peer')
      await this.host.fetch(field.soul, field.key);
    const ahead = this.#hasWaited(put)
      ? { horizon: Infinity }
      : aheadOfTime(field, effect, put.arrival.source, hearing.held, this.watches, now);
    const isDue = field.state <= now || ahead !== undefined;
    const terms = {
      now,
      origin: originOf(field, put),
      horizon: ahead?.horizon,
      rules: isDue ? this.#rulesFor(field, hearing) : undefined,
    };
    const judgement = await this.pipeline.judge(signed, owner, terms);
    if (!judgement.ok) return { ...judgement, soul: field.soul, key: field.key };
    const { write } = judgement;
    const { limits } = this.settings;
    if (put.arrival.source === 'peer' && isLongPointer(write.value, limits)) tooLarge('name', limits);
    if (isCopy && write.value !== null) refuse('malformed', 'Only an emptied slot can be recorded as one.');

    if (isDue && isFromOutside(put)) {
      // A `null` that is only on disk must get its lasting copy before the slot is filled again.
      if (isSlot(field, owner)) await this.watches.open({ soul: field.soul })?.reading;
      const protections = this.certainty.expect(field, owner, put.from);
      if (protections) await protections;
      const prepared = this.host.prepare(field, write);
      if (prepared) await prepared;
    }
    return { ...field, write, timing: field.state <= now ? undefined : ahead ? 'ahead' : 'early' };
  }

  /** Whether a field that has passed must wait for its date. */
  isEarly({ state, write, timing }: Admitted, { now }: Hearing): boolean {
    return write ? timing === 'early' : state > now && !this.host.defersPublic;
  }

  /**
   * What a client has stored, or gets from its plugin relay, has had its date by some clock. If this one held it back,
   * the client would show something else than its relay, and would not be sent the field again.
   */
  #hasWaited({ from, arrival }: Put): boolean {
    const isFromRelay = from?.url !== undefined && from.session.hasPlugin === true;
    return (isFromRelay || arrival.source === 'storage') && !this.role.serves();
  }

  /** Anyone can name any node as a blocklist, so from other peers only a group's entries may have any value. */
  #servesLookup(field: Field, { arrival }: Put): boolean {
    const { watches } = this;
    const lists = { isGroup: (soul: string) => watches.isGroup(soul), isBlocklist: () => false };
    return isRecordField(field, arrival.source === 'storage' ? watches : lists) || isListPart(field);
  }

  #vetsPublic({ soul }: Field, put: Put): boolean {
    return isFromOutside(put) && this.operator?.vetsPublic(soul) === true;
  }

  async #judgePublic(field: Field, put: Put): Promise<Field> {
    const { host, operator } = this;
    const aliasOf = async (account: string): Promise<unknown> =>
      plainValue((await host.fetch(account, 'alias'))?.value ?? null);
    if (host.checksPublic(field.soul)) await host.checkPublic(field);
    if (this.#vetsPublic(field, put))
      await operator?.vetPublic(field, put.from?.trusted ? undefined : aliasOf);
    return field;
  }

  #rulesFor(field: Field, { put, held }: Hearing): Terms['rules'] {
    const { operator } = this;
    if (!operator || !isFromOutside(put)) return undefined;
    // Anyone can replay old fields, or send an account's unsigned key. Neither may use up a writer's allowance.
    const isMetered = (owner: string): boolean =>
      put.arrival.source === 'peer' && !isAccountKey(field, owner) && isNewer(held, field);
    return (write) => operator.vet(field, write, isMetered(write.owner));
  }
}

/** A stock relay passes on what nobody has judged, and an erasure cannot be undone. So it counts as a stranger's. */
function originOf(field: Field, { arrival, from }: Put): Arrival {
  return from && !from.session.hasPlugin && isErasure(field) ? { ...arrival, source: 'peer' } : arrival;
}

/** What storage holds has been let in already, and what a lookup brings is needed whatever the rules say. */
function isFromOutside({ arrival }: Put): boolean {
  return arrival.source !== 'storage' && arrival.carrier !== 'lookup';
}
