/** The pipeline without a GUN instance, with its verdict laid out stage by stage. */
import { describeLink, withIds, type LinkInfo } from '../certificate/inspect';
import { publicKeyOf, timeOf } from '../certificate/issue';
import { certificateText } from '../certificate/parse';
import type { Action, CertificateInput, Chain, Someone } from '../certificate/types';
import type { Signatures } from '../crypto/signatures';
import { groupOf, isPath, locationAt, ownerOf } from '../policy/location';
import { asRefusal, refuse, type Code } from '../support/errors';
import { isNumber, isRecord, listOf } from '../support/json';
import { DEFAULT_LIMITS } from '../support/limits';
import { withKnownKeys } from '../support/names';
import { isErasure, seal, type Claim } from './envelope';
import { erasablePlace, erasedError, erasureOver } from './erasing/erasures';
import { isValue, type Field, type Value } from './field';
import { DEFAULT_GRACE, DEFAULT_MAX_DRIFT, Pipeline } from './pipeline';
import { isProtectable } from './read';
import { endedCopy, isSlot, Reading, type Records } from './records';
import { markKeyOf } from './records/invitation-marks';
import { objectionToLive } from './records/standing-check';
import { checkCertificant, checkInlineBlocks, checkPolicy, checkTime } from './stages';
import { STAGES, type Judgement, type Stage } from './verdict';

/** A write, a read or an erasure that has not been made yet. */
export interface CheckRequest {
  /** Default: `'write'`. A read is judged as if the place were protected. */
  action?: Action | 'erase';
  cert?: CertificateInput;
  owner: Someone;
  /** Who writes, reads or erases. */
  writer: Someone;
  /** The field's location below the owner, such as `inbox/first`. */
  path: string;
  /** The value, for `fields` and `frozen` rules. Without it, only the place is judged. */
  value?: Value;
  /** The keys in each of the owner's groups. A group that is left out is empty. */
  groups?: Readonly<Record<string, readonly Someone[]>>;
  /** When the write is made. Default: now. */
  at?: number | string | Date;
}

/** A field that a graph holds, with its plain value. */
export interface HeldField extends Field {
  /** The field is an erasure. Its value is `null`. */
  erases?: boolean;
}

/** A signed field, as it travels on the wire. */
export interface CheckFieldRequest extends Field {
  /** The judging peer's clock. Default: now. */
  at?: number | string | Date;
  /** Judge it at its signed date alone, as data from storage or a trusted peer is. */
  history?: boolean;
  /** What the graph holds, with plain values: the groups, blocklists, revocations and erasures to apply. */
  records?: readonly HeldField[];
}

/** The answer of `check` and `checkField`. */
export interface Verdict {
  ok: boolean;
  /** For a refusal: its code, the text that `ack.err` would have, and the stage that refused. */
  code?: Code;
  message?: string;
  stage?: Stage;
  /** Every stage in order. A stage is skipped after a refusal, or when it has nothing to look at. */
  stages: { stage: Stage; outcome: 'pass' | 'fail' | 'skip' }[];
  /** Each link of the certificate, root first, if it could be read. */
  links: LinkInfo[];
}

interface Read {
  owner: string;
  reader: string;
  path: string;
  now: number;
  /** The groups' entries. */
  facts: readonly Field[];
}

const GRANT_STAGES = STAGES.slice(STAGES.indexOf('certificate'));

function isField(given: unknown): given is HeldField {
  return (
    isRecord(given) &&
    typeof given.soul === 'string' &&
    typeof given.key === 'string' &&
    isNumber(given.state) &&
    isValue(given.value)
  );
}

function entriesOf(groups: unknown, owner: string): Field[] {
  if (!isRecord(groups)) refuse('malformed', 'Give "groups" as an object such as { members: [key] }.');
  return Object.entries(groups).flatMap(([group, members]) => {
    const soul = `~${owner}/${groupOf(group)}`;
    return listOf(members).map((member) => ({
      soul,
      key: publicKeyOf(member, 'member'),
      state: 0,
      value: true,
    }));
  });
}

/** The erasure among some fields that closes a field's place. */
function erasureAmong(held: readonly HeldField[], field: Field): Field | undefined {
  const fieldAt = (soul: string, key: string): Field | undefined => {
    const found = held.find((each) => each.erases && each.soul === soul && each.key === key);
    return found && { ...found, value: seal(null, '', undefined, 'mark') };
  };
  return erasureOver(field, { fieldAt });
}

function fixedRecords(given: readonly HeldField[]): Records {
  const groups = new Set<string>();
  // A peer makes the lasting copy of each emptied slot that it sees.
  const copies = given.flatMap((field) => {
    const owner = ownerOf(field.soul);
    return owner && isSlot(field, owner) && field.value === null ? endedCopy(field, owner) : [];
  });
  const fields = [...given, ...copies].sort((a, b) => b.state - a.state);
  const find = (soul: string, key: string): Field | undefined =>
    fields.find((field) => field.soul === soul && field.key === key);
  return {
    watch: () => undefined,
    has: () => fields.length > 0,
    stateOf: (soul, key) => find(soul, key)?.state,
    valueOf: (soul, key) => find(soul, key)?.value,
    // Plain values do not say, so each counts as its owner's.
    writerOf: (soul, key) => find(soul, key) && ownerOf(soul),
    isErased: (soul, key) => given.some((field) => field.erases && field.soul === soul && field.key === key),
    isBlocklist: () => false,
    isGroup: (soul) => groups.has(soul),
    learn: (soul, kind) => void (kind === 'group' && groups.add(soul)),
  };
}

type Outcome = { ok: true } | Extract<Judgement, { ok: false }>;

function explain(judgement: Outcome, skipped: Stage[], links: LinkInfo[]): Verdict {
  const failed = judgement.ok ? STAGES.length : STAGES.indexOf(judgement.stage);
  const stages = STAGES.map((stage, index) => {
    const ran = index < failed && stage !== 'rules' && !skipped.includes(stage);
    return { stage, outcome: index === failed ? 'fail' : ran ? 'pass' : 'skip' } as const;
  });
  if (judgement.ok) return { ok: true, stages, links };
  return {
    ok: false,
    code: judgement.error.code,
    message: judgement.error.message,
    stage: judgement.stage,
    stages,
    links,
  };
}

export class Checker {
  readonly #plain: Pipeline;

  constructor(
    private readonly signatures: Signatures,
    private readonly clock: () => number,
  ) {
    this.#plain = this.#pipeline([]);
  }

  /** Rejects for a mistaken question. A bad certificate is not one: it gets a verdict. */
  async check(request: unknown): Promise<Verdict> {
    const {
      action = 'write',
      cert,
      path,
      at,
      value,
      groups,
      ...keys
    } = withKnownKeys(
      request,
      ['action', 'cert', 'owner', 'writer', 'path', 'at', 'value', 'groups'],
      'argument',
    );
    const [owner, writer] = [publicKeyOf(keys.owner, 'owner'), publicKeyOf(keys.writer, 'writer')];
    if (!isPath(path)) refuse('malformed', 'Give "path" as a location such as "inbox/first".');
    if (value !== undefined && !isValue(value)) refuse('malformed', 'Give "value" as a scalar or a pointer.');
    if (action !== 'write' && action !== 'read' && action !== 'erase')
      refuse('malformed', `Give "action" as 'write', 'read' or 'erase'.`);
    if (action !== 'write' && value !== undefined)
      refuse('malformed', 'Only a write has a "value". Leave it out.');
    const erased = action === 'erase' ? erasablePlace(owner, path) : undefined;
    const needsCertificate = writer !== owner && (action !== 'read' || isProtectable(path));
    const facts = groups === undefined ? [] : entriesOf(groups, owner);
    const now = timeOf(at, 'at') ?? this.clock();
    const skipped: Stage[] = [
      'envelope',
      'signature',
      'revocation',
      ...(needsCertificate ? [] : GRANT_STAGES),
    ];

    const claim: Claim = erased ? { value: null, writer, erases: true } : { value, writer };
    try {
      if (needsCertificate)
        claim.chain = this.#plain.certificates.parse(certificateText(cert ?? noCertificateTo(action)));
    } catch (thrown) {
      return explain({ ok: false, stage: 'certificate', error: asRefusal(thrown) }, skipped, []);
    }
    const links = claim.chain ? (await withIds(claim.chain.links, this.signatures)).map(describeLink) : [];
    if (action === 'read') {
      const read = { owner, reader: writer, path, now, facts };
      return explain(claim.chain ? await this.#judgeRead(claim.chain, read) : { ok: true }, skipped, links);
    }
    const place = locationAt(path);
    // An invitation's entry bears the invitation's date.
    const invitedAt = claim.chain?.links.find(({ invitesTo }) => invitesTo)?.issuedAt;
    const field = {
      soul: place.path ? `~${owner}/${place.path}` : `~${owner}`,
      key: erased?.key ?? place.key,
      state: invitedAt ?? now,
      value: null,
    };
    // `join` reserves an invitation for one use before it writes the entry.
    if (claim.chain?.links.some(({ once }) => once))
      facts.push({ ...field, key: markKeyOf(writer), value: field.key });
    // The grace is for a write on its way, and this one has not been made.
    const arrival = now + DEFAULT_GRACE;
    const pipeline = facts.length ? this.#pipeline(facts) : this.#plain;
    const judgement = await pipeline.judge(field, owner, {
      now: invitedAt ? arrival : now,
      origin: { source: 'draft', claim },
    });
    return explain(judgement, skipped, links);
  }

  async checkField(request: unknown): Promise<Verdict> {
    const known = ['soul', 'key', 'state', 'value', 'at', 'history', 'records'];
    const { at, history, records, ...field } = withKnownKeys(request, known, 'argument');
    const facts = listOf(records ?? []);
    if (!isField(field) || !facts.every(isField))
      refuse('malformed', 'Give each field a soul, key, state and value.');
    const owner = ownerOf(field.soul) ?? refuse('malformed', "Give a field of a user's graph.");
    const erasure = erasureAmong(facts, field);
    // To erase a closed place again is no fault.
    if (erasure && !isErasure(field))
      return explain({ ok: false, stage: 'envelope', error: erasedError(erasure) }, [], []);
    const pipeline = facts.length ? this.#pipeline(facts) : this.#plain;
    const terms = {
      now: timeOf(at, 'at') ?? this.clock(),
      origin: { source: history ? 'trusted' : 'peer', carrier: 'put' },
    } as const;
    const judgement = await pipeline.judge(field, owner, terms);
    const grant = judgement.ok ? judgement.write.grant : undefined;
    const links = grant ? grant.links.map(describeLink) : [];
    return explain(judgement, judgement.ok && !grant ? GRANT_STAGES : records ? [] : ['revocation'], links);
  }

  /** The stages that a relay applies to a reader of a field that is dated `now`, in the order of a verdict. */
  async #judgeRead(chain: Chain, { owner, reader: key, path, now, facts }: Read): Promise<Outcome> {
    const moment = { earliest: now, latest: now };
    let stage: Stage = 'certificate';
    try {
      const grant = await this.#plain.certificates.verify(chain, owner);
      stage = 'certificant';
      checkCertificant(grant, key);
      stage = 'time';
      checkTime(grant, moment);
      stage = 'policy';
      checkPolicy(grant, { action: 'read', key, location: locationAt(path), moment, naturalPointer: false });
      stage = 'blocklist';
      checkInlineBlocks(grant, key, 'read');
      const objection = objectionToLive({ grant, key, action: 'read' }, new Reading(fixedRecords(facts)));
      return objection ? { ok: false, ...objection } : { ok: true };
    } catch (thrown) {
      return { ok: false, stage, error: asRefusal(thrown) };
    }
  }

  #pipeline(records: readonly HeldField[]): Pipeline {
    const settings = { limits: DEFAULT_LIMITS, grace: DEFAULT_GRACE, maxDrift: DEFAULT_MAX_DRIFT };
    return new Pipeline(this.signatures, fixedRecords(records), settings);
  }
}

function noCertificateTo(action: Action | 'erase'): never {
  if (action !== 'read') noCertificate();
  refuse('no-certificate', 'To read protected data, pass { cert } from its owner, with a read policy.');
}

export function noCertificate(): never {
  refuse(
    'no-certificate',
    "Unverified data. To write in another user's graph, pass { cert } from its owner.",
  );
}
