// A machine that runs the ready relay, all of it but its HTTP routes, on the memory store.
import { EventEmitter } from 'node:events';
import { Run } from './scheduler.mjs';

const NO_LOG = { note() {}, limited() {}, refusal() {} };

export class Relay {
  skew = 0;
  /** The relays that it dials, and those that dial it. */
  dials = [];
  trusts = [];
  /** The updates that have made its store what it is. */
  #updates = [];
  #backup;
  #restored;

  constructor(world, name) {
    Object.assign(this, { world, name, url: `ws://${name}.invalid/gun`, pair: world.cast.pairs[name] });
  }

  start() {
    const { source, scheduler, network } = this.world;
    const run = (this.run = new Run(scheduler, this));
    const certify = {
      identity: this.pair,
      trust: this.trusts.map(({ pair }) => pair.pub),
      urls: [this.url],
    };
    const settings = source.readRelayOptions({ data: false, certify });
    run.soon(async () => {
      if (!this.store) await this.#makeStore();
      const server = await source.createServer(this.store, settings, NO_LOG);
      const web = new EventEmitter();
      const peers = this.dials.map(({ url }) => url);
      server.open(web, peers);
      network.listeners.set(this.url, { run, web });
    });
  }

  loseDisk() {
    this.store = undefined;
    this.#updates = [];
  }

  backUp() {
    if (this.store) this.#backup = { id: this.store.id, updates: [...this.#updates] };
  }

  /** Its next start is on a copy of its files as they were at the latest backup, if there was one. */
  restore() {
    this.loseDisk();
    this.#restored = this.#backup;
  }

  async #makeStore() {
    const store = (this.store = this.#newStore());
    const { id = store.id, updates = [] } = this.#restored ?? {};
    [store.id, this.#restored] = [id, undefined];
    await Promise.all(
      updates.map(({ addresses, changes }) => store.update({ addresses, decide: () => changes })),
    );
  }

  /** The world hears of each entry that is stored, whether it is served or kept. */
  #newStore() {
    const { source, witness } = this.world;
    const store = source.memoryStore();
    const update = store.update.bind(store);
    store.update = async (given) => {
      const decide = (...present) => {
        const changes = given.decide(...present);
        this.#updates.push({ addresses: given.addresses, changes });
        return changes;
      };
      const stored = await update({ ...given, decide });
      for (const entry of stored) witness.stored(source.keptIn(entry) ?? entry, this);
      return stored;
    };
    return store;
  }
}
