/** The stages that compare a verified grant with an act. Each returns, or throws its refusal. */
import { lastOf, names } from '../certificate/parse';
import type { Action, Grant } from '../certificate/types';
import { holderOf } from '../certificate/verify';
import type { Rule } from '../policy/compile';
import { isWithin, locationAt, type Location } from '../policy/location';
import { covers, isOpenAt, leadsBelow, ownPlace, type Moment } from '../policy/match';
import { MAX_STAR_LENGTH, patternFor } from '../policy/path-pattern';
import { dateText, quote, refuse } from '../support/errors';
import type { Field } from './field';
import { objectionOf, type Content } from './format2/values';
import { isBan } from './records/kinds';
import { REVOKED_PATH } from './records';
import { findFrom, type Standing } from './standing';
import type { VerifiedWrite } from './verdict';

/** Someone writing or reading one field. */
export interface Act {
  action: Action;
  key: string;
  location: Location;
  moment: Moment;
  /** Whether the value is a pointer to the field's own natural soul. */
  naturalPointer: boolean;
  /** Without it, only the place is judged. */
  content?: Content;
  /** The write closes its place for good. */
  erases?: boolean;
}

const inLink = ({ links }: Grant, index: number): string => (links.length > 1 ? ` (link ${index + 1})` : '');

export function checkDrift(date: number, latest: number): void {
  if (date > latest)
    refuse('future-dated', `The write is dated ${dateText(date)}. Correct the writer's clock.`);
}

export function checkSigned(isSigned: boolean): void {
  if (isSigned) return;
  refuse('bad-signature', "Unverified data. The signature is not the writer's. Write it again with put.");
}

export function checkCertificant(grant: Grant, key: string): void {
  if (names(lastOf(grant), key)) return;
  refuse('not-certificant', `The certificate was not issued to ${key}. Log in as its certificant.`);
}

export function checkTime(grant: Grant, { earliest, latest }: Moment): void {
  grant.links.forEach(({ expiry, notBefore }, index) => {
    if (expiry !== undefined && latest > expiry) {
      refuse(
        'expired',
        `Certificate expired. It ended at ${dateText(expiry)}${inLink(grant, index)}. Ask for a new one.`,
      );
    }
    if (notBefore !== undefined && earliest < notBefore) {
      refuse(
        'not-yet-valid',
        `The certificate starts at ${dateText(notBefore)}${inLink(grant, index)}. Wait until then.`,
      );
    }
  });
}

/** Where the holder may go instead. */
function adviceFor(rules: Rule[], { key }: Location, holder: string): string {
  const patterns = rules.flatMap(({ places }) => (places ? quote(patternFor(places, holder)) : []));
  if (patterns.length) {
    const slash = key.includes('/') ? `The key ${quote(key)} has a slash, and cannot be two segments. ` : '';
    const some = patterns.slice(0, 3).join(' or ');
    return `${slash}Use a place such as ${some}, where * is one segment of up to ${MAX_STAR_LENGTH} characters`;
  }
  const own = rules.find((rule) => rule.own && rule.own !== '*')?.own;
  return own ? `Your own place is ${quote(ownPlace(own, holder))}` : 'Ask for a certificate that does';
}

export function outsidePolicy(all: Rule[], { action, location }: Act, holder: string, link: string): never {
  const rules = all.filter((rule) => rule.erase !== 'only');
  if (all.some((rule) => rule.erase === 'only' && covers(rule, location, holder))) {
    const what = `The rule${link} for ${quote(location.full)} has erase: 'only'`;
    refuse('outside-policy', `Certificate verification fail. ${what}. Call erase, or ask for a write rule.`);
  }
  if (rules.some((rule) => rule.containsKey && covers({ ...rule, containsKey: false }, location, holder))) {
    if (!location.full.includes(holder)) {
      const place = `Path ${quote(location.path)} or key ${quote(location.key)}`;
      refuse('outside-policy', `${place} must contain string "${holder}".`);
    }
  }
  const what = `No ${action} rule${link} covers ${quote(location.full)}`;
  const when = rules.some((rule) => covers(rule, location, holder)) ? ' at this time' : '';
  const fix = when ? 'Ask for a certificate that does' : adviceFor(rules, location, holder);
  refuse('outside-policy', `Certificate verification fail. ${what}${when}. ${fix}.`);
}

/**
 * Every link must let its holder erase the location, however it is spelled. Closed `fields` bound an item's erasures as
 * they do its values.
 */
function checkMayErase(grant: Grant, { location: spelled, moment, key }: Act): void {
  const location = locationAt(spelled.full);
  grant.links.forEach(({ write }, index) => {
    const holder = holderOf(grant, index, key);
    const allows = (rule: Rule): boolean =>
      isOpenAt(rule, moment) && covers(rule, location, holder) && !objectionOf(rule, location, holder);
    if (write.rules.some((rule) => rule.erase && allows(rule))) return;
    const what = `No rule with erase: true${inLink(grant, index)} covers ${quote(location.full)}`;
    refuse('outside-policy', `Certificate verification fail. ${what}. Put null, or ask for such a rule.`);
  });
}

/** Every link must cover the field, or have it as a way pointer. Returns whether it is only a way pointer. */
export function checkPolicy(grant: Grant, act: Act): boolean {
  const { action, location, moment, content } = act;
  if (action === 'write' && isWithin(location.path, REVOKED_PATH)) {
    refuse('outside-policy', 'Certificate verification fail. Only the issuer can write a revocation.');
  }
  if (act.erases) {
    checkMayErase(grant, act);
    return false;
  }
  let wayPointer = false;
  grant.links.forEach((link, index) => {
    const { rules } = link[action];
    const holder = holderOf(grant, index, act.key);
    let objection: string | undefined;
    let isOnTheWay = false;
    for (const rule of rules) {
      if (rule.erase === 'only' || !isOpenAt(rule, moment)) continue;
      if (covers(rule, location, holder)) {
        const found = objectionOf(rule, location, holder, content);
        if (!found) return;
        objection ??= found;
        // `fields` has had its say on pointers. Frozen entries hang from way pointers, which replace nothing.
        if (!rule.frozen) continue;
      }
      isOnTheWay ||= act.naturalPointer && leadsBelow(rule, location, holder);
    }
    wayPointer = true;
    if (isOnTheWay) return;
    if (objection)
      refuse('outside-policy', `Certificate verification fail${inLink(grant, index)}. ${objection}.`);
    outsidePolicy(rules, act, holder, inLink(grant, index));
  });
  return wayPointer;
}

function blocked(key: string): never {
  refuse('blocked', `Certificant ${key} blocked. Ask the issuer to lift the block.`);
}

export function checkInlineBlocks(grant: Grant, key: string, action: Action): void {
  grant.links.forEach((link, index) => {
    const { blockedKeys } = link[action];
    const found = blockedKeys.size && findFrom(grant, index, key, (holder) => blockedKeys.has(holder));
    if (found) blocked(found);
  });
}

/** Else a ban and its lifting would each void the other, and peers would differ by which they heard first. */
export function checkLiftsNoOwnBlock(
  grant: Grant,
  { soul, key }: Field,
  { writer, value }: Pick<VerifiedWrite, 'writer' | 'value'>,
  { lists }: Standing,
): void {
  if (isBan(value) || !lists.includes(soul) || !findFrom(grant, 0, writer, (holder) => holder === key))
    return;
  refuse('outside-policy', 'Certificate verification fail. Nobody can lift their own block. Ask the issuer.');
}

/** Else an entry would stand or fall by itself. */
export function checkLeavesOwnEntry({ soul, key }: Field, { memberships }: Standing): void {
  if (!memberships.some((entry) => entry.soul === soul && entry.key === key)) return;
  refuse(
    'outside-policy',
    "Certificate verification fail. A group's certificate cannot change its holder's own entry. Ask the owner.",
  );
}

export function checkMembership({ outsider }: Standing): void {
  if (!outsider) return;
  const { key, group, isUnanswered } = outsider;
  if (isUnanswered)
    refuse('unavailable', `No relay has said yet whether ${key} is in the group ${quote(group)}. Try again.`);
  refuse('not-certificant', `${key} is not in the group ${quote(group)}. Ask for an invitation.`);
}

export function removed(date: number): never {
  refuse('revoked', `The key was removed from the group at ${dateText(date)}. Ask to be added again.`);
}

export function checkRemoval({ removedAt }: Standing): void {
  if (removedAt !== undefined) removed(removedAt);
}

export function checkListsExist({ erasedList }: Standing): void {
  if (erasedList === undefined) return;
  refuse('revoked', `The certificate depends on ${quote(erasedList)}, which was erased. Ask for a new one.`);
}

export function checkGraphBlocks(standing: Standing): void {
  if (standing.blocked) blocked(standing.blocked);
  if (standing.unchecked)
    refuse(
      'unavailable',
      `No relay has said whether ${standing.unchecked} is blocked. Try again, or use the owner's relay.`,
    );
}

export function checkRevocation({ endedAt }: Standing): void {
  if (endedAt === undefined) return;
  refuse('revoked', `The certificate was revoked at ${dateText(endedAt)}. Ask for a new one.`);
}
