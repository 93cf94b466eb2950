/** What the first role does to people. Each change is one put to the room's own node, which a relay takes whole or not at all. */
import { inspect, type Receipt } from '../../index';
import { flagOf, isPublicKey, oneOf, publicKeyOf, quote, refuse, withKeys } from '../arguments';
import type { Context } from '../context';
import type { Plan } from '../definition/definition';
import { INVITATION_MARK, type Part } from '../definition/layout';
import { MANAGING } from '../definition/policies';
import { toText } from '../encryption/keys';
import type { Author } from '../gun/instance';
import { RoomList, type Values } from '../list';
import type { Ownership } from './ownership';
import { personAt, type Person } from './people';
import type { Roster } from './roster';

/** The fields to put, by part. `roles` has a node for each role. */
export type Change = Partial<Record<Part, Values>>;

/** Whose access a change takes away, limits or gives. In an encrypted room, keys have to follow. */
export interface Effect {
  removes?: string;
  /** An admin who stays in a lower role. */
  demotes?: string;
  admits?: string;
}

/** Adds to a change what its effect calls for, and sends it. */
export type Completing = (
  change: Change,
  effect: Effect,
  send: (whole: Change) => Promise<Receipt>,
) => Promise<Receipt>;

/** An encrypted room's token has the key of its epoch after a dot. */
export function partsOfToken(token: unknown): [invitation: string, key?: string] {
  return typeof token === 'string' ? (token.trim().split('.', 2) as [string, string?]) : [''];
}

/** What a token says of itself. Nothing has been verified. */
export async function readToken(
  { roles, layout, name }: Plan,
  token: unknown,
): Promise<{ room: string; role: string; key: string; expiry: number }> {
  const { links, write, certificants, expiry } = await inspect(partsOfToken(token)[0]).catch(() =>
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
    private readonly complete: Completing = (change, _, send) => send(change),
  ) {}

  /** Sends only what the room lacks. */
  mend(): Promise<Receipt> {
    return this.#change(false, {});
  }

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
    await this.room.keyring?.keyForWriting();
    await this.#change(false, { invitations: { [key]: { role, expiry, once } } });
    // Recording the invitation may have brought a new epoch.
    const epochKey = await this.room.keyring?.keyForWriting();
    return epochKey ? `${token}.${toText(epochKey.bytes)}` : token;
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
    const effect = { admits: key, demotes: isAdmin && role !== admin ? key : undefined };
    return this.#change(isAdmin || role === admin, { roles: this.#entries(key, role) }, effect);
  }

  async remove(someone: unknown): Promise<Receipt> {
    const { key, isAdmin, isSuspended } = await this.#other(someone);
    return this.#change(
      isAdmin,
      {
        roles: this.#entries(key),
        ...(isSuspended && { suspended: { [key]: false } }),
      },
      { removes: key },
    );
  }

  /** A removal leaves the memberships that an admin gave, and a block of all their certificates would void them. */
  async block(someone: unknown): Promise<Receipt> {
    const { key, isAdmin } = await this.#other(someone);
    const name = await this.roster.nameOf(key);
    const noted = name ? await this.#noting(key, name) : {};
    if (!isAdmin) return this.#change(false, { ...noted, banned: { [key]: true } }, { removes: key });
    return this.#change(
      true,
      {
        ...noted,
        barred: { [key]: true },
        suspended: { [key]: true },
        roles: this.#entries(key),
      },
      { removes: key },
    );
  }

  /** The key's entry is written anew, so that it is later than the block. */
  async unblock(someone: unknown): Promise<Receipt> {
    const { key, isSuspended, isAdmin, isBlocked, role: held } = await this.#other(someone);
    const role = isSuspended ? this.room.plan.admin : isBlocked ? held : undefined;
    const change: Change = {
      banned: { [key]: false },
      'blocked-names': { [key]: { name: null } },
      ...(role && { roles: this.#entries(key, role) }),
      ...(this.ownership.isMine && { barred: { [key]: false }, suspended: { [key]: false } }),
    };
    return this.#change(isAdmin, change, { admits: role && key });
  }

  async handOver(someone: unknown): Promise<Receipt> {
    const { account, id, plan } = this.room;
    const pair = await this.ownership.pair('hand it over');
    const { key, role, isBlocked } = await this.#other(someone);
    if (!role || isBlocked) refuse('not-certificant', 'The new owner must be a member. Invite them first.');
    const owner = await this.ownership.recordFor(key, pair);
    const receipt = await this.#change(
      true,
      { owner, roles: this.#entries(key, plan.admin) },
      { admits: key },
    );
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

  /** A block withdraws its key's profile, so the name is noted. Without a key to encrypt it, the block goes ahead all the same. */
  async #noting(key: string, name: string): Promise<Change> {
    const { room, ownership } = this;
    const names = new RoomList(room, room.plan.blockedNames);
    const stored = await names
      .stored(key, { name }, ownership.isMine ? room.id : undefined)
      .catch(() => undefined);
    return stored ? { 'blocked-names': { [key]: stored } } : {};
  }

  #change(concernsAdmins: boolean, change: Change, effect: Effect = {}): Promise<Receipt> {
    const { instance, id, plan } = this.room;
    return this.#asAdmin(concernsAdmins, (author) =>
      this.complete(change, effect, async (whole) =>
        Object.keys(whole).length ? instance.send(id, plan.layout.base, whole, author) : { relayed: true },
      ),
    );
  }
}
