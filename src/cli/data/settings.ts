/** What `import` and `verify` take from a relay's config file. */
import { readOptions, type Settings } from '../../peer/options';
import { isRecord } from '../../support/json';
import { readObject } from '../input';

/** Of a relay's options, only the limits bear on what is stored already. */
export async function settingsFrom(file: string | undefined): Promise<Settings> {
  const { limits, certify } = file === undefined ? {} : await readObject(file);
  return readOptions({ limits: limits ?? (isRecord(certify) ? certify.limits : undefined) });
}
