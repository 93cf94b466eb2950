/** Brings a data folder's Radisk files into its store, once. The files are only read. */
import type { Settings } from '../../peer/options';
import type { Store } from '../stores/store';
import type { LeftOut } from './found';
import { Importer, type Tally } from './importer';
import { radiskFiles, readRadiskFile } from './radisk-folder';

type Note = (event: string, details: Record<string, unknown>) => void;

/** How far an upgrade has come. It is kept in the store, after each file. */
interface Progress {
  lastFile: string;
  tally?: Tally;
  damagedFiles: number;
}

const NOTE = 'upgrade';
const DONE = 'done';
const PROGRESS_EVERY_MS = 2000;
/** The rest are only counted. `gun-certify import` lists them all. */
const MAX_LISTED = 200;
const MAX_LOGGED_NAME = 300;

async function save(store: Store, text: string): Promise<void> {
  await store.update({ addresses: [], decide: () => ({ entries: [], notes: { [NOTE]: text } }) });
}

export const markUpgraded = (store: Store): Promise<void> => save(store, DONE);

/** Whether a folder has Radisk files that its store, if it has one, lacks in whole or in part. */
export async function awaitsUpgrade(folder: string, store: Store | undefined): Promise<boolean> {
  return (await store?.note(NOTE)) !== DONE && (await radiskFiles(folder)).length > 0;
}

function listing(note: Note): (item: LeftOut) => void {
  let listed = 0;
  return ({ soul, key, code, message }) => {
    const names = { soul: soul?.slice(0, MAX_LOGGED_NAME), key: key?.slice(0, MAX_LOGGED_NAME) };
    if (listed++ < MAX_LISTED) note('left-out', { ...names, code, message });
  };
}

export async function upgradeFolder(
  folder: string,
  store: Store,
  settings: Settings,
  note: Note,
): Promise<void> {
  const saved = await store.note(NOTE);
  const files = saved === DONE ? [] : await radiskFiles(folder);
  if (!files.length) return;
  const progress = saved ? (JSON.parse(saved) as Progress) : { lastFile: '', damagedFiles: 0 };
  const importer = new Importer(store, settings, listing(note), progress.tally);
  const { tally } = importer;

  let shownAt = -Infinity;
  for (const [filesDone, file] of files.entries()) {
    if (file <= progress.lastFile) continue;
    if (performance.now() - shownAt >= PROGRESS_EVERY_MS) {
      shownAt = performance.now();
      note('upgrading', { files: files.length, filesDone, fields: tally.verified });
    }
    const { found, isDamaged } = await readRadiskFile(folder, file);
    if (isDamaged) {
      progress.damagedFiles++;
      note('damaged-file', { file });
    }
    await importer.take(found);
    await save(store, JSON.stringify({ ...progress, lastFile: file, tally }));
  }
  await markUpgraded(store);
  const { damagedFiles } = progress;
  note('upgraded', { files: files.length, fields: tally.verified, leftOut: tally.leftOut, damagedFiles });
}
