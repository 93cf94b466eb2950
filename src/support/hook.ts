/** Lets a part tell of something without knowing who listens. The assembly connects the two. */
export class Hook<Arguments extends unknown[] = []> {
  readonly #listeners: ((...given: Arguments) => void)[] = [];

  add(listener: (...given: Arguments) => void): void {
    this.#listeners.push(listener);
  }

  call(...given: Arguments): void {
    for (const listener of this.#listeners) listener(...given);
  }
}
