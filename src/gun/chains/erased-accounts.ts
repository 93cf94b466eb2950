/** Finds out whether an account is erased, and ends the login of one that is. */
import type { Connection } from '../../peer/connections/connection';
import type { Host, Peer } from '../../peer/peer';
import { within } from '../../peer/clock';
import { isErasure } from '../../pipeline/envelope';
import { accountPlace } from '../../pipeline/erasing/places';
import type { GunModule, Root } from '../internals';
import type { Storage } from '../storage/storage';

/** A stock relay without storage never says "not found". */
const STOCK_PATIENCE_MS = 250;

export class ErasedAccounts {
  /** The aliases whose login here has ended with an erasure. The erasure takes the alias, so nothing else knows. */
  readonly aliases = new Set<unknown>();
  /** The accounts that relays have been asked about. Their subscriptions end with a socket. */
  readonly #followed = new Set<unknown>();

  constructor(
    private readonly Gun: GunModule,
    private readonly root: Root,
    private readonly host: Host,
    private readonly peer: Peer,
    private readonly storage: Storage,
  ) {
    peer.merged.add((field) => isErasure(field) && this.endLogin());
    peer.handshakes.onSettled.add((relay) => {
      const pub = host.role.user()?.pub;
      if (pub && this.#followed.has(pub)) void this.#ask(pub, relay);
    });
  }

  /** Whether an account's erasure is at hand. */
  has(pub: string): boolean {
    const { soul, key } = accountPlace(pub);
    const field = this.host.holdings.fieldAt(soul, key);
    return field !== undefined && isErasure(field);
  }

  /** Asks storage and the relays, even if the account is at hand. A source that is silent or fails knows of no erasure. */
  async find(pub: string): Promise<boolean> {
    const { soul, key } = accountPlace(pub);
    const { connections } = this.peer;
    this.#followed.add(pub);
    const ask = async (): Promise<unknown> => {
      await connections.starting();
      return Promise.all(connections.trusted().map((relay) => this.#ask(pub, relay)));
    };
    if (!this.has(pub)) {
      const { clock, settings } = this.host;
      await within(
        clock,
        settings.lookupTimeout,
        Promise.allSettled([this.storage.load(soul, key, 'answer'), ask()]),
      );
    }
    return this.has(pub);
  }

  /** Logs the user out if their account is erased. SEA then clears what `recall` keeps. */
  endLogin(): void {
    const { user } = this.root;
    const is: { pub?: string; alias?: unknown } | undefined = user?.is;
    if (!user || !is?.pub || !this.has(is.pub)) return;
    this.aliases.add(is.alias);
    this.Gun.User!.prototype.leave.call(user);
  }

  #ask(pub: string, relay: Connection): Promise<unknown> {
    const { lookups, settings } = this.host;
    const { soul, key } = accountPlace(pub);
    const lookup = lookups.open(relay, 'answer');
    relay.transport.send({ '#': lookup.id, get: { '#': soul, '.': key } });
    const { hasPlugin, isSettling } = relay.session;
    return lookups.within(lookup, hasPlugin || isSettling ? settings.lookupTimeout : STOCK_PATIENCE_MS);
  }
}
