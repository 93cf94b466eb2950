/** A member's own removal from a group: the one write that its writer needs no right for. */
import { groupNamedBy } from '../../certificate/departure';
import { lastOf } from '../../certificate/parse';
import type { Grant } from '../../certificate/types';
import { quote, refuse } from '../../support/errors';
import type { Field } from '../field';
import type { Reading } from '../records';

export function isDeparture(grant: Grant): boolean {
  return lastOf(grant).leaves !== undefined;
}

/** Stands in for the policy. */
export function checkDeparture(grant: Grant, { soul, key }: Field, writer: string, value: unknown): void {
  const { leaves, issuer } = lastOf(grant);
  if (soul === leaves && key === writer && writer === issuer && value === false) return;
  refuse(
    'outside-policy',
    "Certificate verification fail. Leaving only sets the member's own entry to false.",
  );
}

/** If Bob could date his leaving a year back, he would withdraw a year of his posts, and of his bans as a moderator. */
export function checkIsRecent({ state }: Field, earliest: number): void {
  if (state < earliest) refuse('expired', 'The request to leave the group arrived too late. Leave again.');
}

/** The group's path, and whether the departure is for the node that the path leads to. */
export function groupLeftBy(grant: Grant, reading: Reading): { group: string; isItsNode: boolean } {
  const group = groupNamedBy(grant.links[0]!)!;
  return { group, isItsNode: reading.group(group, grant.owner, grant, grant.owner) === lastOf(grant).leaves };
}

/** Else a stranger could store an entry, and a removed key could move the date of its removal. */
export function checkIsMember(grant: Grant, field: Field | undefined, reading: Reading): void {
  if (!field)
    refuse('outside-policy', 'This certificate only leaves a group. Use the one that it hangs from.');
  const { soul, key, state } = field;
  const { records } = reading;
  reading.watch(soul, key, grant, grant.owner);
  const isRepeated = records.stateOf(soul, key) === state && records.writerOf(soul, key) === key;
  const knowledge = records.knowledgeOf?.(soul, key);
  if (records.valueOf(soul, key) === true || isRepeated || knowledge === 'withheld') return;
  const group = quote(groupNamedBy(grant.links[0]!)!);
  if (knowledge === 'unanswered')
    refuse('unavailable', `No relay has said yet whether ${key} is in the group ${group}. Try again.`);
  refuse('not-certificant', `${key} is not in the group ${group}, so there is nothing to leave.`);
}
