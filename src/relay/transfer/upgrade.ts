/** Brings a data folder's Radisk files into its store: all at first, and later those that have changed. The files are only read. */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Settings } from '../../peer/options';
import type { Store } from '../stores/store';
import type { LeftOut } from './found';
import { Importer, type Tally } from './importer';
import { isRadiskFile, radiskFiles, readRadiskFile, unreadable } from './radisk-folder';

type Note = (event: string, details: Record<string, unknown>) => void;

/** How far an upgrade has come. It is kept in the store, after each file. */
interface Progress {
  tally?: Tally;
  damagedFiles: number;
}

/** A file as it was just before it was imported. Copying a folder changes the dates, so the digest decides. */
interface Stamp {
  sizeAndDate: string;
  digest: string;
}

const NOTE = 'upgrade';
const DONE = 'done';
/** Release 0.2 noted only that an upgrade was done, so its stores lack this note and the stamps. */
const HAS_STAMPS = 'upgrade has stamps';
const PROGRESS_EVERY_MS = 2000;
/** The rest are only counted. `gun-certify import` lists them all. */
const MAX_LISTED = 200;
const MAX_LOGGED_NAME = 300;

const stampNoteOf = (file: string): string => `upgraded ${file}`;

async function save(store: Store, notes: Record<string, string>): Promise<void> {
  await store.update({ addresses: [], decide: () => ({ entries: [], notes }) });
}

async function sizeAndDateOf(path: string): Promise<string> {
  const { size, mtimeMs } = await stat(path).catch(unreadable);
  return `${size} ${mtimeMs}`;
}

async function digestOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash).catch(unreadable);
  return hash.digest('base64url');
}

/** The notes that say how these files are now. Take them before reading the files, and save them after. */
export async function stampsOf(folder: string, files: readonly string[]): Promise<Record<string, string>> {
  const notes: Record<string, string> = {};
  for (const file of files) {
    const path = join(folder, file);
    const stamp: Stamp = { sizeAndDate: await sizeAndDateOf(path), digest: await digestOf(path) };
    notes[stampNoteOf(file)] = JSON.stringify(stamp);
  }
  return notes;
}

export function markUpgraded(store: Store, stamps: Record<string, string> = {}): Promise<void> {
  return save(store, { ...stamps, [NOTE]: DONE, [HAS_STAMPS]: 'yes' });
}

async function isImported(folder: string, file: string, store: Store): Promise<boolean> {
  const saved = await store.note(stampNoteOf(file));
  if (!saved) return false;
  const { sizeAndDate, digest } = JSON.parse(saved) as Stamp;
  const path = join(folder, file);
  return sizeAndDate === (await sizeAndDateOf(path)) || digest === (await digestOf(path));
}

/** The files that the store lacks. After the first upgrade, a log or a backup in the folder is not among them. */
async function filesToImport(folder: string, files: readonly string[], store: Store): Promise<string[]> {
  const isRepeat = (await store.note(HAS_STAMPS)) !== undefined || (await store.note(NOTE)) === DONE;
  const lacking: string[] = [];
  for (const file of files) {
    if (isRepeat && !(await isRadiskFile(folder, file))) continue;
    if (!(await isImported(folder, file, store))) lacking.push(file);
  }
  return lacking;
}

/** Whether a folder has Radisk files that its store, if it has one, is known to lack in whole or in part. */
export async function awaitsUpgrade(folder: string, store: Store | undefined): Promise<boolean> {
  const files = await radiskFiles(folder);
  if (!store || (await store.note(NOTE)) !== DONE) return files.length > 0;
  return (
    (await store.note(HAS_STAMPS)) !== undefined && (await filesToImport(folder, files, store)).length > 0
  );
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
  const files = await radiskFiles(folder);
  const lacking = await filesToImport(folder, files, store);
  if (!(saved === DONE ? lacking : files).length) return;
  const progress = saved && saved !== DONE ? (JSON.parse(saved) as Progress) : { damagedFiles: 0 };
  const importer = new Importer(store, settings, listing(note), progress.tally);
  const { tally } = importer;

  // The notes of a repeat only spare the next start some work, so a full disk need not stop this one.
  const unlessRepeat = (thrown: unknown): void => {
    if (saved !== DONE) throw thrown;
  };

  let shownAt = -Infinity;
  for (const [at, file] of lacking.entries()) {
    const filesDone = files.length - lacking.length + at;
    if (performance.now() - shownAt >= PROGRESS_EVERY_MS) {
      shownAt = performance.now();
      note('upgrading', { files: files.length, filesDone, fields: tally.verified });
    }
    const stamps = await stampsOf(folder, [file]);
    const { found, isDamaged } = await readRadiskFile(folder, file);
    if (isDamaged) {
      progress.damagedFiles++;
      note('damaged-file', { file });
    }
    await importer.take(found);
    await save(store, { ...stamps, [NOTE]: JSON.stringify({ ...progress, tally }) }).catch(unlessRepeat);
  }
  await markUpgraded(store).catch(unlessRepeat);
  const { damagedFiles } = progress;
  note('upgraded', { files: files.length, fields: tally.verified, leftOut: tally.leftOut, damagedFiles });
}
