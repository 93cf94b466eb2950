// The least host that a client runs on. Like GUN on Radisk, it has a memory, and a disk that keeps the later of two values.
import { Fields } from '../../peer/fake/fields.mjs';

const nameOf = ({ soul, key, state }) => `${soul} ${key} ${state}`;

function shelfOn(records) {
  return {
    exists: true,
    read: () => new Map(records),
    write: async (name, text) => void records.set(name, text),
    remove: (name) => void records.delete(name),
  };
}

export class ClientHost {
  #erased = new Set();

  /** `without` names a part to switch off: 'withdrawing', 'journal' or 'clock'. */
  constructor(source, run, disk, pair, { without, answersReads }) {
    Object.assign(this, { source, disk: disk.fields, answersReads });
    const signatures = new source.Signatures(source.bestProvider());
    const shelf = shelfOn(disk.shelf);
    const clock = (this.clock = new source.Timekeeper(run, shelf));
    const lookups = (this.lookups = new source.Lookups(signatures, run));
    const memory = (this.memory = Object.assign(new Fields(source), {
      hasStorage: true,
      load: (place) => this.load(place, 'lookup'),
      release() {},
    }));
    const peer = (this.peer = source.createPeer({
      settings: source.readOptions({}),
      signatures,
      clock,
      role: { serves: () => false, user: () => pair },
      holdings: memory,
      notes: { read: async () => undefined, write() {} },
      display: {
        hide: (field) => memory.remove(field),
        reload: async (place, hidden, carrier) => {
          if (hidden) await this.#offer([hidden], carrier);
          await this.load(place, carrier);
        },
        announce() {},
      },
      lookups,
      time: without === 'clock' ? undefined : clock,
      journal: without === 'journal' ? undefined : shelf,
      retractor: { replace: (field, replacement) => this.#erase(field, replacement) },
    }));
    if (without === 'withdrawing') peer.withdrawals.observe = () => {};

    const keeper = this.#keeper();
    this.puts = peer.takePuts(keeper);
    this.signer = peer.signPuts(keeper);
    peer.delivery.redateWith(this.signer, keeper);
    this.frames = new source.Frames(lookups, peer.events, {
      maxFrame: () => Infinity,
      isReserved: () => false,
      hear: (message, from) => this.#hear(message, from),
    });
    peer.prover.update();
  }

  load(place, carrier) {
    return this.#offer(this.disk.at(place), carrier);
  }

  /** Resolves with the signed fields once the put may be acknowledged. Rejects with a refusal. */
  async put(fields, author, isDatedByClock) {
    const { source, peer, clock, memory } = this;
    const { pair, cert, erases } = author;
    const { offset } = clock;
    await peer.delivery.clockSettling(Boolean(cert));
    const now = clock.now();
    const correction = isDatedByClock ? clock.offset - offset : 0;
    const dated = fields.map((field) =>
      correction ? { ...field, state: Math.min(field.state + correction, now) } : field,
    );
    const signed = await this.signer.sign(dated, { pair, cert, now, erases });
    if (!Array.isArray(signed)) throw signed.error;
    const latest = Math.max(...signed.map(({ state, timing }) => (timing === 'ahead' ? now : state)));
    if (latest > now) {
      await new Promise((resolve) => clock.after(Math.ceil(latest - now) + 1, resolve));
      return this.put(fields, author, isDatedByClock);
    }
    const all = [...signed, ...source.endedCopies(signed)];
    const replaced = all.flatMap(({ soul, key }) => memory.fieldAt(soul, key) ?? []);
    this.#merge(all);
    await peer.unconfirmed.post({ '#': source.newId() }, all, replaced);
    return all;
  }

  #hear(message, from) {
    const { peer, puts } = this;
    if (message.dam === 'certify') peer.controls.hear(message, from);
    else if (message.put) puts.hear(message, from, (error, ok) => error && from.answer(message, error, ok));
    else if (message.get) this.#answer(message, from);
    else if (!message.dam && message['@']) peer.acks.hear(message, message['@'], from);
  }

  /** A relay asks its clients for what it lacks. */
  #answer({ '#': id, get }, from) {
    const { peer, memory, source } = this;
    const held = this.answersReads ? memory.at({ soul: get['#'], key: get['.'] }) : [];
    const fields = held.filter((field) => !peer.unconfirmed.holds(field));
    if (fields.length) peer.sender.send({ '@': id, put: source.toGraph(fields) }, from);
  }

  /** Storage's fields are judged like any others. */
  async #offer(fields, carrier) {
    if (!fields.length) return;
    const lookup = this.lookups.open(undefined, carrier);
    this.puts.hear({ '@': lookup.id, put: this.source.toGraph(fields) }, undefined, () => {});
    await lookup.done.promise;
  }

  #keeper() {
    return {
      checksPublic: () => false,
      prepare() {},
      keptAt: async () => [],
      look: (fields) => this.#look(fields),
      partOf: (message) => message,
      keepPut: ({ from }, fields, { taken, stored }) => {
        taken(this.#merge(fields, from));
        stored?.();
      },
      keepAnswer: ({ from }, fields) => void this.#merge(fields, from ?? 'storage'),
      keepCopies: async (fields) => void this.#merge(fields),
    };
  }

  #merge(fields, from) {
    return fields.filter((field) => {
      if (from === 'storage' && this.#erased.has(nameOf(field))) return false;
      if (this.source.erasureOver(field, this.memory) || !this.memory.merge(field)) return false;
      this.#erased.delete(nameOf(field));
      if (from !== 'storage') this.disk.merge(field);
      this.peer.merged.call(field, from);
      return true;
    });
  }

  /** An erasure that only the disk has is brought into memory first. */
  #look(fields) {
    for (const field of fields) {
      const erasure = this.source.erasureOver(field, this.disk);
      if (erasure) this.#merge([erasure], 'storage');
    }
    return this.memory;
  }

  async #erase(field, replacement) {
    this.#erased.add(nameOf(field));
    const [wasStored, wasShown] = [this.disk.remove(field), this.memory.remove(field)];
    if (!replacement) return;
    this.#erased.delete(nameOf(replacement));
    if (wasStored) this.disk.merge(replacement);
    if (wasShown) this.#merge([replacement], 'storage');
    else await this.load({ soul: field.soul, key: field.key }, 'answer');
  }
}
