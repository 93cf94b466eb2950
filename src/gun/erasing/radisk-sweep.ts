/** Deletes entries from Radisk's files, names and all, which Radisk itself cannot do. */
import { SEPARATOR } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { sleep } from '../../support/async';
import { CertifyError } from '../../support/errors';
import { entriesOf, prune, type Range, type Tree } from '../radisk/tree';
import { readEntry } from '../storage/storage';
import { aloneWith, findFile, parseFile, type Radisk } from '../tabs/shared-radisk';

const FAILED = new CertifyError(
  'unavailable',
  "This peer's storage could not drop erased data. It tries again at the next start.",
);

/** Takes the files one at a time, and writes only those that change. */
export function sweepRadisk(
  radisk: Radisk,
  given: readonly Range[],
  goes: (field: Field) => boolean,
): Promise<void> {
  const isUnwanted = (name: string, entry: unknown): boolean => {
    const [soul = '', key = ''] = name.split(SEPARATOR);
    const { state = 0, value = null } = readEntry(entry) ?? {};
    return goes({ soul, key, state, value });
  };
  // The lowest comes last.
  const ranges = [...given].sort((a, b) => Number(a.start < b.start) - Number(a.start > b.start));

  const sweepFirstFile = async (): Promise<void> => {
    const file = await findFile(radisk, ranges.at(-1)!.start);
    const read = radisk.disk[file] ?? (await parseFile(radisk, file));
    const page = read && (radisk.disk[file] ??= read);
    const next = entriesOf((radisk.list?.$ ?? {}) as Tree).find(
      ([name, isUsed]) => isUsed && name > file,
    )?.[0];
    const here = ranges.splice(
      next === undefined ? 0 : ranges.findLastIndex(({ start }) => start >= next) + 1,
    );
    const changed = here.filter((range) => page?.$ && prune(page.$ as Tree, range, isUnwanted));
    if (!changed.length) {
      for (const { end } of here) if (next !== undefined && end > next) ranges.push({ start: next, end });
      return;
    }
    // A flush that was under way may put the old entries back, so the file gets a second look.
    for (const range of here) ranges.push(range);
    if (await new Promise((done) => radisk.write(file, page!, done))) throw FAILED;
  };
  return aloneWith(radisk, async () => {
    while (ranges.length) {
      await sweepFirstFile();
      if (ranges.length) await sleep(0);
    }
  });
}
