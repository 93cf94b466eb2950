/** What an invitation adds to its policy: it makes entries of a group, which lose to any later removal. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { refuse } from '../../support/errors';
import type { Field } from '../field';
import { isUndatedWayPointer } from '../way-pointers';

/**
 * The entry bears the invitation's date, so GUN's own conflict rule keeps a removed key out, in any order of arrival.
 * Returns whether the field is such an entry.
 */
export function checkInvitation({ links, owner }: Grant, field: Field, value: unknown): boolean {
  const invitation = links.find((link) => link.invitesTo);
  if (!invitation) return false;
  const isInGraph = field.soul === `~${owner}` || field.soul.startsWith(`~${owner}/`);
  if (isInGraph && isUndatedWayPointer(field, value)) return false;
  if (isInGraph && isPublicKey(field.key) && value === true && field.state === invitation.issuedAt)
    return true;
  refuse(
    'outside-policy',
    "Certificate verification fail. An invitation only adds a key to its group, at the invitation's date. Use join.",
  );
}
