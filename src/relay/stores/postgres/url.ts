/** A database's URL. It may hold a password, so no message quotes it. */
import { refuse } from '../../../support/errors';

/** An `@` past the host means that a password's `/`, `?` or `#` is not escaped, and part of it would pass for a name. */
const DATABASE_URL = /^postgres(ql)?:\/\/[^/?#]*(\/[^@?#]*)?(\?[^@#]*)?$/;

/** The database to use, if any. The environment names one only where no option says where the data is. */
export function chooseDatabase({
  data,
  database,
}: {
  data?: unknown;
  database?: unknown;
}): string | undefined {
  if (data !== undefined && database !== undefined)
    refuse('malformed', 'Give "data" or "database", not both.');
  const given =
    data === undefined ? (database ?? (process.env.GUN_CERTIFY_DATABASE || undefined)) : undefined;
  if (given === undefined || (typeof given === 'string' && DATABASE_URL.test(given))) return given;
  refuse(
    'malformed',
    'Give "database" like postgres://user@host:5432/name, and percent-encode any / ? # or @ within a part.',
  );
}
