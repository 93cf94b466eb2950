import { Fields } from './fields.mjs';
import { source } from './source.mjs';

/** What outlasts a restart. It answers asynchronously, and can be stalled or broken. */
export class FakeStore {
  fields = new Fields(source);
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
    return source.sameValue(this.fields.fieldAt(soul, key)?.value, value);
  }
}

/** `Holdings` with nothing but the places that are loaded, so that a part which forgets to load one sees nothing. */
export class FakeHoldings extends Fields {
  hasStorage = true;
  #store;
  #holdsAll;
  #loaded = new Set();

  constructor(store, holdsAll) {
    super(source);
    this.#holdsAll = holdsAll;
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

  hide(field) {
    this.remove(field);
    if (this.#holdsAll) this.#store.fields.remove(field);
  }

  keepCurrent(field) {
    this.close(field);
    const isLoaded = this.#loaded.has(nameOf(field)) || this.#loaded.has(nameOf({ soul: field.soul }));
    if (isLoaded || this.#holdsAll) this.merge(field);
  }
}

const nameOf = ({ soul, key }) => JSON.stringify([soul, key]);
