// A relay on either store, with the commands that an operator runs beside it.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCli, runCliJson, startCliRelay } from '../support/cli.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { rawCertificate } from '../support/signing.mjs';
import { connect } from '../support/wire.mjs';

/** Lets anyone write anywhere in the owner's graph, unless they are on a blocklist. */
export const openTo = (owner, more) => rawCertificate({ c: '*', w: '*', ...more }, owner);

export async function accepted(relay, ...fields) {
  const { err } = await (await connect(relay)).put(...fields);
  expect(err).to.equal(undefined);
}

export const refusalOf = async (relay, field) => (await (await connect(relay)).put(field)).err;

export function siteAt(where) {
  const site = {
    where,
    start: (...flags) => startCliRelay([...where, ...flags]),
    run: (...words) => runCliJson([...words, ...where]),
    /** Runs a command that must succeed, and resolves with its facts. */
    async done(...words) {
      const { status, stderr, json } = await site.run(...words);
      expect(status, stderr).to.equal(0);
      return json;
    },
    exported: async () => (await runCli(['export', ...where])).stdout,
  };
  return site;
}

export const folderSite = () => siteAt(['--data', temporaryFolder()]);
export const databaseSite = async (server) => siteAt(['--database', await newDatabase(server)]);

export function onEachStore(title, define) {
  for (const [name, newSite] of Object.entries({ LMDB: folderSite, PostgreSQL: databaseSite })) {
    describe(`${title}, on ${name}`, function () {
      // Each test starts up to a dozen processes.
      this.timeout(120_000);
      if (name === 'PostgreSQL') needsPostgres();
      define(newSite);
    });
  }
}

/** Those of some texts that any file below a folder holds. */
export function foundIn(folder, texts) {
  const found = new Set();
  for (const name of readdirSync(folder, { recursive: true })) {
    const file = join(folder, name);
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) continue;
    const bytes = readFileSync(file);
    for (const text of texts) if (bytes.includes(text)) found.add(text);
  }
  return texts.filter((text) => found.has(text));
}
