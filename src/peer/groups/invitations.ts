/** Makes and ends invitations, and turns one into a group's entry. */
import { isCertificateId } from '../../certificate/identify';
import { issue } from '../../certificate/issue';
import { certificateText, lastOf } from '../../certificate/parse';
import { damagedToken, withoutToken, writeToken, type Invitation } from '../../certificate/token';
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { KeyPair, Signatures } from '../../crypto/signatures';
import { noCertificate } from '../../pipeline/check';
import type { Field } from '../../pipeline/field';
import { checkUsable } from '../../pipeline/read';
import { Reading, whenLoaded, type Records } from '../../pipeline/records';
import { markKeyOf, USED } from '../../pipeline/records/invitation-marks';
import { checkGraphBlocks, checkPolicy, removed } from '../../pipeline/stages';
import { standingOf } from '../../pipeline/standing';
import { locate, pathOf } from '../../policy/location';
import { asRefusal, refuse, warn } from '../../support/errors';
import type { Clock } from '../host';
import type { RecordWriter } from '../records/record-writer';

export interface InvitationTerms {
  owner: string;
  group: string;
  issuer: KeyPair;
  /** The issuer's right to add keys, if the issuer is not the owner. */
  cert?: unknown;
  expiry: unknown;
  block?: unknown;
  once?: unknown;
}

export class Invitations {
  constructor(
    private readonly writer: RecordWriter,
    private readonly records: Records,
    private readonly certificates: Certificates,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
    private readonly newPair: () => Promise<KeyPair>,
  ) {}

  async invite({
    owner,
    group,
    issuer,
    cert,
    expiry,
    block,
    once = false,
  }: InvitationTerms): Promise<string> {
    if (typeof once !== 'boolean') refuse('malformed', 'Give "once" as true or false.');
    if (expiry === undefined || expiry === null)
      refuse('malformed', 'Give the invitation an "expiry", as a Date or as milliseconds since 1970.');
    const [soul, pair] = await Promise.all([this.writer.group(owner, group), this.newPair()]);
    const parent = issuer.pub === owner ? undefined : (cert ?? noCertificate());
    const now = this.clock.now();
    if (parent) {
      const grant = await this.#verify(parent, owner);
      await checkUsable(this.records, grant, issuer.pub, 'write', now);
      checkPolicy(grant, {
        action: 'write',
        key: issuer.pub,
        location: locate(soul, pair.pub),
        moment: { earliest: now, latest: now },
        naturalPointer: false,
        content: { place: { soul, key: pair.pub }, value: true, isHashed: false },
      });
    }
    const request = {
      certificants: pair.pub,
      policy: { '#': pathOf(soul), fields: { '*': { const: true } } },
      authority: issuer,
      options: { expiry, block, parent, delegate: false },
      invitesTo: group,
      ...(once && ({ once, format: 3 } as const)),
    };
    const { certificate, warnings } = await issue(request, this.signatures, now);
    if (warnings.length) warn(warnings.join('\n'));
    return writeToken({ owner, pair, cert: certificate as string });
  }

  /** The mark by which a moderator ends an invitation to one of `owner`'s groups. */
  async ending(owner: string, invitation: unknown): Promise<Field[]> {
    const grant = isCertificateId(invitation)
      ? undefined
      : await this.#verify(withoutToken(invitation), owner);
    const group = grant && lastOf(grant).invitesTo;
    if (!group)
      refuse(
        'malformed',
        'A moderator can end only an invitation. Pass its token or its certificate, not an id.',
      );
    const soul = await whenLoaded(this.records, (reading) =>
      reading.group(group, owner, grant, lastOf(grant).issuer),
    );
    const { certificants, issuedAt } = lastOf(grant);
    // An inviter's clock may be ahead, and a reservation bears the invitation's date.
    const state = Math.max(this.clock.now(), lastOf(grant).once ? issuedAt! + 0.01 : 0);
    const node = soul ?? (await this.writer.group(owner, group));
    return Array.from(certificants, (holder) => ({
      soul: node,
      key: markKeyOf(holder),
      value: false,
      state,
    }));
  }

  /** The puts that add a key, in order, for the invitation's own pair to sign. There are none if the key is a member already. */
  async joining({ owner, group, pair, cert }: Invitation, key: string): Promise<Field[][]> {
    const { records } = this;
    const checks = Promise.all([this.#verify(cert, owner), this.signatures.sign('', pair)]);
    const [grant] = await checks.catch(damagedToken);
    const { issuer, issuedAt, once } = lastOf(grant);
    const mark = markKeyOf(pair.pub);
    const isReservedForKey = (): boolean =>
      records.valueOf(new Reading(records).group(group, owner, grant, issuer) ?? '', mark) === key;
    await checkUsable(records, grant, pair.pub, 'write', this.clock.now()).catch((thrown: unknown) => {
      const { code } = asRefusal(thrown);
      // The key that has reserved the invitation may go on.
      if (code === 'revoked' && isReservedForKey()) return;
      if (code === 'expired') refuse(code, 'The invitation has expired. Ask for a new one.');
      if (code === 'revoked') refuse(code, once ? USED : 'The invitation was revoked. Ask for a new one.');
      throw thrown;
    });
    const standing = await whenLoaded(records, (reading) => {
      const soul = reading.group(group, owner, grant, issuer);
      // The certificate goes with the question, so that a relay answers it in a protected path too.
      if (soul) reading.watch(soul, key, grant, owner);
      return standingOf(grant, key, 'write', reading);
    });
    checkGraphBlocks(standing);

    const way = await this.writer.entry(owner, group, key, true);
    const entry = { ...way.pop()!, state: issuedAt! };
    if (records.valueOf(entry.soul, key) === true) return [];
    const removedAt = records.stateOf(entry.soul, key) ?? -Infinity;
    if (removedAt >= entry.state) removed(removedAt);
    const reservation = { ...entry, key: mark, value: key };
    return [...(once && !isReservedForKey() ? [[reservation]] : []), [...way, entry]];
  }

  #verify(cert: unknown, owner: string): Promise<Grant> {
    return this.certificates.verify(this.certificates.parse(certificateText(cert)), owner);
  }
}
