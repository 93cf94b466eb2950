/** The graph of GUN's localStorage adapter, which has no way to delete, and which each tab writes out whole. */
import { outranks } from '../../peer/places/model';
import { isSameWrite, readGraph } from '../../peer/wire/graph';
import type { Graph } from '../../peer/wire/message';
import { isErasure } from '../../pipeline/envelope';
import type { Field, Value } from '../../pipeline/field';
import { report } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { GunModule, Root } from '../internals';
import type { Retracted } from './retracted';
import { pageStorage } from './shelf';
import type { Storage } from './storage';

export class LocalDisk {
  /** Another tab has stored an erasure. */
  readonly onErasure = new Hook<[Field]>();
  #saving?: Promise<void>;

  constructor(
    private readonly Gun: GunModule,
    private readonly root: Root,
    private readonly retracted: Retracted,
    private readonly storage: Storage,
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
    if (replacement) setField(graph, replacement);
    else deleteFields(graph, [field]);
    await (this.#saving ??= this.#save(graph));
  }

  /** Deletes some fields. Looking at all of them costs less than the write that follows. */
  async drop(goes: (field: Field) => boolean): Promise<void> {
    const graph = this.#graph();
    if (!graph) return;
    deleteFields(graph, readGraph(graph).fields.filter(goes));
    await (this.#saving ??= this.#save(graph));
  }

  #takeNewer(graph: Graph, text: string): void {
    try {
      for (const field of readGraph(JSON.parse(text)).fields) {
        const node = graph[field.soul];
        const state = node?._['>'][field.key];
        const own = state === undefined ? undefined : { ...field, state, value: node![field.key] as Value };
        if (own && state === field.state && isErasure(own) === isErasure(field)) continue;
        if (!outranks(field, own) || this.retracted.has(field) || this.storage.isClosed(field)) continue;
        setField(graph, field);
        if (isErasure(field)) queueMicrotask(() => this.onErasure.call(field));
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

function deleteFields(graph: Graph, fields: readonly Field[]): void {
  for (const { soul, key } of fields) {
    delete graph[soul]![key];
    delete graph[soul]!._['>'][key];
  }
  for (const soul of new Set(fields.map((field) => field.soul)))
    if (Object.keys(graph[soul]!).length === 1) delete graph[soul];
}

export function setField(graph: Graph, { soul, key, state, value }: Field): void {
  const node = (graph[soul] ??= { _: { '#': soul, '>': {} } });
  node[key] = value;
  node._['>'][key] = state;
}
