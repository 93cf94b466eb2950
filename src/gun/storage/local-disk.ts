/** The graph of GUN's localStorage adapter, which has no way to delete. */
import { isSameWrite } from '../../peer/wire/graph';
import type { Graph } from '../../peer/wire/message';
import type { Field, Value } from '../../pipeline/field';
import type { GunModule, Root } from '../internals';

export class LocalDisk {
  #saving?: Promise<void>;

  constructor(
    private readonly Gun: GunModule,
    private readonly root: Root,
  ) {}

  /** Replaces a field, if it is the one stored. */
  async replace(field: Field, replacement: Field | undefined): Promise<void> {
    const { soul, key } = field;
    const graph = this.#graph();
    const node = graph?.[soul];
    if (!node || !isSameWrite(field, { state: node._['>'][key], value: node[key] as Value })) return;
    if (replacement) {
      node[key] = replacement.value;
      node._['>'][key] = replacement.state;
    } else {
      delete node[key];
      delete node._['>'][key];
      if (Object.keys(node).length === 1) delete graph[soul];
    }
    await (this.#saving ??= this.#save(graph));
  }

  /** The graph is one item, so the changes of one turn share a write. */
  async #save(graph: Graph): Promise<void> {
    await new Promise((resume) => setTimeout(resume));
    this.#saving = undefined;
    globalThis.localStorage?.setItem(this.root.opt.prefix!, JSON.stringify(graph));
  }

  /** The adapter hangs its copy on its `create` listener, and writes that copy out at each flush. */
  #graph(): Graph | undefined {
    const { prefix } = this.root.opt;
    for (let listener = this.Gun.tag?.create?.to; prefix && listener?.back; listener = listener.to) {
      const graph: unknown = Object.getOwnPropertyDescriptor(listener.next, prefix)?.value;
      if (graph && typeof graph === 'object') return graph as Graph;
    }
    return undefined;
  }
}
