/** The graph of GUN's localStorage adapter, which has no way to delete, and which each tab writes out whole. */
import { isSameWrite, readGraph } from '../../peer/wire/graph';
import type { Graph } from '../../peer/wire/message';
import type { Field, Value } from '../../pipeline/field';
import { report } from '../../support/errors';
import type { GunModule, Root } from '../internals';
import type { Retracted } from './retracted';
import { pageStorage } from './shelf';

export class LocalDisk {
  #saving?: Promise<void>;

  constructor(
    private readonly Gun: GunModule,
    private readonly root: Root,
    private readonly retracted: Retracted,
  ) {}

  /** Keeps this tab's copy up with what other tabs store, so that its next flush drops nothing of theirs. */
  share(): void {
    const graph = this.Gun.window ? this.#graph() : undefined;
    const store = graph && !Object.hasOwn(graph, 'toJSON') && pageStorage();
    if (!store) return;
    const item = this.root.opt.prefix!;
    let known = store.getItem(item);
    const catchUp = (): void => {
      const text = store.getItem(item);
      if (text && text !== known) this.#takeNewer(graph, text);
      known = text;
    };
    // Serialising is the only step of the adapter's flush that can be hooked. GUN's own serialiser gives no key, and wants text.
    const toJSON = (key?: string): unknown => {
      if (key === undefined) return JSON.stringify(graph);
      catchUp();
      queueMicrotask(() => (known = store.getItem(item)));
      return graph;
    };
    Object.defineProperty(graph, 'toJSON', { value: toJSON, writable: true });
    globalThis.addEventListener?.('storage', ({ key }) => key === item && catchUp());
    // A put can be confirmed, and leave the journal, before the adapter's flush is due.
    globalThis.addEventListener?.('pagehide', () => {
      const isCleared = known !== null && store.getItem(item) === null;
      if (!isCleared && Object.keys(graph).length) this.#write(graph);
    });
  }

  /** Replaces a field, unless another is stored in its place. */
  async replace(field: Field, replacement: Field | undefined): Promise<void> {
    const { soul, key } = field;
    const graph = this.#graph();
    const node = graph?.[soul];
    if (!node || !isSameWrite(field, { state: node._['>'][key], value: node[key] as Value })) return;
    if (replacement) {
      setField(graph, replacement);
    } else {
      delete node[key];
      delete node._['>'][key];
      if (Object.keys(node).length === 1) delete graph[soul];
    }
    await (this.#saving ??= this.#save(graph));
  }

  #takeNewer(graph: Graph, text: string): void {
    try {
      for (const field of readGraph(JSON.parse(text)).fields) {
        const own = graph[field.soul]?._['>'][field.key] ?? -Infinity;
        if (field.state > own && !this.retracted.has(field)) setField(graph, field);
      }
    } catch (thrown) {
      report(thrown);
    }
  }

  /** The graph is one item, so the changes of one turn share a write. */
  async #save(graph: Graph): Promise<void> {
    await new Promise((resume) => setTimeout(resume));
    this.#saving = undefined;
    this.#write(graph);
  }

  #write(graph: Graph): void {
    pageStorage()?.setItem(this.root.opt.prefix!, JSON.stringify(graph));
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

function setField(graph: Graph, { soul, key, state, value }: Field): void {
  const node = (graph[soul] ??= { _: { '#': soul, '>': {} } });
  node[key] = value;
  node._['>'][key] = state;
}
