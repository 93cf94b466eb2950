/** The `compact` command: removes what erasures and purges still cover, and writes the store's files anew. */
import { FolderInUse, lockFolder } from '../../relay/folder-lock';
import { removeErased } from '../../relay/purging/leftovers';
import { finishPurges } from '../../relay/purging/removal';
import { rewriteFolder } from '../../relay/stores/lmdb/rewrite';
import { rewriteDatabase } from '../../relay/stores/postgres/rewrite';
import { radiskFiles } from '../../relay/transfer/radisk-folder';
import { quote } from '../../support/errors';
import { confirm } from '../confirm';
import { Misuse, printDone, printWarnings } from '../output';
import { sizeText } from '../values';
import { showProgress } from './progress';
import { atStore, withStore, type StoreFlags, type Where } from './where';

type CompactFlags = StoreFlags & { yes?: boolean };

function lockStopped(data: string): () => void {
  try {
    return lockFolder(data);
  } catch (thrown) {
    if (!(thrown instanceof FolderInUse)) throw thrown;
    throw new Misuse(`${quote(data)} is in use. Stop its relay, run compact, and start the relay again.`);
  }
}

async function compact(where: Where, flags: CompactFlags): Promise<void> {
  const isFolder = typeof where === 'string';
  const sizeNow = async (): Promise<number> =>
    (await withStore(where, 'read', (store) => store.stats())).bytes;
  const before = await sizeNow();
  await confirm(
    [
      `This writes the store anew, and what was erased, purged or replaced can no longer be found in it.`,
      `It needs up to ${sizeText(before)} of free space.${isFolder ? '' : ' Its relays cannot serve meanwhile.'}`,
    ],
    flags,
  );
  const onProgress = showProgress();
  const removed = await withStore(
    where,
    'write',
    async (store) => (await removeErased(store, onProgress)) + (await finishPurges(store, onProgress)),
  );
  if (isFolder) await rewriteFolder(where, onProgress);
  else if (!(await rewriteDatabase(where.database, onProgress)))
    printWarnings([
      "Old samples of rows may stay in pg_statistic. As the database's owner, run: VACUUM FULL pg_statistic",
    ]);
  const after = await sizeNow();
  if (isFolder && (await radiskFiles(where)).length)
    printWarnings([
      `${quote(where)} has files beside "#lmdb". Old Radisk files still hold their data: delete them.`,
    ]);
  const sentence = `Compacted the store from ${sizeText(before)} to ${sizeText(after)}, and removed ${removed} fields that were erased or purged.`;
  printDone(flags, sentence, { before, after, removed });
}

export function compactCommand(flags: CompactFlags): Promise<void> {
  return atStore(flags, (where) => {
    const unlock = typeof where === 'string' ? lockStopped(where) : undefined;
    return compact(where, flags).finally(unlock);
  });
}
