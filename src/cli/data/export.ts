/** The `export` command. It only reads the store, so the relay can go on running. */
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { mkdir, open, readdir, realpath, rename, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Field } from '../../pipeline/field';
import { keptIn } from '../../peer/writes/kept';
import { withoutClosed } from '../../relay/erasures';
import { targetOf } from '../../relay/leads';
import { PRIVATE_FILE, PRIVATE_FOLDER } from '../../relay/stores/lmdb/files';
import { hasStore, openStore } from '../../relay/stores/open';
import { chooseDatabase } from '../../relay/stores/postgres/url';
import type { Store } from '../../relay/stores/store';
import { writeLines } from '../../relay/transfer/json-lines';
import { writeRadisk } from '../../relay/transfer/radisk-writer';
import { awaitsUpgrade } from '../../relay/transfer/upgrade';
import { quote } from '../../support/errors';
import { Misuse, print, printJson } from '../output';
import { endBy, inReaderProcess, INTERRUPTIONS } from './reader-process';

export interface ExportFlags {
  data?: string;
  database?: string;
  format: 'jsonl' | 'radisk';
  json?: boolean;
}

type Fields = AsyncIterable<Field>;

/** Builds the result under another name, so that a failed export neither replaces a backup nor passes for one. */
async function whole(target: string, build: (path: string) => Promise<number>): Promise<number> {
  const path = await realpath(target).catch(() => resolve(target));
  const unfinished = `${path}.${randomUUID()}.unfinished`;
  const discard = (): void => rmSync(unfinished, { recursive: true, force: true, maxRetries: 3 });
  const interrupt = (signal: NodeJS.Signals): void => {
    discard();
    stopListening();
    endBy(signal);
  };
  const stopListening = (): void => INTERRUPTIONS.forEach((signal) => process.off(signal, interrupt));
  for (const signal of INTERRUPTIONS) process.on(signal, interrupt);
  try {
    const count = await build(unfinished);
    await rename(unfinished, path);
    return count;
  } finally {
    discard();
    stopListening();
  }
}

async function toFile(fields: Fields, target: string): Promise<number> {
  // A pipe or a device can be neither synced nor replaced.
  const isPlain = (await stat(target).catch(() => undefined))?.isFile() ?? true;
  const write = async (path: string): Promise<number> => {
    // It holds protected data too.
    const file = await open(path, 'w', PRIVATE_FILE);
    try {
      const count = await writeLines(fields, (text) => file.writeFile(text));
      if (isPlain) await file.sync();
      return count;
    } finally {
      await file.close();
    }
  };
  return isPlain ? whole(target, write) : write(target);
}

async function toFolder(fields: Fields, target: string): Promise<number> {
  if ((await readdir(target).catch(() => [])).length)
    throw new Misuse(`${quote(target)} is not empty. Give a new folder.`);
  return whole(target, (path) => mkdir(path, PRIVATE_FOLDER).then(() => writeRadisk(fields, path)));
}

function toStandardOutput(text: string): Promise<void> {
  return new Promise((done, fail) => process.stdout.write(text, (error) => (error ? fail(error) : done())));
}

/** A backup has the kept values too, each as the field that it was. A stock relay has no use for them. */
async function* fieldsOf(entries: Fields, format: ExportFlags['format']): Fields {
  for await (const entry of entries) {
    if (targetOf(entry)) continue;
    const version = keptIn(entry);
    if (!version || format !== 'radisk') yield version ?? entry;
  }
}

function exportTo(target: string, format: ExportFlags['format'], fields: Fields): Promise<number> {
  if (target === '-') return writeLines(fields, toStandardOutput);
  return format === 'radisk' ? toFolder(fields, target) : toFile(fields, target);
}

async function openFolder(data: string): Promise<Store> {
  const store = hasStore(data) ? await openStore(data, { readOnly: true }) : undefined;
  try {
    if (await awaitsUpgrade(data, store)) {
      throw new Misuse(
        `${quote(data)} has Radisk files that are not in its database yet. Start the relay on it, or run: gun-certify import ${quote(data)} --data ${quote(data)}`,
      );
    }
    if (!store) throw new Misuse(`${quote(data)} holds no database. Give --data as the relay's data folder.`);
    return store;
  } catch (thrown) {
    await store?.close();
    throw thrown;
  }
}

async function exportStore(store: Store, target: string, { format, json }: ExportFlags): Promise<void> {
  try {
    const fields = await exportTo(
      target,
      format,
      fieldsOf(withoutClosed(store, store.snapshot()), format),
    ).catch((error: NodeJS.ErrnoException) => {
      if (!error.syscall) throw error;
      throw new Misuse(
        `${target === '-' ? 'Standard output' : quote(target)} cannot be written (${error.code}).`,
      );
    });
    if (target === '-') return;
    if (json) printJson({ ok: true, fields });
    else print([`Exported ${fields} fields to ${quote(target)}.`]);
  } finally {
    await store.close();
  }
}

export async function exportCommand(target: string, flags: ExportFlags): Promise<void> {
  const { data = 'radata', format } = flags;
  if (format === 'radisk' && target === '-')
    throw new Misuse('Give the folder to write the Radisk files to.');
  const database = chooseDatabase(flags);
  if (database) await exportStore(await openStore({ database }, { readOnly: true }), target, flags);
  else await inReaderProcess(data, async () => exportStore(await openFolder(data), target, flags));
}
