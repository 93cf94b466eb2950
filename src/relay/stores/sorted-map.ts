/** A map that lists its keys in order. They lie in short blocks, so that an insertion moves few of them. */

const BLOCK = 512;

/** The first index below `length` for which `isBefore` fails, or `length`. */
function search(length: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class SortedMap<K extends string | number, V> {
  readonly #values = new Map<K, V>();
  /** No block is empty. */
  readonly #blocks: K[][] = [];

  get size(): number {
    return this.#values.size;
  }

  get(key: K): V | undefined {
    return this.#values.get(key);
  }

  set(key: K, value: V): V {
    if (!this.#values.has(key)) {
      const [index, at] = this.#find(key);
      const block = (this.#blocks[index] ??= []);
      block.splice(at, 0, key);
      if (block.length > BLOCK) this.#blocks.splice(index + 1, 0, block.splice(BLOCK / 2));
    }
    this.#values.set(key, value);
    return value;
  }

  delete(key: K): void {
    if (!this.#values.delete(key)) return;
    const [index, at] = this.#find(key);
    const block = this.#blocks[index]!;
    block.splice(at, 1);
    if (!block.length) this.#blocks.splice(index, 1);
  }

  /** Lists from `start`, which is included. The map must not change meanwhile. */
  *from(start?: K, reverse = false): Generator<[K, V]> {
    const blocks = this.#blocks;
    const step = reverse ? -1 : 1;
    const edgeOf = (index: number): number => (reverse ? (blocks[index]?.length ?? 0) - 1 : 0);
    const first = reverse ? blocks.length - 1 : 0;
    let [index, at] = start === undefined ? [first, edgeOf(first)] : this.#find(start);
    if (reverse && start !== undefined && !this.#values.has(start)) at--;
    for (let block; (block = blocks[index]); index += step, at = edgeOf(index)) {
      for (let key: K | undefined; (key = block[at]) !== undefined; at += step)
        yield [key, this.#values.get(key)!];
    }
  }

  /** The block where a key is or belongs, and its place in it. */
  #find(key: K): [index: number, at: number] {
    const index = search(this.#blocks.length - 1, (each) => this.#blocks[each]!.at(-1)! < key);
    const block = this.#blocks[index] ?? [];
    return [index, search(block.length, (each) => block[each]! < key)];
  }
}
