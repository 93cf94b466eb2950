/** One user's standing in one room, as the plugin judges the room's published certificates for them. */
import { CertifyError, type Listed } from '../index';
import { quote, refuse } from './arguments';
import type { Plan } from './definition/definition';
import { purposeOf, READING, type Purpose } from './definition/policies';
import { Store } from './gun/feeds';
import { ACCOUNT_ERASURE, type Instance } from './gun/instance';
import type { RoomStatus } from './types';

export interface Standing {
  status: RoomStatus;
  role?: string;
}

/** Why someone who is no member cannot act. */
const REFUSALS = {
  visitor: ['not-certificant', 'You are not a member of this room. Ask for an invitation.'],
  removed: ['revoked', 'You are no longer a member of this room. Ask for a new invitation.'],
  blocked: ['blocked', 'You are blocked in this room. Ask an admin to lift the block.'],
  erased: ['erased', 'This room was erased for good.'],
} as const;

/** The codes of a certificate that may have been replaced since it was chosen. */
const ENDED = ['revoked', 'not-certificant', 'blocked'];

/** Each step of the way to a group can be late in turn. */
const MAX_ROUNDS = 6;

export function refuseAs(status: Exclude<RoomStatus, 'member'>): never {
  const [code, reason] = REFUSALS[status];
  refuse(code, reason);
}

export class Rights {
  readonly standing = new Store<Standing>({ status: 'visitor' });
  /** Whether the room has published anything for this kind of room. */
  exists = false;
  /** The certificates that the user can use, those of the highest role first. */
  #usable: Listed[] = [];
  #presented?: string;
  #latest: Promise<unknown> = Promise.resolve();
  #next?: Promise<void>;

  constructor(
    private readonly plan: Plan,
    private readonly instance: Instance,
    private readonly id: string,
    readonly me: string | undefined,
  ) {}

  /** Calls that come while one is under way share the next. */
  refresh(): Promise<void> {
    this.#next ??= this.#latest.then(() => {
      this.#next = undefined;
      return this.#read();
    });
    this.#latest = this.#next.catch(() => undefined);
    return this.#next;
  }

  /** The plugin forgets presented certificates at a logout, and the oldest when it has too many. */
  presentAgain(): void {
    this.#presented = undefined;
  }

  /** Whether a field at this location of the room's graph can change the user's standing. */
  dependsOn(location: string): boolean {
    if (location === ACCOUNT_ERASURE || location.startsWith('certificates/')) return true;
    return location.startsWith(`${this.plan.layout.base}/`) && location.endsWith(`/${this.me}`);
  }

  checkUser(): string {
    if (!this.me || this.instance.loggedIn().pub !== this.me)
      refuse('not-logged-in', 'This room was opened before you logged in. Open it again.');
    return this.me;
  }

  /** Runs an action under the user's certificate for a purpose. `what` says what their role may not do, if it has none. */
  async use<T>(purpose: Purpose, what: string, action: (cert: string) => Promise<T>): Promise<T> {
    this.checkUser();
    const known = this.#certFor(purpose);
    try {
      if (known) return await action(known);
    } catch (thrown) {
      if (!(thrown instanceof CertifyError && ENDED.includes(thrown.code))) throw thrown;
    }
    await this.refresh();
    const { status } = this.standing.get();
    if (status !== 'member') refuseAs(status);
    const cert = this.#certFor(purpose);
    return cert ? action(cert) : this.refuseRole(what);
  }

  refuseRole(what: string): never {
    refuse('outside-policy', `The role ${quote(this.standing.get().role)} cannot ${what} in this room.`);
  }

  /** The roles whose groups the user may be in. */
  heldRoles(): string[] {
    const { roles } = this.plan;
    return this.#usable.length
      ? roles.filter((role) => this.#usable.some((each) => this.#roleOf(each) === role))
      : roles;
  }

  #certFor(purpose: Purpose): string | undefined {
    return this.#usable.find((each) => purposeOf(each) === purpose)?.cert;
  }

  #roleOf({ certificants }: Listed): string | undefined {
    const prefix = this.plan.layout.groupOf('');
    const group = typeof certificants === 'object' && 'group' in certificants ? certificants.group : '';
    return group.startsWith(prefix) ? group.slice(prefix.length) : undefined;
  }

  async #read(): Promise<void> {
    const { instance, id, plan } = this;
    const [isErased, [forAnyone, forMe]] = await Promise.all([instance.isErased(id), this.#listings()]);
    const inForce = new Set(
      forAnyone.filter((each) => each.status === 'active' && this.#roleOf(each)).map(({ id }) => id),
    );
    const mine = isErased ? [] : forMe.filter((each) => inForce.has(each.id));
    // A role that the definition no longer has comes last. Its certificates hold until the owner ends them.
    const rank = (each: Listed): number => plan.roles.indexOf(this.#roleOf(each)!) >>> 0;
    const has = (code: string): boolean => mine.some(({ status }) => status === code);
    this.exists = inForce.size > 0;
    this.#usable = mine.filter(({ status }) => status === 'active').sort((a, b) => rank(a) - rank(b));
    await this.#present();

    const role = this.#usable[0] && this.#roleOf(this.#usable[0]);
    const former = has('blocked') ? 'blocked' : has('revoked') ? 'removed' : 'visitor';
    const status = isErased ? 'erased' : role ? 'member' : former;
    const last = this.standing.get();
    if (status !== last.status || role !== last.role) this.standing.set({ status, role });
  }

  /** The plugin waits only so long for its lookups. An ordinary read waits for a slow relay, and is answered after them. */
  async #listings(): Promise<[forAnyone: Listed[], forMe: Listed[]]> {
    const { instance, id, me } = this;
    const { certificates } = instance;
    for (let round = 0; ; round++) {
      const [forAnyone, forMe] = await Promise.all([
        certificates.list(id),
        me ? certificates.list(id, { certificant: me }) : [],
      ]);
      const isOpen = forAnyone.length ? forMe.some(({ status }) => status === 'unavailable') : round === 0;
      if (!isOpen || !instance.isOnline || round === MAX_ROUNDS) return [forAnyone, forMe];
      await certificates.keysOf(instance.node(id, 'certificates/published'));
    }
  }

  async #present(): Promise<void> {
    const { instance } = this;
    const cert = this.#certFor(READING);
    if (!cert || cert === this.#presented || instance.user?.pub !== this.me) return;
    this.#presented = cert;
    // A relay that knows better refuses it, and the room's feeds say so.
    await instance.certificates.present(cert, this.id).catch(() => undefined);
  }
}
