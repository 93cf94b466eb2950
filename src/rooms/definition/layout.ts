/** Where a room keeps what is not an application's list. A list's name starts with a letter, so none lies here. */

/** The keys of the room's own node. Only the room's pair writes `barred`, `suspended` and `owner`. */
export type Part =
  | 'roles'
  /** The blocklist of every role but the first. */
  | 'banned'
  /** The blocklist of every role. */
  | 'barred'
  /** The blocked keys that get the first role back when they are unblocked. */
  | 'suspended'
  /** The names that blocked keys had, as an admin noted them. A block withdraws its key's profile. */
  | 'blocked-names'
  | 'invitations'
  | 'profiles'
  | 'about'
  | 'owner'
  | 'epochs'
  /** The present key, wrapped for each member who was let in after its epoch was made. */
  | 'grants';

/** Starts the key, in a role's group, that says that an invitation has ended or has been used. */
export const INVITATION_MARK = 'certify-invitation:';

/** The key of the one item in `about`. */
export const ABOUT_ITEM = 'room';

export class Layout {
  readonly base: string;

  /** An encrypted room has a node of another name, so no definition can take it for a plain one, or the other way round. */
  constructor(name: string, isEncrypted: boolean) {
    this.base = `${isEncrypted ? '--' : '-'}${name}`;
  }

  path(part: Part): string {
    return `${this.base}/${part}`;
  }

  /** Whether a location is in a group or a blocklist. */
  isOfAccess(location: string): boolean {
    return (['roles', 'banned', 'barred'] as const).some((part) =>
      location.startsWith(`${this.path(part)}/`),
    );
  }

  groupOf(role: string): string {
    return `${this.path('roles')}/${role}`;
  }
}
