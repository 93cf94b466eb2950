import { randomUUID } from 'node:crypto';
import { keyPair } from '../../support/signing.mjs';
import { FakeKeeper } from './keeper.mjs';
import { Remote } from './remote.mjs';
import { provider, source } from './source.mjs';
import { FakeHoldings, FakeStore } from './store.mjs';
import { OWN_URL } from './transport.mjs';

export const RESERVED_ID = 'reserved';

/**
 * The least host that src/peer runs on. Several can share a clock. A new one on the same store is a restart.
 * With `holdsAll` it has every field at hand and no other storage, as a page does. With `followsTime` it corrects its clock.
 */
export class FakeHost {
  accepted = [];
  rejected = [];
  withdrawn = [];
  #readers = new Map();

  constructor(
    clock,
    { store = new FakeStore(), serves = true, user, holdsAll, followsTime, ...options } = {},
  ) {
    const time = followsTime ? new source.Timekeeper(clock) : undefined;
    const signatures = new source.Signatures(provider);
    const host = {
      settings: source.readOptions(options, source.operatorRules),
      signatures,
      clock: time ?? clock,
      time,
      role: { serves: () => serves, user: () => this.user },
      holdings: new FakeHoldings(store, holdsAll),
      notes: store.notes,
      // It keeps no replaced values, so only its peers can restore one.
      display: {
        hide: (field) => host.holdings.hide(field),
        reload: async (_, hidden) => hidden && this.fromStorage(hidden),
        announce() {},
      },
      retractor: {
        async replace(field, replacement) {
          for (const fields of [host.holdings, store.fields])
            if (fields.remove(field) && replacement) fields.merge(replacement);
        },
      },
      lookups: new source.Lookups(signatures, clock),
    };
    const peer = source.createPeer(host);
    const keeper = new FakeKeeper(store, signatures, (field, from) => {
      host.holdings.keepCurrent(field);
      peer.merged.call(field, from);
      this.#publish(field, from);
    });
    Object.assign(this, { clock, time, store, user, peer, keeper, signer: peer.signPuts(keeper) });
    peer.delivery.redateWith(this.signer, keeper);
    this.puts = peer.takePuts(keeper);
    const pages = async function* (soul) {
      yield store.fields.keysOf(soul).map((key) => store.fields.fieldAt(soul, key));
    };
    const lists = { inTurn: (_, work) => work(pages) };
    this.reads = source.startServing(host, peer, (...read) => this.#serve(...read), lists).reads;
    this.feeds = source.startFeeds(host, peer, {
      pathOf: (soul) => ({ soul, keys: [] }),
      loadStored: async () => {},
      look: () => host.holdings,
      store: () => undefined,
      nextFrame: (task) => clock.soon(task),
    });
    this.frames = new source.Frames(host.lookups, peer.events, {
      maxFrame: () => 2 ** 24,
      isReserved: (id) => id === RESERVED_ID,
      hear: (message, from) => this.#hear(message, from),
    });
    peer.events.listeners('accept').add((event) => this.accepted.push(event));
    peer.events.listeners('reject').add((event) => this.rejected.push(event));
    peer.events.listeners('withdraw').add((event) => this.withdrawn.push(event));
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

  /** A peer that this host has named and reached, and that has no records to tell of. */
  trustedPeer(url) {
    return this.name(url).havingNoRecords().open();
  }

  /** Storage answers a read with these fields, whatever the store has. */
  async fromStorage(...fields) {
    await this.puts.hear({ '@': randomUUID(), put: source.toGraph(fields) }, undefined, () => {});
  }

  /** Signs and keeps a put of this host's own. Resolves with its fields, or with its refusal. */
  async putOwn(drafts, { pair = this.user, cert, erases } = {}) {
    const now = (this.time ?? this.clock).now();
    const signing = this.signer.sign(
      drafts.map((draft) => ({ state: now, ...draft })),
      { pair, cert, now, erases },
    );
    await this.clock.settle();
    const fields = await signing;
    if (fields.error) return fields;
    const replaced = fields.flatMap(({ soul, key }) => this.store.fields.fieldAt(soul, key) ?? []);
    await this.keeper.keepCopies(fields);
    await this.peer.unconfirmed.post({ '#': randomUUID() }, fields, replaced);
    await this.clock.settle();
    return fields;
  }

  /** What an application calls. Its promises may need the clock to settle. */
  certificates() {
    const putRecords = async (drafts, author) => {
      const { error } = await this.putOwn(drafts, author);
      if (error) throw error;
      return { relayed: false };
    };
    return this.peer.handle(
      putRecords,
      async (field) => field,
      async () => keyPair(),
    );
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
