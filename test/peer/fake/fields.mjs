/** Fields by soul and key, merged by GUN's conflict rule. It serves as `Held`. `source` has the exports of src/peer. */
export class Fields {
  #nodes = new Map();

  constructor(source) {
    this.source = source;
  }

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

  all() {
    return [...this.#nodes.keys()].flatMap((soul) => this.at({ soul }));
  }

  /** Returns whether the field was the one held. */
  remove(field) {
    const { soul, key } = field;
    if (!this.source.isSameWrite(field, this.fieldAt(soul, key))) return false;
    this.nodeOf(soul).delete(key);
    if (!this.nodeOf(soul).size) this.#nodes.delete(soul);
    return true;
  }

  /** Drops all that a field closes, if it is an erasure. */
  close(erasure) {
    if (!this.source.isErasure(erasure)) return;
    for (const field of [...this.#nodes.values()].flatMap((node) => [...node.values()]))
      if (this.source.isErasedBy(field, erasure)) this.remove(field);
  }

  /** Returns whether the field won its place. */
  merge({ soul, key, state, value }) {
    const field = { soul, key, state, value };
    if (!this.source.outranks(field, this.fieldAt(soul, key))) return false;
    this.close(field);
    this.#nodes.set(soul, (this.nodeOf(soul) ?? new Map()).set(key, field));
    return true;
  }
}
