/** Bounds on the bytes that are stored for one writer, in one owner's graph, and in public space. */
import { isErasure, plainValue } from '../../pipeline/envelope';
import { CertifyError } from '../../support/errors';
import { withKnownKeys } from '../../support/names';
import { option } from '../../support/options';
import { isNumber } from '../../support/json';
import type { Account, Entry } from '../stores/store';
import { accountsOf } from '../stores/usage';
import type { QuotaOptions } from './options';

type Kind = keyof QuotaOptions;

/** An owner whose graph has been filled must still be able to revoke and block. */
const RECORD_RESERVE = { bytes: 64 * 1024, share: 0.1 };

const FULL: Record<Kind, string> = {
  writer: 'This key has stored as much as the relay allows',
  owner: "This user's graph holds as much as the relay allows",
  public: 'The relay holds as much public data as it allows',
};

const kindOf = (account: Account): Kind => account.split(' ', 1)[0] as Kind;

export function readQuota(given: unknown): QuotaOptions {
  const kinds = Object.keys(FULL) as Kind[];
  const chosen = withKnownKeys(given ?? {}, kinds, 'quota option');
  const isBytes = (value: unknown): value is number => isNumber(value) && value >= 0;
  return Object.fromEntries(
    kinds.map((kind) => [kind, option(chosen[kind], `quota.${kind}`, isBytes, 'a number of bytes')]),
  );
}

export class Quota {
  /** A reload replaces the limits. */
  constructor(public limits: QuotaOptions) {}

  /** The accounts whose bytes bear on some entries. */
  accountsOf(entries: readonly Entry[]): Account[] {
    if (Object.values(this.limits).every((limit) => limit === undefined)) return [];
    return [...new Set(entries.flatMap(accountsOf))].filter(
      (account) => this.limits[kindOf(account)] !== undefined,
    );
  }

  /** `usage` has the bytes once the entry is stored, and `changes` what storing it has added. */
  refusalOf(
    entry: Entry,
    replaced: Entry | undefined,
    changes: Map<Account, number>,
    usage: Map<Account, number>,
  ): CertifyError | undefined {
    // The room comes back once what it closes has been swept.
    if (replaced && isErasure(entry)) return undefined;
    for (const [account, growth] of changes) {
      const [kind, used] = [kindOf(account), usage.get(account)];
      const limit = this.limits[kind];
      if (limit === undefined || used === undefined || growth <= 0) continue;
      const mayUseReserve = entry.isRecord || (replaced !== undefined && isRemoval(entry));
      const reserve = mayUseReserve ? Math.max(RECORD_RESERVE.bytes, RECORD_RESERVE.share * limit) : 0;
      if (used <= limit + reserve) continue;
      const advice = 'Replace some data with null, or ask its operator for a larger quota.';
      return new CertifyError('relay-policy', `${FULL[kind]}: ${limit} bytes. ${advice}`);
    }
    return undefined;
  }
}

/** A `null` can be longer than the short value that it replaces. */
function isRemoval({ value, writer }: Entry): boolean {
  return (writer ? plainValue(value) : value) === null;
}
