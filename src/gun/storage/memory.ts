/** GUN's graph in memory, as the fields that a peer holds. */
import type { Holdings, Place } from '../../peer/host';
import type { Field, Value } from '../../pipeline/field';
import type { Root } from '../internals';
import type { Storage } from './storage';

export class Memory implements Holdings {
  constructor(
    private readonly root: Root,
    private readonly storage: Storage,
  ) {}

  get hasStorage(): boolean {
    return this.storage.exists;
  }

  stateOf(soul: string, key: string): number | undefined {
    const state = this.root.graph[soul]?._?.['>'][key];
    return typeof state === 'number' ? state : undefined;
  }

  fieldAt(soul: string, key: string): Field | undefined {
    const state = this.stateOf(soul, key);
    const value = this.root.graph[soul]?.[key] as Value | undefined;
    return state === undefined || value === undefined ? undefined : { soul, key, state, value };
  }

  keysOf(soul: string): string[] {
    return Object.keys(this.root.graph[soul] ?? {}).filter((key) => key !== '_');
  }

  /** `chain.off()` deletes nodes. */
  nodeOf(soul: string): object | undefined {
    return this.root.graph[soul];
  }

  load({ soul, key }: Place): Promise<void> {
    return this.storage.load(soul, key);
  }

  release(): void {
    // GUN keeps whatever it has had.
  }
}
