/** What the first role does to people. Each change is one put to the room's own node, which a relay takes whole or not at all. */
import { inspect, type Receipt } from '../../index';
import { flagOf, isPublicKey, oneOf, publicKeyOf, quote, refuse, withKeys } from '../arguments';
import type { Context } from '../context';
import type { Plan } from '../definition/definition';
import { INVITATION_MARK, type Part } from '../definition/layout';
import { MANAGING } from '../definition/policies';
import type { Author } from '../gun/instance';
import type { Values } from '../list';
import type { Ownership } from './ownership';
import { personAt, type Person } from './people';
import type { Roster } from './roster';

/** The fields to put, by part. `roles` has a node for each role. */
export type Change = Partial<Record<Part, Values>>;

/** What a token says of itself. Nothing has been verified. */
export async function readToken(
  { roles, layout, name }: Plan,
  token: unknown,
): Promise<{ room: string; role: string; key: string; expiry: number }> {
  const { links, write, certificants, expiry } = await inspect(token as string).catch(() =>
    refuse('malformed', 'The invitation is damaged. Copy all of it, or ask for a new one.'),
  );
  const group = (write as Values | null)?.['#'];
  const role = roles.find((each) => layout.groupOf(each) === group);
  if (!role)
    refuse(
      'malformed',
      `The invitation is not for a room of the kind ${quote(name)}, or not for one of its roles.`,
    );
  return { room: links[0]!.issuer!, role, key: (certificants as string[])[0]!, expiry: expiry! };
}

export class Managing {
  constructor(
    private readonly room: Context,
    private readonly roster: Roster,
    private readonly ownership: Ownership,
  ) {}

  async invite(givenRole: unknown, options: unknown): Promise<string> {
    const { instance, id, plan } = this.room;
    const role = oneOf(givenRole, plan.roles, 'the role');
    const given = withKeys(options, ['expiry', 'once'], "an invitation's options");
    const once = flagOf(given.once, '"once"');
    const token = await this.#asAdmin(role === plan.admin, (author) =>
      instance.certificates.invite(plan.layout.groupOf(role), {
        ...author,
        owner: id,
        expiry: given.expiry as number,
        once,
      }),
    );
    const { key, expiry } = await readToken(plan, token);
    await this.#change(false, { invitations: { [key]: { role, expiry, once } } });
    return token;
  }

  async revoke(given: unknown): Promise<Receipt> {
    const { id, plan } = this.room;
    const { room, role, key } = isPublicKey(given)
      ? await this.#invitationAt(given)
      : await readToken(plan, given);
    if (room !== id) refuse('malformed', 'The invitation is for another room.');
    const roles = { [role]: { [INVITATION_MARK + key]: false } };
    return this.#change(role === plan.admin, { roles, invitations: { [key]: null } });
  }

  async setRole(someone: unknown, givenRole: unknown): Promise<Receipt> {
    const { roles, admin } = this.room.plan;
    const role = oneOf(givenRole, roles, 'the role');
    const { key, isBlocked, isAdmin } = await this.#other(someone);
    if (isBlocked) refuse('blocked', 'This key is blocked. Unblock it first.');
    return this.#change(isAdmin || role === admin, { roles: this.#entries(key, role) });
  }

  async remove(someone: unknown): Promise<Receipt> {
    const { key, isAdmin, isSuspended } = await this.#other(someone);
    return this.#change(isAdmin, {
      roles: this.#entries(key),
      ...(isSuspended && { suspended: { [key]: false } }),
    });
  }

  /** A removal leaves the memberships that an admin gave, and a block of all their certificates would void them. */
  async block(someone: unknown): Promise<Receipt> {
    const { key, isAdmin } = await this.#other(someone);
    const name = await this.roster.nameOf(key);
    const noted = name ? { 'blocked-names': { [key]: name } } : {};
    if (!isAdmin) return this.#change(false, { ...noted, banned: { [key]: true } });
    return this.#change(true, {
      ...noted,
      barred: { [key]: true },
      suspended: { [key]: true },
      roles: this.#entries(key),
    });
  }

  async unblock(someone: unknown): Promise<Receipt> {
    const { key, isSuspended } = await this.#other(someone);
    // GUN would take one object in two places for one node.
    const lifted = (): Values => ({ [key]: false });
    const unbanned = { banned: lifted(), 'blocked-names': { [key]: null } };
    if (!this.ownership.isMine) return this.#change(isSuspended, unbanned);
    const roles = isSuspended && { roles: this.#entries(key, this.room.plan.admin), suspended: lifted() };
    return this.#change(true, { ...unbanned, barred: lifted(), ...roles });
  }

  async handOver(someone: unknown): Promise<Receipt> {
    const { account, id, plan } = this.room;
    const pair = await this.ownership.pair('hand it over');
    const { key, role, isBlocked } = await this.#other(someone);
    if (!role || isBlocked) refuse('not-certificant', 'The new owner must be a member. Invite them first.');
    const owner = await this.ownership.recordFor(key, pair);
    const receipt = await this.#change(true, { owner, roles: this.#entries(key, plan.admin) });
    // Until a relay has the record, this may be the only copy.
    if (receipt.relayed) await account!.keepPair(id, null);
    return receipt;
  }

  /** An entry in every group that this user may write, so that no older invitation to another role lets the key back in. */
  #entries(key: string, role?: string): Values {
    const roles = this.room.plan.roles.slice(this.ownership.isMine ? 0 : 1);
    return Object.fromEntries(roles.map((each) => [each, { [key]: each === role }]));
  }

  async #other(someone: unknown): Promise<Person & { key: string; isAdmin: boolean }> {
    const key = publicKeyOf(someone, 'the member');
    this.room.rights.checkUser();
    if (key === this.ownership.owner)
      refuse('outside-policy', "The owner keeps the room's first role, until they hand the room over.");
    const person = await personAt(this.room, key);
    return { ...person, key, isAdmin: person.role === this.room.plan.admin || person.isSuspended };
  }

  async #invitationAt(key: string): Promise<{ room: string; role: string; key: string }> {
    const { items } = await this.room.instance.read(this.roster.invitations);
    const role = items.find((item) => item.key === key)?.value.role;
    return role
      ? { room: this.room.id, role, key }
      : refuse('malformed', 'The room has no open invitation with this key.');
  }

  /** The owner signs with the room's pair, and any other admin under their certificate. */
  async #asAdmin<T>(concernsAdmins: boolean, action: (author: Author) => Promise<T>): Promise<T> {
    const { ownership, room } = this;
    if (ownership.isMine) return action({ pair: await ownership.pair('manage it') });
    return room.rights.use(MANAGING, 'manage people', (cert) =>
      concernsAdmins
        ? refuse('outside-policy', `Only the room's owner gives or takes the role ${quote(room.plan.admin)}.`)
        : action({ cert }),
    );
  }

  #change(concernsAdmins: boolean, change: Change): Promise<Receipt> {
    const { instance, id, plan } = this.room;
    return this.#asAdmin(concernsAdmins, (author) => instance.send(id, plan.layout.base, change, author));
  }
}
