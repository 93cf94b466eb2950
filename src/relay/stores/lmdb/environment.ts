/** Opens or makes the database in a data folder. */
import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Database, Key, RootDatabase } from 'lmdb';
import { CertifyError, quote, refuse } from '../../../support/errors';
import { numberKeys, packedValues, pairKeys, type Packed } from './bytes';
import {
  dataFileIn,
  hasStore,
  makeFolders,
  makePrivate,
  PRIVATE_FILE,
  requireRoomForNewFiles,
  requireSoundFile,
  requireVisibleReader,
} from './files';
import { loadPackage } from './packages';
import { FORMAT, FORMAT_WITH_ERASURES, HEAD, IDENTITY, packHead, type Tables } from './tables';

/** A new file outlasts a power cut only once the folders that name it are synced. Windows has no such step. */
export function syncFolders(file: string): void {
  if (process.platform === 'win32') return;
  for (const folder of [dirname(file), join(file, '../..')]) {
    const descriptor = openSync(folder, 'r');
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}

function noStore(data: string): never {
  refuse('unavailable', `${quote(data)} holds no database. Give a relay's data folder.`);
}

function tablesOf(root: RootDatabase, data: string, readOnly: boolean): Tables {
  const file = dataFileIn(data);
  const table = <K extends Key>(name: string, options: object): Database<Packed, K> =>
    // A read-only database gives nothing for a table that it lacks.
    root.openDB<Packed, K>({ name, ...{ encoder: packedValues }, ...options }) ?? noStore(data);
  const byNumber = { keyEncoder: numberKeys };
  const byDigest = { keyEncoding: 'binary' };

  const meta = table<number>('meta', { ...byNumber, useVersions: true });
  const found = meta.get(IDENTITY);
  if (!found && readOnly) noStore(data);
  const identity = found ?? { numbers: [FORMAT], text: randomBytes(12).toString('base64url') };
  const [format] = identity.numbers;
  if (format !== FORMAT && format !== FORMAT_WITH_ERASURES) {
    refuse(
      'unavailable',
      `The database in ${quote(data)} has format ${format}, and this release reads formats ${FORMAT} and ${FORMAT_WITH_ERASURES}. Use the release that wrote it.`,
    );
  }
  const tables: Tables = {
    id: identity.text,
    file,
    readOnly,
    root,
    meta,
    names: table('names', { keyEncoder: pairKeys }),
    pieces: table('pieces', byNumber),
    rows: table('rows', byNumber),
    records: table('records', byNumber),
    shared: table('shared', byNumber),
    uses: table('uses', byDigest),
    usage: table('usage', byDigest),
    notes: table('notes', byDigest),
  };
  if (!found) {
    root.transactionSync(() => {
      meta.putSync(IDENTITY, identity, 0);
      meta.putSync(HEAD, packHead({ commits: 0, sequence: 0, fields: 0, lastId: 0 }), 0);
    });
    syncFolders(file);
  }
  return tables;
}

export async function openTables(data: string, readOnly: boolean): Promise<Tables> {
  const { open } = loadPackage('lmdb');
  let root: RootDatabase | undefined;
  try {
    if (hasStore(data)) requireSoundFile(data);
    else if (readOnly) noStore(data);
    if (readOnly) {
      requireVisibleReader(data);
    } else {
      makeFolders(data);
      requireRoomForNewFiles(data);
      makePrivate(data);
    }
    root = open({
      path: dirname(dataFileIn(data)),
      noSubdir: false,
      readOnly,
      ...{ permissionsMode: PRIVATE_FILE },
      // Otherwise a commit is visible, and resolves, before it is synced.
      overlappingSync: false,
      // Otherwise a failed commit also rejects a promise of lmdb's own, which nobody can handle.
      eventTurnBatching: false,
    });
    return tablesOf(root, data, readOnly);
  } catch (thrown) {
    await root?.close();
    if (thrown instanceof CertifyError) throw thrown;
    const message = `The database in ${quote(data)} did not open: ${(thrown as Error).message}`;
    throw Object.assign(new CertifyError('unavailable', message), { cause: thrown });
  }
}
