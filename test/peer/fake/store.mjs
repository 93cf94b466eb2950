import { source } from './source.mjs';

/** Fields by soul and key, merged by GUN's conflict rule. It serves as `Held`. */
export class Fields {
  #nodes = new Map();

  nodeOf(soul) {
    return this.#nodes.get(soul);
  }

  keysOf(soul) {
    return [...(this.nodeOf(soul)?.keys() ?? [])];
  }

  fieldAt(soul, key) {
    return this.nodeOf(soul)?.get(key);
  }

  stateOf(soul, key) {
    return this.fieldAt(soul, key)?.state;
  }

  at({ soul, key }) {
    return (key === undefined ? this.keysOf(soul) : [key]).flatMap((each) => this.fieldAt(soul, each) ?? []);
  }

  remove({ soul, key }) {
    this.nodeOf(soul)?.delete(key);
  }

  /** Returns whether the field won its place. */
  merge({ soul, key, state, value }) {
    const field = { soul, key, state, value };
    if (!source.outranks(field, this.fieldAt(soul, key))) return false;
    this.#nodes.set(soul, (this.nodeOf(soul) ?? new Map()).set(key, field));
    return true;
  }
}

/** What outlasts a restart. It answers asynchronously, and can be stalled or broken. */
export class FakeStore {
  fields = new Fields();
  /** While this is set, every read and write rejects with it. */
  failure;
  #notes = new Map();
  #stalled;

  notes = {
    read: (name) => this.ready().then(() => this.#notes.get(name)),
    write: (name, text) => void this.#notes.set(name, text),
  };

  /** Answers nothing until the returned function is called. */
  stall() {
    let resume;
    this.#stalled = new Promise((resolve) => (resume = resolve));
    return resume;
  }

  async ready() {
    await this.#stalled;
    if (this.failure) throw this.failure;
  }

  has({ soul, key, value }) {
    return this.fields.fieldAt(soul, key)?.value === value;
  }
}

/** `Holdings` with nothing but the places that are loaded, so that a part which forgets to load one sees nothing. */
export class FakeHoldings extends Fields {
  hasStorage = true;
  #store;
  #loaded = new Set();

  constructor(store) {
    super();
    this.#store = store;
  }

  async load(place) {
    await this.#store.ready();
    this.#loaded.add(nameOf(place));
    for (const field of this.#store.fields.at(place)) this.merge(field);
  }

  release(place) {
    this.#loaded.delete(nameOf(place));
  }

  keepCurrent(field) {
    if (this.#loaded.has(nameOf(field)) || this.#loaded.has(nameOf({ soul: field.soul }))) this.merge(field);
  }
}

const nameOf = ({ soul, key }) => JSON.stringify([soul, key]);
