// The release's frozen data folder, and other Radisk folders and exports to import.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { source } from '../stores/bundle.mjs';
import { everything } from '../stores/helpers.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';

const FIXTURE = new URL('../fixtures/release-0.1.0/', import.meta.url);

export const manifest = JSON.parse(readFileSync(new URL('manifest.json', FIXTURE), 'utf8'));

export function releaseFolder() {
  const folder = temporaryFolder();
  cpSync(new URL('data', FIXTURE), folder, { recursive: true });
  return folder;
}

export const fieldOf = ({ soul, key, state, value }) => ({ soul, key, state, value });
export const open = (soul, key, value, state = 1) => ({ soul, key, state, value });

const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
export const sorted = (fields) => fields.toSorted((a, b) => order(a.soul, b.soul) || order(a.key, b.key));

export const fieldsOf = async (store) => (await everything(store)).map(fieldOf);

export async function fieldsIn(folder) {
  const store = await source.openStore(folder, { readOnly: true });
  return fieldsOf(store).finally(() => store.close());
}

/** A Radisk file with one fragment for each name. */
export const radiskText = (fields) =>
  JSON.stringify(
    Object.fromEntries(
      fields.map(({ soul, key, state, value }) => [`${soul}\x1b${key}`, { '': { ':': value, '>': state } }]),
    ),
  );

/** Each file is a text, or a list of fields. */
export function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(folder, name), typeof content === 'string' ? content : radiskText(content));
  return folder;
}

export const oldFilesOf = (folder) =>
  readdirSync(folder)
    .filter((name) => name !== '#lmdb')
    .map((name) => [name, readFileSync(join(folder, name), 'latin1')]);

export const exportOf = (fields) =>
  [{ format: 'gun-certify-export', version: 1 }, ...fields, { end: true, fields: fields.length }]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join('');
