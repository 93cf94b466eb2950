/** The time for what belongs to no instance, such as `SEA.certify` with a bare pair: that of the likeliest client. */
import type { Clock, Role } from '../peer/host';

export interface Timed {
  clock: Clock;
  role: Role;
  isOnline(): boolean;
  settling(): Promise<unknown> | undefined;
}

export class ProcessClock {
  readonly #byRoot = new WeakMap<object, Timed>();
  #instances: WeakRef<Timed>[] = [];

  constructor(private readonly deviceTime: () => number) {}

  add(instance: Timed, root: object): void {
    this.#byRoot.set(root, instance);
    this.#instances = [new WeakRef(instance), ...this.#instances.filter((known) => known.deref())];
  }

  now(): number {
    return this.#instanceFor()?.clock.now() ?? this.deviceTime();
  }

  /** The date for a certificate that `issuer` signs, as the user of the instance `root` if that is known. */
  async issueDate(issuer: unknown, root?: object): Promise<number> {
    const instance = (root && this.#byRoot.get(root)) ?? this.#instanceFor(issuer);
    await instance?.settling();
    return instance?.clock.now() ?? this.deviceTime();
  }

  /** The newest instance where `pub` is logged in, or else the newest client that is connected, or else the newest. */
  #instanceFor(pub?: unknown): Timed | undefined {
    const all = this.#instances.flatMap((known) => known.deref() ?? []);
    const clients = all.filter(({ role }) => !role.serves());
    const own = pub ? all.find(({ role }) => role.user()?.pub === pub) : undefined;
    return own ?? clients.find((client) => client.isOnline()) ?? clients[0];
  }
}
