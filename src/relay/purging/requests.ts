/**
 * How the `purge` command hands its order to the relay that holds a data folder. The command leaves `<id>.order` in the
 * database's folder. The relay takes it by deleting it, and keeps `<id>.report` fresh until the work has ended.
 */
import { randomUUID } from 'node:crypto';
import { readdir, readFile, rename, rm, unlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { orTimeout, sleep } from '../../support/async';
import { refuse } from '../../support/errors';
import { dataFileIn } from '../stores/lmdb/files';
import type { OnProgress, Progress } from '../stores/scan';
import { KINDS } from './purges';
import type { Order, Removed } from './removal';

const [ORDER, REPORT] = ['.order', '.report'];
const LOOK_MS = 50;
const REPORT_MS = 500;
const PATIENCE_MS = 10_000;

interface Report {
  /** Shows that the relay is still at work. */
  at: number;
  progress?: Progress;
  removed?: Removed;
  failure?: string;
}

const folderOf = (data: string): string => dirname(dataFileIn(data));
const read = (file: string): Promise<string | undefined> => readFile(file, 'utf8').catch(() => undefined);

/** The other side never sees half a file. */
async function write(file: string, content: Order | Report): Promise<void> {
  await writeFile(`${file}.part`, JSON.stringify(content));
  await rename(`${file}.part`, file);
}

export async function handToRelay(data: string, order: Order, onProgress: OnProgress): Promise<Removed> {
  const name = join(folderOf(data), randomUUID());
  await write(name + ORDER, order);
  try {
    let last: string | undefined;
    for (let silent = 0; silent < PATIENCE_MS; silent += LOOK_MS) {
      await sleep(LOOK_MS);
      const text = await read(name + REPORT);
      if (text === undefined || text === last) continue;
      [last, silent] = [text, 0];
      const { progress, removed, failure } = JSON.parse(text) as Report;
      if (removed) return removed;
      if (failure) refuse('unavailable', `The relay could not finish: ${failure} Run the command again.`);
      if (progress) onProgress(progress);
    }
    return refuse(
      'unavailable',
      last
        ? 'The relay stopped before it had finished. Run the command again.'
        : 'The process that holds this data folder did not take the order. Wait for it if it is an import or a compaction, or stop it, and run the command again.',
    );
  } finally {
    for (const ending of [ORDER, REPORT]) await rm(name + ending, { force: true });
  }
}

type Work = (order: Order, onProgress: OnProgress) => Promise<Removed>;

async function serve(name: string, work: Work): Promise<void> {
  const text = await readFile(name + ORDER, 'utf8');
  await unlink(name + ORDER);
  const report: Omit<Report, 'at'> = {};
  const ended = (async () => work(orderIn(text), (progress) => (report.progress = progress)))().then(
    (removed) => (report.removed = removed),
    (thrown: Error) => (report.failure = thrown.message),
  );
  for (let hasEnded = false; !hasEnded;) {
    hasEnded = (await orTimeout(ended, REPORT_MS)) !== undefined;
    // A full disk must not keep the work from ending.
    await write(name + REPORT, { ...report, at: Date.now() }).catch(() => undefined);
  }
  // The command deletes the report, unless it was killed.
  setTimeout(() => void unlink(name + REPORT).catch(() => undefined), PATIENCE_MS).unref();
}

/** An order from a later release could spoil the list. */
function orderIn(text: string): Order {
  const { action, target } = JSON.parse(text) as Order;
  if (['purge', 'lift'].includes(action) && KINDS.includes(target.kind) && typeof target.name === 'string')
    return { action, target };
  refuse('malformed', "Use the command of the relay's own release.");
}

/** Carries out the orders that wait in a data folder, side by side. Resolves once they have been started. */
export async function takeOrders(data: string, work: Work): Promise<void> {
  for (const file of await readdir(folderOf(data))) {
    // The command may have given up, and taken its order back.
    if (file.endsWith(ORDER))
      serve(join(folderOf(data), file.slice(0, -ORDER.length)), work).catch(() => undefined);
  }
}
