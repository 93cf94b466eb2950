/** The stages that depend on the records. Writes, reads and a cluster's commit all ask here. */
import type { Action, Grant } from '../../certificate/types';
import { asRefusal, type CertifyError } from '../../support/errors';
import type { Field } from '../field';
import { checkInvitation } from '../format2/invitations';
import type { Reading } from '../records';
import * as stages from '../stages';
import { standingOf, type Standing, type Validity } from '../standing';
import type { Stage } from '../verdict';
import { checkIsMember, isDeparture } from './departures';
import { checkInvitationIsOpen } from './invitation-marks';

/** A key that uses a grant: to write one field, or for whatever else the action allows. */
export interface Use {
  grant: Grant;
  key: string;
  action: Action;
  write?: { field: Field; value: unknown };
}

/** The key that an invitation is adding to its group: by its entry, or by the reservation before that. */
interface Joiner {
  key: string;
  isEntry: boolean;
  standing: Standing;
}

export interface Objection {
  stage: Stage;
  error: CertifyError;
}

/** Anything that the records hold against a live use refuses it. Valid once `reading` has loaded. */
export function objectionToLive(use: Use, reading: Reading): Objection | undefined {
  const { grant, key, action, write } = use;
  const standing = standingOf(grant, key, action, reading);
  const joining = write && !isDeparture(grant) ? checkInvitation(grant, write.field, write.value) : undefined;
  const joiner = joining
    ? {
        key: joining,
        isEntry: joining === write?.field.key,
        standing: standingOf(grant, joining, action, reading),
      }
    : undefined;
  return objectionTo(use, standing, joiner) ?? objectionToChangeOfGroup(use, joiner, reading);
}

/** Joining and leaving depend on what the group's node holds at present. */
function objectionToChangeOfGroup(
  { grant, key, write }: Use,
  joiner: Joiner | undefined,
  reading: Reading,
): Objection | undefined {
  try {
    if (isDeparture(grant)) checkIsMember(grant, write?.field, reading);
    // A way pointer comes with an entry or a reservation, which has the say.
    else if (joiner ?? !write) checkInvitationIsOpen(grant, key, joiner, reading);
    return undefined;
  } catch (thrown) {
    return { stage: isDeparture(grant) ? 'certificant' : 'revocation', error: asRefusal(thrown) };
  }
}

/** History is refused only for what makes it void. */
export function objectionToHistory(use: Use, standing: Standing, validity: Validity): Objection | undefined {
  const { lists, memberships, blocked, outsider, endedAt, removedAt } = standing;
  return objectionTo(use, {
    lists,
    memberships,
    blocked: validity === 'blocked' ? blocked : undefined,
    outsider: validity === 'outsider' ? outsider : undefined,
    endedAt: validity === 'revoked' ? endedAt : undefined,
    removedAt: validity === 'removed' ? removedAt : undefined,
  });
}

function objectionTo(
  { grant, key, action, write }: Use,
  standing: Standing,
  joiner?: Joiner,
): Objection | undefined {
  let stage: Stage = 'blocklist';
  try {
    stages.checkListsExist(standing);
    stages.checkGraphBlocks(standing);
    if (write) {
      stages.checkLiftsNoOwnBlock(grant, write.field, { writer: key, value: write.value }, standing);
      stages.checkLeavesOwnEntry(write.field, standing);
    }
    if (joiner) {
      stages.checkInlineBlocks(grant, joiner.key, action);
      stages.checkGraphBlocks(joiner.standing);
    }

    stage = 'certificant';
    stages.checkMembership(standing);

    stage = 'revocation';
    stages.checkRevocation(standing);
    stages.checkRemoval(standing);
    return undefined;
  } catch (thrown) {
    return { stage, error: asRefusal(thrown) };
  }
}
