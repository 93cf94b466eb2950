/**
 * Replaces a data folder's database with a fresh copy, key by key. LMDB's own copy takes whole pages, whose gaps and
 * separating keys still hold what was removed. The id, sequence numbers and notes stay, so peers go on where they were.
 */
import { chownSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Database, Key } from 'lmdb';
import { refuse } from '../../../support/errors';
import { MIB } from '../../../support/limits';
import type { OnProgress } from '../scan';
import type { Packed, Pair } from './bytes';
import { openTables, syncFolders } from './environment';
import { dataFileIn, readersFileIn, requireSoundFile } from './files';
import { pieceLength, type NodeIds } from './names';
import { HEAD, IDENTITY, packHead, readHead, type Tables } from './tables';

const COMMIT = { count: 50_000, bytes: 32 * MIB };

const endsName = ([parent, piece]: Pair): boolean => piece.length < pieceLength(parent);
const sizeOf = (table: Database<Packed, Key>): number =>
  (table.getStats() as { entryCount: number }).entryCount;

/**
 * Marks each id that still has a name below it. Removing a long name leaves its first pieces behind. A piece's id is
 * higher than its parent's, so one pass from the end is enough.
 */
function idsInUse(tables: Tables): Uint8Array {
  const { lastId } = readHead(tables);
  const inUse = new Uint8Array(lastId + 1);
  for (const { key, value } of tables.names.getRange({
    start: [lastId + 1, ''],
    end: undefined,
    reverse: true,
  })) {
    const [id, erasuresId] = value.numbers as NodeIds;
    // A node may have nothing but erasures.
    if (erasuresId && inUse[erasuresId]) inUse[id] = 1;
    if (endsName(key) || inUse[id]) inUse[key[0]] = 1;
  }
  return inUse;
}

async function copyTables(from: Tables, to: Tables, onProgress: OnProgress): Promise<void> {
  const inUse = idsInUse(from);
  const names = ['names', 'pieces', 'rows', 'records', 'shared', 'uses', 'usage', 'notes'] as const;
  for (const name of names) {
    const [source, target] = [from[name], to[name]] as Database<Packed, Key>[] as [
      Database<Packed>,
      Database<Packed>,
    ];
    const isWanted = (key: Key, { numbers }: Packed): boolean =>
      name === 'names'
        ? endsName(key as Pair) || inUse[numbers[0]!] === 1
        : name !== 'pieces' || inUse[key as number] === 1;
    const total = sizeOf(source);
    let [waiting, bytes, done] = [[] as { key: Key; value: Packed }[], 0, 0];
    const commit = (): Promise<void> => {
      to.root.transactionSync(() => {
        for (const { key, value } of waiting) target.putSync(key, value, { append: true });
      });
      [waiting, bytes] = [[], 0];
      onProgress({ step: `Copying ${name}`, done, total });
      // The process has to hear that its command was killed.
      return new Promise((resume) => setImmediate(resume));
    };
    let wanted = 0;
    for (const item of source.getRange({ start: undefined, end: undefined })) {
      done++;
      if (!isWanted(item.key, item.value)) continue;
      wanted++;
      bytes += item.value.text.length;
      if (waiting.push(item) >= COMMIT.count || bytes >= COMMIT.bytes) await commit();
    }
    await commit();
    to.root.resetReadTxn();
    if (done !== total || sizeOf(target) !== wanted) throw new Error(`The table "${name}" is incomplete.`);
  }
  const head = readHead(from);
  to.root.transactionSync(() => {
    to.meta.putSync(IDENTITY, from.meta.get(IDENTITY)!, 0);
    to.meta.putSync(HEAD, packHead(head), head.commits);
  });
}

/** The caller holds the folder's lock. Until one rename at the end, the old database is the one in use. */
export async function rewriteFolder(data: string, onProgress: OnProgress): Promise<void> {
  const fresh = join(dirname(dataFileIn(data)), 'compacting');
  const discard = (): void => rmSync(fresh, { recursive: true, force: true });
  discard();
  requireSoundFile(data, Infinity);
  const from = await openTables(data, true);
  let to: Tables | undefined;
  try {
    try {
      await copyTables(from, (to = await openTables(fresh, false)), onProgress);
    } catch (thrown) {
      refuse(
        'unavailable',
        `The copy failed, and the store is as it was. Check the free space: ${(thrown as Error).message}`,
      );
    } finally {
      await Promise.all([from.root.close(), to?.root.close()]);
    }
    // If root compacts, the relay's user must still be able to open the files.
    const { uid, gid } = statSync(from.file);
    if (process.getuid?.() === 0)
      for (const file of [dataFileIn, readersFileIn]) chownSync(file(fresh), uid, gid);
    // An export that is under way keeps the old pair of files. One table of readers must never serve both databases.
    rmSync(readersFileIn(data), { force: true });
    for (const file of [dataFileIn, readersFileIn]) renameSync(file(fresh), file(data));
    syncFolders(from.file);
  } finally {
    discard();
  }
}
