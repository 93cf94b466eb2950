/**
 * Lets tabs share Radisk's files in IndexedDB. Radisk writes a whole file from the copy that it read last, which drops
 * what another tab has stored since. Here tabs take turns, and each reads a file anew before it changes it.
 */
import { sleep } from '../../support/async';
import type { Root } from '../internals';
import { pageLocks } from './tabs';

type Done = (error: unknown, ok?: unknown) => void;

/** One file's entries: a function that reads one, or sets it. */
type Page = ((name: string, entry?: unknown) => unknown) & { $?: unknown };

export interface Radisk {
  /** The pages that are in memory, by file. */
  disk: Record<string, Page | undefined>;
  /** The index of files. It exists once `find` has answered. */
  list?: Page;
  find(name: string, found: (file: string) => void): void;
  parse(file: string, done: (error: unknown, page?: Page) => void): void;
  write(file: string, page: Page, done: Done): void;
  save(name: string, entry: unknown, done?: Done): void;
}

interface RadiskModule {
  has?: Record<string, Radisk | undefined>;
  Radix(): Page;
}

type Save = Parameters<Radisk['save']>;

const INDEX_FILE = '\x1c';

/** Instances that name one database share one Radisk. */
const shared = new WeakMap<Radisk, (task: () => Promise<void>) => Promise<void>>();

/** Runs a task that changes files, while no other tab does. */
export function aloneWith(radisk: Radisk, task: () => Promise<void>): Promise<void> {
  return shared.get(radisk)?.(task) ?? task();
}

export function findFile(radisk: Radisk, name: string): Promise<string> {
  return new Promise((found) => radisk.find(name, found));
}

export function parseFile(radisk: Radisk, file: string): Promise<Page | undefined> {
  return new Promise((done, fail) =>
    radisk.parse(file, (cause, page) =>
      cause ? fail(new Error('The store failed.', { cause })) : done(page),
    ),
  );
}

export function shareRadisk({ opt }: Root): void {
  const database = String(opt.file);
  const module = (globalThis as { Radisk?: RadiskModule }).Radisk;
  const [radisk, locks] = [module?.has?.[database], pageLocks()];
  if (!opt.indexedDB || !module || !radisk || !locks || shared.has(radisk)) return;
  const channel = new BroadcastChannel(`gun-certify:files:${database}`);

  const forgetFiles = async (): Promise<void> => {
    radisk.disk = {};
    await findFile(radisk, '');
    const index = await parseFile(radisk, INDEX_FILE);
    if (index && radisk.list) radisk.list.$ = index.$;
  };

  /** Resolves with the store's error, if there is one. */
  const store = async (saves: Save[]): Promise<unknown> => {
    await forgetFiles();
    const pages = new Map<string, Page>();
    for (const [name, entry] of saves) {
      const file = await findFile(radisk, name);
      const page = pages.get(file) ?? (await parseFile(radisk, file)) ?? module.Radix();
      pages.set(file, page);
      const winner = opt.compare ? opt.compare(page(name), entry, name, file) : entry;
      if (winner !== undefined) page(name, winner);
    }
    const writes = [...pages].map(([file, page]) => new Promise((done) => radisk.write(file, page, done)));
    return (await Promise.all(writes)).find(Boolean);
  };

  const waiting: Save[] = [];
  const flush = async (): Promise<void> => {
    const saves = waiting.splice(0);
    const error = await store(saves).catch((thrown: unknown) => thrown);
    channel.postMessage(null);
    // A callback that throws must not keep the others from being called.
    for (const [, , done] of saves)
      queueMicrotask(() => done?.(error instanceof Error ? error.message : error, 1));
  };
  radisk.save = (...save) => {
    if (waiting.push(save) > 1) return;
    // Where locks are forbidden, no other tab can have the storage either.
    void sleep(Number((opt as { until?: unknown }).until)).then(() =>
      locks.request(channel.name, flush).catch(flush),
    );
  };
  shared.set(radisk, async (task) => {
    let run: Promise<void> | undefined;
    const start = (): Promise<void> => (run ??= forgetFiles().then(task));
    await locks
      .request(channel.name, start)
      .catch(start)
      .finally(() => channel.postMessage(null));
  });
  // The lock keeps an older index from replacing one that this tab is changing.
  channel.onmessage = () => {
    radisk.disk = {};
    locks.request(channel.name, forgetFiles).catch(() => {});
  };
}
