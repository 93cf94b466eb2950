/** The `import` command: verifies an export or a Radisk folder, and merges it into a database or a stopped relay's folder. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { lockFolder } from '../../relay/folder-lock';
import { hasStore, openStore } from '../../relay/stores/open';
import { chooseDatabase } from '../../relay/stores/postgres/url';
import type { Found, LeftOut } from '../../relay/transfer/found';
import { Importer, type Tally } from '../../relay/transfer/importer';
import { readLines } from '../../relay/transfer/json-lines';
import { radiskFiles, readRadiskFile } from '../../relay/transfer/radisk-folder';
import { markUpgraded, stampsOf } from '../../relay/transfer/upgrade';
import { quote } from '../../support/errors';
import { openLines } from './lines';
import { EXIT, Misuse, print, printJson } from '../output';
import { settingsFrom } from './settings';

export interface ImportFlags {
  data?: string;
  database?: string;
  config?: string;
  json?: boolean;
}

/** Adds to `damaged` as it is read. */
async function openFolder(folder: string, damaged: string[]): Promise<AsyncIterable<Found>> {
  const files = await radiskFiles(folder);
  if (!files.length) throw new Misuse(`${quote(folder)} has no Radisk files.`);
  return (async function* () {
    for (const file of files) {
      const { found, isDamaged } = await readRadiskFile(folder, file);
      if (isDamaged) {
        damaged.push(file);
        print([`Left out ${quote(file)}: the file is damaged, or is not Radisk's.`], process.stderr);
      }
      yield* found;
    }
  })();
}

function printLeftOut({ soul = '', key = '', line, message }: LeftOut): void {
  const what = line === undefined ? `${quote(key)} of ${quote(soul)}` : `line ${line}`;
  print([`Left out ${what}: ${message}`], process.stderr);
}

function report({ verified, stored, leftOut, erased }: Tally, damagedFiles: string[], json?: boolean): void {
  const losses = Object.entries(leftOut).map(([code, count]) => `${count} ${code}`);
  if (damagedFiles.length) losses.push(`${damagedFiles.length} damaged files`);
  const ok = !losses.length;
  if (json) printJson({ ok, verified, stored, leftOut, erased, damagedFiles });
  else
    print([
      `Verified ${verified} fields and stored ${stored}. Left out: ${losses.join(', ') || 'nothing'}.`,
      ...(erased ? [`${erased} fields lie in places that were erased, and stay out.`] : []),
    ]);
  process.exitCode = ok ? EXIT.allowed : EXIT.refused;
}

export async function importCommand(source: string, flags: ImportFlags): Promise<void> {
  const { data = 'radata', config, json } = flags;
  const database = chooseDatabase(flags);
  const settings = await settingsFrom(config);
  const isFolder = source !== '-' && statSync(source, { throwIfNoEntry: false })?.isDirectory();
  const isUpgrade = isFolder && !database && existsSync(data) && realpathSync(source) === realpathSync(data);
  // Its Radisk files lack whatever was written since the upgrade.
  if (isFolder && !isUpgrade && hasStore(source))
    throw new Misuse(`${quote(source)} holds a database. Export from it, and import that.`);
  const stamps = isUpgrade ? await stampsOf(source, await radiskFiles(source)) : undefined;
  const damaged: string[] = [];
  const found = isFolder ? await openFolder(source, damaged) : readLines(await openLines(source));

  // A database's relays follow an import as they follow each other.
  const unlock = database ? undefined : lockFolder(data);
  try {
    const store = await openStore(database ? { database } : data);
    try {
      const importer = new Importer(store, settings, printLeftOut);
      await importer.take(found);
      if (stamps) await markUpgraded(store, stamps);
      report(importer.tally, damaged, json);
    } finally {
      await store.close();
    }
  } finally {
    unlock?.();
  }
}
