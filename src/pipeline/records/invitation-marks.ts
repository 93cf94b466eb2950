/**
 * An invitation's mark lies in its group's node, so that whoever may remove members may write it. `false` ends the
 * invitation. One for a single use is marked with its joiner's key first, and then admits that key alone.
 */
import type { Grant, Link } from '../../certificate/types';
import { holderOf } from '../../certificate/verify';
import { isPublicKey } from '../../crypto/signatures';
import { refuse } from '../../support/errors';
import type { Field } from '../field';
import type { Reading } from '../records';

const PREFIX = 'certify-invitation:';

/** The key of the mark of the invitation that was issued to `holder`. */
export function markKeyOf(holder: string): string {
  return PREFIX + holder;
}

export function isMarkKey(key: string): boolean {
  return key.startsWith(PREFIX) && isPublicKey(key.slice(PREFIX.length));
}

/** Whether a field reserves an invitation for the key that is its value. */
export function isReservation(invitation: Link | undefined, field: Field, value: unknown): value is string {
  const [holder] = invitation?.once ? invitation.certificants : [];
  return holder !== undefined && field.key === markKeyOf(holder) && isPublicKey(value);
}

/** Else a moderator who may only add could undo the end of an invitation, or reserve another's. */
export function checkMark(grant: Grant, field: Field, writer: string, value: unknown): void {
  if (!isMarkKey(field.key) || value === false) return;
  const invitation = grant.links.find((link) => link.invitesTo);
  if (isReservation(invitation, field, value) && field.key === markKeyOf(writer)) return;
  refuse('outside-policy', "Certificate verification fail. This key marks an invitation's end. Use revoke.");
}

export const USED = 'The invitation was revoked, or was for one use and has been used. Ask for a new one.';

/** For a live use alone: an entry bears the invitation's date, so history cannot say whether it came before the mark. */
export function checkInvitationIsOpen(
  grant: Grant,
  writer: string,
  joining: { key: string; isEntry: boolean } | undefined,
  reading: Reading,
): void {
  const index = grant.links.findIndex((link) => link.invitesTo);
  if (index < 0) return;
  const { invitesTo, issuer, once } = grant.links[index]!;
  const { soul, isErased } = reading.findGroup(invitesTo!, grant.owner, grant, issuer);
  // If only the pointer to the group has gone, its node is open and its marks are out of sight.
  if (isErased) refuse('revoked', "The invitation's group was erased. Ask for an invitation to another.");
  const key = markKeyOf(holderOf(grant, index, writer));
  if (soul) reading.watch(soul, key, grant);
  const mark = soul && reading.records.valueOf(soul, key);
  if (mark !== undefined && mark !== joining?.key) refuse('revoked', USED);
  if (mark === undefined && once && joining?.isEntry)
    refuse(
      'outside-policy',
      'Certificate verification fail. Reserve an invitation for one use first. Use join.',
    );
}
