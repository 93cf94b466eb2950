/** A set of names in a fixed space. It may claim a name that it was not given, and never denies one that it was. */
const BITS = 2 ** 21;

/** FNV-1a. A collision costs only a needless message, so the hash need not be a secure one. */
function bitOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return (hash >>> 0) % BITS;
}

export class NameFilter {
  readonly #bytes = new Uint8Array(BITS / 8);

  add(name: string): void {
    const bit = bitOf(name);
    this.#bytes[bit >> 3]! |= 1 << (bit & 7);
  }

  mayHave(name: string): boolean {
    const bit = bitOf(name);
    return (this.#bytes[bit >> 3]! & (1 << (bit & 7))) !== 0;
  }
}
