/** Judges and signs the fields of a put that this process makes. Such a put enters whole or not at all. */
import { certificateText } from '../../certificate/parse';
import type { KeyPair, Signatures } from '../../crypto/signatures';
import { noCertificate } from '../../pipeline/check';
import { checkValueSize, seal } from '../../pipeline/envelope';
import { erasedError, erasureOver } from '../../pipeline/erasing/erasures';
import {
  isAccountKey,
  isNaturalPointer,
  markedText,
  pointerOf,
  signedText,
  WAY_POINTER_STATE,
  type Field,
} from '../../pipeline/field';
import type { Operator } from '../../pipeline/operator';
import type { Origin } from '../../pipeline/origin';
import type { Pipeline } from '../../pipeline/pipeline';
import { effectOf, effectOfStored } from '../../pipeline/records/kinds';
import { isSlot, issuerOfEnded } from '../../pipeline/records';
import type { Judgement, VerifiedWrite } from '../../pipeline/verdict';
import { stockWouldTake } from '../../pipeline/way-pointers';
import { locate } from '../../policy/location';
import { asRefusal, refuse } from '../../support/errors';
import type { Connections } from '../connections/connections';
import type { Refusal } from '../events';
import type { Settings } from '../options';
import type { Certainty } from '../reads/certainty';
import type { Watches } from '../records/watches';
import { guardianOf, isForgotten, type GraphContents } from '../wire/graph';
import { readLiveGraph } from '../wire/live-graph';
import type { Admitted } from './admitted';
import { aheadOfTime } from './dated-ahead';
import type { HostChecks } from './keeper';

export const NOT_LOGGED_IN = 'Unverified data. Nobody is logged in. Call gun.user().auth first.';

/** Who makes a put, with what right, and when. */
export interface Author {
  pair?: KeyPair;
  cert?: unknown;
  now: number;
  /** Each `null` closes its place for good. */
  erases?: boolean;
}

const mayBeSigned = (value: unknown): boolean =>
  typeof value === 'string' && value.startsWith('{"') && value.includes('"~":"');

export class Signer {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly signatures: Signatures,
    private readonly watches: Watches,
    private readonly certainty: Certainty,
    private readonly connections: Connections,
    private readonly host: HostChecks,
    private readonly settings: Pick<Settings, 'limits'>,
    private readonly operator?: Operator,
  ) {}

  /** The contents of a put that this process makes, held to its limits. */
  read(graph: unknown): GraphContents {
    return readLiveGraph(graph, this.settings.limits);
  }

  async sign(fields: readonly Field[], author: Author): Promise<Admitted[] | Refusal> {
    const wanted = fields.filter(
      (field) => !isForgotten(field, author.now) && !this.#isOwnersPointer(field, fields, author),
    );
    const held = await this.host.look(wanted);
    for (const field of author.erases ? [] : wanted) {
      const erasure = erasureOver(field, held);
      if (erasure) return { soul: field.soul, key: field.key, error: erasedError(erasure) };
    }
    const results = await Promise.all(wanted.map((field) => this.#prepare(field, author)));
    const admitted: Admitted[] = [];
    let refusal: Refusal | undefined;
    results.forEach((result, at) => {
      if (!('error' in result)) admitted.push(result);
      // The refusal of the data says more than that of a pointer on the way to it.
      else if (!refusal || !isNaturalPointer(wanted[at]!, wanted[at]!.value)) refusal = result;
    });
    if (refusal) return refusal;
    for (const field of admitted)
      if (field.write) void this.certainty.expect(field, field.write.owner, undefined);
    return admitted;
  }

  /** A nested put repeats the pointers that it followed. Signed anew, the owner's pointer would stand or fall with this writer. */
  #isOwnersPointer(field: Field, fields: readonly Field[], { pair }: Author): boolean {
    const target = pointerOf(field.value);
    if (!target || isNaturalPointer(field, field.value)) return false;
    const owner = guardianOf(field.soul);
    return (
      Boolean(owner) &&
      owner !== pair?.pub &&
      pointerOf(this.watches.valueOf(field.soul, field.key)) === target &&
      fields.some(({ soul }) => soul === target)
    );
  }

  /** Judges one field, and signs it if it passes. */
  async #prepare(field: Field, { pair, cert, now, erases }: Author): Promise<Admitted | Refusal> {
    const { pipeline, operator } = this;
    const { soul, key, value } = field;
    try {
      const owner = guardianOf(soul);
      if (!owner) {
        if (this.host.checksPublic(soul)) await this.host.checkPublic(field);
        return field;
      }
      if (issuerOfEnded(soul))
        refuse('malformed', 'The plugin writes this node itself. Put null in the slot instead.');
      operator?.screen(field, owner);
      const rules = operator && ((write: VerifiedWrite) => operator.vet(field, write, false));
      const ahead = field.state > now ? this.#aheadOfTime(field, { pair, now, erases }) : undefined;
      const timing = ahead && 'ahead';
      const judge = (origin: Origin): Promise<Judgement> =>
        pipeline.judge(field, owner, { now, origin, rules, horizon: ahead?.horizon });
      const canSign = pair !== undefined && (pair.pub === owner || Boolean(cert));

      // An envelope that is valid as it stands is kept, as in SEA. So is the account's unsigned key.
      if (mayBeSigned(value) || isAccountKey(field, owner)) {
        const asItStands = await judge({ source: 'local', carrier: 'put' });
        if (asItStands.ok && !asItStands.write.wayPointer)
          return { ...field, write: asItStands.write, timing };
        if (!asItStands.ok && (!canSign || isAccountKey(field, owner))) return { ...asItStands, soul, key };
      }
      if (!pair) refuse('not-logged-in', NOT_LOGGED_IN);
      if (!canSign) noCertificate();
      checkValueSize(value, this.settings.limits);

      const chain = pair.pub === owner ? undefined : pipeline.certificates.parse(certificateText(cert));
      const judgement = await judge({ source: 'draft', claim: { value, writer: pair.pub, chain, erases } });
      if (!judgement.ok) return { ...judgement, soul, key };
      if (isSlot(field, owner)) await this.watches.open({ soul })?.reading;
      return { ...(await this.#seal(field, judgement.write, pair)), timing };
    } catch (thrown) {
      return { soul, key, error: asRefusal(thrown) };
    }
  }

  #aheadOfTime(field: Field, { pair, now, erases }: Author): ReturnType<typeof aheadOfTime> {
    const { watches } = this;
    const draft = { value: field.value, writer: pair?.pub, erases };
    const effect = mayBeSigned(field.value)
      ? effectOfStored(field, watches)
      : effectOf(field, draft, watches);
    return aheadOfTime(field, effect, 'local', watches, watches, now);
  }

  async #seal(field: Field, write: VerifiedWrite, pair: KeyPair): Promise<Admitted> {
    const isUndated = await this.#needsNoDate(field, write);
    const dated = { ...field, state: isUndated ? WAY_POINTER_STATE : field.state };
    const signature = await this.signatures.sign(signedText(dated, JSON.stringify(field.value)), pair);
    const certified = write.grant && { writer: pair.pub, wire: write.grant.wire };
    const mark = write.erases ? await this.signatures.sign(markedText(dated), pair) : undefined;
    return { ...dated, value: seal(field.value, signature, certified, mark), write };
  }

  async #needsNoDate(field: Field, write: VerifiedWrite): Promise<boolean> {
    if (write.wayPointer) return write.wayPointer === 'fills' || !(await this.#mayBeCleared(field));
    return (
      this.#repeatsOwnersWay(field, write) &&
      !(await this.#mayBeCleared(field)) &&
      this.#repeatsOwnersWay(field, write)
    );
  }

  /** Stock readers follow the owner's pointer, and could not follow this writer's. */
  #repeatsOwnersWay({ soul, key, value }: Field, { grant, owner, writer }: VerifiedWrite): boolean {
    const { watches } = this;
    if (!grant || !isNaturalPointer({ soul, key }, value) || stockWouldTake(grant, locate(soul, key), writer))
      return false;
    return (
      watches.writerOf(soul, key) === owner && pointerOf(watches.valueOf(soul, key)) === pointerOf(value)
    );
  }

  /** A way pointer needs a real date only to bring back a parent that is `null`, here or at a relay that is out of reach. */
  async #mayBeCleared({ soul, key, value }: Field): Promise<boolean> {
    const { watches, connections } = this;
    try {
      await watches.watch(soul, key);
    } catch {
      // What is at hand decides.
    }
    const held = watches.valueOf(soul, key);
    const isOffline = connections.named.size > 0 && !connections.trusted().length;
    return held === null || (isOffline && (held === undefined || pointerOf(held) === pointerOf(value)));
  }
}
