import { FakeKeeper } from './keeper.mjs';
import { Remote } from './remote.mjs';
import { provider, source } from './source.mjs';
import { FakeHoldings, FakeStore } from './store.mjs';
import { OWN_URL } from './transport.mjs';

/** The least host that src/peer runs on. Several can share a clock. A new one on the same store is a restart. */
export class FakeHost {
  accepted = [];
  rejected = [];
  #readers = new Map();

  constructor(clock, { store = new FakeStore(), serves = true, user, ...options } = {}) {
    const signatures = new source.Signatures(provider);
    const host = {
      settings: source.readOptions(options, source.operatorRules),
      signatures,
      clock,
      role: { serves: () => serves, user: () => this.user },
      holdings: new FakeHoldings(store),
      notes: store.notes,
      // It keeps no replaced values, so only its peers can restore one.
      display: { hide: (field) => host.holdings.remove(field), reload: async () => {}, announce() {} },
      lookups: new source.Lookups(signatures, clock),
    };
    const peer = source.createPeer(host);
    const keeper = new FakeKeeper(store, (field, from) => {
      host.holdings.keepCurrent(field);
      peer.merged.call(field, from);
      this.#publish(field, from);
    });
    Object.assign(this, { clock, store, user, peer });
    this.puts = peer.takePuts(keeper);
    this.reads = source.startServing(host, peer, (read, query, from) => this.#serve(read, query, from)).reads;
    this.frames = new source.Frames(host.lookups, peer.events, {
      maxFrame: () => 2 ** 24,
      isReserved: () => false,
      hear: (message, from) => this.#hear(message, from),
    });
    peer.events.listeners('accept').add((event) => this.accepted.push(event));
    peer.events.listeners('reject').add((event) => this.rejected.push(event));
    peer.connections.onClosed.add((connection) => this.#readers.forEach((all) => all.delete(connection)));
  }

  /** Someone dials this host. */
  accept() {
    return new Remote(this, 'inbound').open();
  }

  /** This host names a peer, and so trusts it. It is down until `open` is called. */
  name(url = 'ws://127.0.0.1:1/gun') {
    const remote = new Remote(this, 'outbound');
    this.peer.connections.name(remote.connection, url);
    return remote;
  }

  /** This host dials another, and frames go both ways after `delay()` ms. */
  async dial(other, { url = OWN_URL, delay = () => 0 } = {}) {
    const ends = [this.name(url), other.accept()];
    const close = () => ends.forEach((end) => end.close());
    for (const [from, to] of [ends, ends.toReversed()]) {
      let last = 0;
      from.transport.onCut = close;
      from.transport.onFrame = (text) => {
        const { session } = to.connection;
        // A socket keeps its frames in order, and loses those that are under way when it closes.
        last = Math.max(last, this.clock.now() + delay());
        const isSameSocket = () => to.connection.open && to.connection.session === session;
        this.clock.after(last - this.clock.now(), () => isSameSocket() && to.frame(text));
      };
    }
    ends[0].open();
    await this.clock.settle();
    return { close, open: () => ends.toReversed().forEach((end) => end.open()) };
  }

  #hear(message, from) {
    if (message.dam) this.peer.controls.hear(message, from);
    else if (message.put) this.puts.hear(message, from, (error, ok) => from.answer(message, error, ok));
    else if (message.get) this.reads.hear(message, message.get, from);
    else if (message['@']) this.peer.acks.hear(message, message['@'], from);
  }

  async #serve(read, { '#': soul, '.': key }, from) {
    await this.store.ready();
    this.#readers.set(soul, (this.#readers.get(soul) ?? new Set()).add(from));
    const fields = this.store.fields.at({ soul, key });
    await this.peer.sender.send(
      { '@': read['#'], put: fields.length ? source.toGraph(fields) : undefined },
      from,
    );
  }

  #publish(field, from) {
    for (const reader of this.#readers.get(field.soul) ?? [])
      if (reader !== from) this.peer.sender.send({ put: source.toGraph([field]) }, reader);
  }
}
