// A machine that runs the ready relay, all of it but its HTTP routes, on the memory store.
import { EventEmitter } from 'node:events';
import { Run } from './scheduler.mjs';

const NO_LOG = { note() {}, limited() {}, refusal() {} };

export class Relay {
  skew = 0;
  /** The relays that it dials, and those that dial it. */
  dials = [];
  trusts = [];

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
      this.store ??= this.#newStore();
      const server = await source.createServer(this.store, settings, NO_LOG);
      const web = new EventEmitter();
      const peers = this.dials.map(({ url }) => url);
      server.open(web, peers);
      network.listeners.set(this.url, { run, web });
    });
  }

  loseDisk() {
    this.store = undefined;
  }

  /** The world hears of each entry that is stored, whether it is served or kept. */
  #newStore() {
    const { source, witness } = this.world;
    const store = source.memoryStore();
    const update = store.update.bind(store);
    store.update = async (given) => {
      const stored = await update(given);
      for (const entry of stored) witness.stored(source.keptIn(entry) ?? entry, this);
      return stored;
    };
    return store;
  }
}
