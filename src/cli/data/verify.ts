/** The `verify` command. It only reads the store, so the relay can go on running. */
import { DamagedStore, requireSoundFile } from '../../relay/stores/lmdb/files';
import { openStore } from '../../relay/stores/open';
import { audit, type Problem } from '../../relay/transfer/audit';
import { quote } from '../../support/errors';
import { EXIT, print, printJson, refusedBy } from '../output';
import { settingsFrom } from './settings';
import { atStore, type StoreFlags, type Where } from './where';

export interface VerifyFlags extends StoreFlags {
  config?: string;
}

async function verifyStore(where: Where, { config, json }: VerifyFlags): Promise<void> {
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
  await atStore(flags, (where) => verifyStore(where, flags)).catch(refuseIfDamaged);
}
