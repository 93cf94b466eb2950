import { randomUUID } from 'node:crypto';
import { source } from './source.mjs';

/** A `Keeper` over a fake store. `onMerged` hears each field that wins its place. */
export class FakeKeeper {
  #store;
  #signatures;
  #onMerged;

  constructor(store, signatures, onMerged) {
    this.#signatures = signatures;
    this.#store = store;
    this.#onMerged = onMerged;
  }

  checksPublic(soul) {
    return source.isCheckedPublic(soul);
  }

  checkPublic(field) {
    return source.checkPublic(field, this.#signatures);
  }

  prepare() {}

  async fetch(soul, key) {
    return (await this.look()).fieldAt(soul, key);
  }

  async keptAt() {
    return [];
  }

  async look() {
    await this.#store.ready();
    return this.#store.fields;
  }

  partOf(message) {
    return { ...message, '#': randomUUID() };
  }

  async keepPut({ from }, fields, { taken, stored }) {
    try {
      taken(await this.#keep(fields, from));
    } catch (thrown) {
      return stored?.(source.asRefusal(thrown));
    }
    stored?.();
  }

  async keepAnswer({ from }, fields) {
    await this.#keep(fields, from);
  }

  async keepCopies(fields) {
    await this.#keep(fields);
  }

  async #keep(fields, from) {
    await this.#store.ready();
    const news = fields.filter((field) => this.#store.fields.merge(field));
    for (const field of news) this.#onMerged(field, from);
    return news;
  }
}
