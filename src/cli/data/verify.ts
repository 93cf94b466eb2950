/** The `verify` command. It only reads the store, so the relay can go on running. */
import { DamagedStore, requireSoundFile } from '../../relay/stores/lmdb/files';
import { hasStore, openStore } from '../../relay/stores/open';
import { chooseDatabase } from '../../relay/stores/postgres/url';
import { audit, type Problem } from '../../relay/transfer/audit';
import { quote } from '../../support/errors';
import { EXIT, Misuse, print, printJson, refusedBy } from '../output';
import { inReaderProcess } from './reader-process';
import { settingsFrom } from './settings';

export interface VerifyFlags {
  data?: string;
  database?: string;
  config?: string;
  json?: boolean;
}

async function verifyStore(
  where: string | { database: string },
  { config, json }: VerifyFlags,
): Promise<void> {
  const settings = await settingsFrom(config);
  if (typeof where === 'string') requireSoundFile(where, Infinity);
  const store = await openStore(where, { readOnly: true });
  const problems: Partial<Record<Problem['code'], number>> = {};
  const fields = await audit(store, settings, ({ soul, key = '', code, message }) => {
    problems[code] = (problems[code] ?? 0) + 1;
    print([soul === undefined ? message : `${quote(key)} of ${quote(soul)}: ${message}`], process.stderr);
  }).finally(() => store.close());

  const found = Object.entries(problems).map(([code, count]) => `${count} ${code}`);
  const ok = !found.length;
  if (json) printJson({ ok, fields, problems });
  else print([`Checked ${fields} fields. Problems: ${found.join(', ') || 'none'}.`]);
  process.exitCode = ok ? EXIT.allowed : EXIT.refused;
}

/** A damaged file is an answer to what `verify` asks, and no misuse. */
function refuseIfDamaged(thrown: unknown): never {
  if (thrown instanceof DamagedStore) refusedBy(thrown);
  throw thrown;
}

export async function verifyCommand(flags: VerifyFlags): Promise<void> {
  const { data = 'radata' } = flags;
  const database = chooseDatabase(flags);
  if (database) return verifyStore({ database }, flags);
  if (!hasStore(data))
    throw new Misuse(`${quote(data)} holds no database. Give --data as the relay's data folder.`);
  await inReaderProcess(data, () => verifyStore(data, flags)).catch(refuseIfDamaged);
}
