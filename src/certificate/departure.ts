/** The link by which a member leaves a group. It hangs from a link of the owner's that names the group, and gives no right. */
import type { KeyPair, Signatures } from '../crypto/signatures';
import { canonical } from '../support/json';
import { DEFAULT_LIMITS } from '../support/limits';
import { bindingTo } from './identify';
import { rawLinks } from './parse';
import type { Grant, Link } from './types';

/** The group that a link is issued to, or invites to. */
export function groupNamedBy({ group, invitesTo }: Link): string | undefined {
  return group ?? invitesTo;
}

/** `soul` is the node of the group that the first link of `proof` names. */
export async function issueDeparture(
  proof: Grant,
  soul: string,
  member: KeyPair,
  signatures: Signatures,
  now: number,
): Promise<string> {
  const p = await bindingTo(proof.links[0]!, signatures);
  const body = canonical({ a: member.pub, c: member.pub, d: false, i: now, l: soul, p, v: 3 });
  const root = JSON.stringify(rawLinks(proof.wire, DEFAULT_LIMITS)[0]);
  return `SEA{"m":${body},"p":[${root}],"s":"${await signatures.sign(body, member)}"}`;
}
