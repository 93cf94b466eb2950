/** What an invitation adds to its policy: it makes entries of a group, which lose to any later removal. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { refuse } from '../../support/errors';
import type { Field } from '../field';
import { isReservation } from '../records/invitation-marks';
import { isUndatedWayPointer } from '../way-pointers';

/**
 * The entry bears the invitation's date, so GUN's own conflict rule keeps a removed key out, in any order of arrival.
 * Returns the key that is joining, if the field is such an entry or the reservation before it.
 */
export function checkInvitation({ links, owner }: Grant, field: Field, value: unknown): string | undefined {
  const invitation = links.find((link) => link.invitesTo);
  if (!invitation) return undefined;
  const isInGraph = field.soul === `~${owner}` || field.soul.startsWith(`~${owner}/`);
  if (isInGraph && isUndatedWayPointer(field, value)) return undefined;
  if (isInGraph && field.state === invitation.issuedAt) {
    if (isPublicKey(field.key) && value === true) return field.key;
    if (isReservation(invitation, field, value)) return value;
  }
  refuse(
    'outside-policy',
    "Certificate verification fail. An invitation only adds a key to its group, at the invitation's date. Use join.",
  );
}
