/** A set of souls that can list those below one, in time that follows their number. */
export class SoulTree {
  readonly #members = new Set<string>();
  /** Each soul's children, down to the members. A soul's parent is the soul up to its last slash. */
  readonly #children = new Map<string, Set<string>>();

  /** Souls with more slashes than `depth` hang from their ancestor at that depth. */
  constructor(private readonly depth: number) {}

  add(soul: string): void {
    if (this.#members.has(soul)) return;
    this.#members.add(soul);
    for (let child = soul, parent; (parent = this.#parentOf(child)) !== undefined; child = parent) {
      const siblings = this.#children.get(parent);
      if (siblings) return void siblings.add(child);
      this.#children.set(parent, new Set([child]));
    }
  }

  delete(soul: string): void {
    if (!this.#members.delete(soul)) return;
    for (let child = soul, parent; (parent = this.#parentOf(child)) !== undefined; child = parent) {
      if (this.#members.has(child) || this.#children.has(child)) return;
      const siblings = this.#children.get(parent);
      if (siblings?.delete(child) && !siblings.size) this.#children.delete(parent);
    }
  }

  /** The members that are `soul` or lie below it. */
  *within(soul: string): Generator<string> {
    if (this.#members.has(soul)) yield soul;
    for (const child of this.#children.get(soul) ?? []) yield* this.within(child);
  }

  #parentOf(soul: string): string | undefined {
    let end = -1;
    for (let count = 0, next; count <= this.depth && (next = soul.indexOf('/', end + 1)) >= 0; count++)
      end = next;
    return end < 0 ? undefined : soul.slice(0, end);
  }
}
