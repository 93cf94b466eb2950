/** The `usage` command: stored bytes by owner and by writer, as quotas count them. The relay can go on running. */
import type { Account, Store } from '../../relay/stores/store';
import { accountsOf, bytesOf } from '../../relay/stores/usage';
import { detached } from '../../support/bounded-map';
import { Misuse, print, printJson } from '../output';
import { sizeText } from '../values';
import { showProgress } from './progress';
import { atStore, withStore, type StoreFlags } from './where';

const DEFAULT_ROWS = 20;

interface Amount {
  bytes: number;
  fields: number;
}

type Row = Amount & { key: string };
type Amounts = Map<Account | 'total', Amount>;

async function measure(store: Store): Promise<Amounts> {
  const [amounts, onProgress] = [new Map() as Amounts, showProgress()];
  const { fields: total } = await store.stats();
  let done = 0;
  for await (const entry of store.snapshot()) {
    const bytes = bytesOf(entry);
    for (const account of ['total' as const, ...accountsOf(entry)]) {
      let amount = amounts.get(account);
      if (!amount) amounts.set(detached(account) as Account, (amount = { bytes: 0, fields: 0 }));
      amount.bytes += bytes;
      amount.fields++;
    }
    onProgress({ step: 'Reading', done: ++done, total });
  }
  return amounts;
}

function largestFirst(amounts: Amounts, kind: 'owner ' | 'writer '): Row[] {
  return [...amounts]
    .flatMap(([account, amount]) =>
      account.startsWith(kind) ? { key: account.slice(kind.length), ...amount } : [],
    )
    .sort((a, b) => b.bytes - a.bytes || (a.key < b.key ? -1 : 1));
}

function table(title: string, rows: Row[], top: number): string[] {
  const line = (size: string, fields: number | string, key: string): string =>
    `${size.padStart(9)}  ${String(fields).padStart(9)}  ${key}`;
  if (!rows.length) return [];
  return [
    '',
    line('size', 'fields', title),
    ...rows.slice(0, top).map(({ bytes, fields, key }) => line(sizeText(bytes), fields, key)),
    ...(rows.length > top ? [line('', '', `and ${rows.length - top} more, which --top shows`)] : []),
  ];
}

export async function usageCommand(flags: StoreFlags & { top?: number }): Promise<void> {
  const { top = flags.json ? Infinity : DEFAULT_ROWS } = flags;
  if (flags.top !== undefined && !(Number.isInteger(top) && top > 0))
    throw new Misuse('Give --top as a whole number, from 1 up.');
  await atStore(flags, async (where) => {
    const amounts = await withStore(where, 'read', measure);
    const amountOf = (name: 'total' | 'public'): Amount => amounts.get(name) ?? { bytes: 0, fields: 0 };
    const [total, unsigned] = [amountOf('total'), amountOf('public')];
    const [owners, writers] = [largestFirst(amounts, 'owner '), largestFirst(amounts, 'writer ')];
    if (flags.json) {
      const largest = { owners: owners.slice(0, top), writers: writers.slice(0, top) };
      return printJson({ ok: true, ...total, public: unsigned, ...largest });
    }
    print([
      `${sizeText(total.bytes)} in ${total.fields} fields, of which ${sizeText(unsigned.bytes)} in ${unsigned.fields} are unsigned.`,
      ...table('owner', owners, top),
      ...table('writer', writers, top),
    ]);
  });
}
