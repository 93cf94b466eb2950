/** The `purge` command: takes an owner's, a writer's or a soul's data out of a store and keeps it out, or lifts that. */
import { publicKeyOf } from '../../certificate/issue';
import { isPrivateSoul, isSafeName } from '../../peer/wire/graph';
import { FolderInUse, lockFolder } from '../../relay/folder-lock';
import { isSameTarget, KINDS, Purges, readPurges, type Target } from '../../relay/purging/purges';
import { carryOut, type Order, type Removed } from '../../relay/purging/removal';
import { handToRelay } from '../../relay/purging/requests';
import { pagesOf } from '../../relay/stores/scan';
import type { Store } from '../../relay/stores/store';
import { totalBytesOf } from '../../relay/stores/usage';
import { dateText, quote } from '../../support/errors';
import { confirm } from '../confirm';
import { Misuse, print, printDone, printJson, refusedBy } from '../output';
import { sizeText } from '../values';
import { showProgress } from './progress';
import { atStore, withStore, type StoreFlags, type Where } from './where';

export interface PurgeFlags extends StoreFlags, Partial<Record<Target['kind'], string>> {
  list?: boolean;
  lift?: boolean;
  yes?: boolean;
}

const nameOf = ({ kind, name }: Target): string => `${kind} ${kind === 'soul' ? quote(name) : name}`;

function targetOf(flags: PurgeFlags): Target {
  const [kind, ...others] = KINDS.filter((each) => each in flags);
  if (!kind || others.length) throw new Misuse('Give one of --owner, --writer and --soul, or --list.');
  const name = flags[kind]!;
  if (kind !== 'soul') return { kind, name: publicKeyOf(name, kind) };
  if (!isSafeName(name) || isPrivateSoul(name))
    throw new Misuse('Give --soul as the name of a node, as an export shows it.');
  return { kind, name };
}

async function whatWillGo(store: Store, target: Target): Promise<string[]> {
  const purges = new Purges([target]);
  let [fields, bytes] = [0, 0];
  for await (const page of pagesOf(store, showProgress())) {
    const covered = page.filter((entry) => purges.covers(entry));
    fields += covered.length;
    bytes += totalBytesOf(covered);
  }
  const what = {
    owner: `all in the graph of ${target.name}, whoever wrote it`,
    writer: `all that ${target.name} signed, in any graph`,
    soul: `the node ${quote(target.name)} and the nodes below it`,
  }[target.kind];
  return [
    `This removes ${what}: up to ${fields} fields, ${sizeText(bytes)}. More of it is then refused.`,
    'Records of access stay, and so do the pointers that lead to what stays.',
  ];
}

/** Only the holder of a folder's lock writes to it, so a running relay is given the order. */
async function execute(where: Where, order: Order): Promise<Removed> {
  const onProgress = showProgress();
  let unlock: (() => void) | undefined;
  try {
    if (typeof where === 'string') unlock = lockFolder(where);
  } catch (thrown) {
    if (!(thrown instanceof FolderInUse)) throw thrown;
    return handToRelay(where as string, order, onProgress).catch(refusedBy);
  }
  return withStore(where, 'write', (store) => carryOut(store, order, onProgress)).finally(unlock);
}

async function list(where: Where, { json }: PurgeFlags): Promise<void> {
  const { purges } = await withStore(where, 'read', readPurges);
  if (json) printJson({ ok: true, purges });
  else if (!purges.length) print(['Nothing is purged.'], process.stderr);
  else
    print(
      purges.map((each) => `${dateText(each.at)}  ${nameOf(each)}${each.finished ? '' : '  unfinished'}`),
    );
}

async function lift(where: Where, target: Target, flags: PurgeFlags): Promise<void> {
  const { purges } = await withStore(where, 'read', readPurges);
  if (!purges.some((each) => isSameTarget(each, target)))
    throw new Misuse(`The ${nameOf(target)} is not purged. --list shows what is.`);
  await execute(where, { action: 'lift', target });
  printDone(flags, `Lifted the purge of the ${nameOf(target)}. What it removed is not restored.`, target);
}

async function purge(where: Where, target: Target, flags: PurgeFlags): Promise<void> {
  await confirm(await withStore(where, 'read', (store) => whatWillGo(store, target)), flags);
  const removed = await execute(where, { action: 'purge', target });
  const sentence = `Purged the ${nameOf(target)}: ${removed.fields} fields, ${sizeText(removed.bytes)}.`;
  printDone(flags, `${sentence} Run compact to clear them from the files.`, { ...target, ...removed });
}

export async function purgeCommand(flags: PurgeFlags): Promise<void> {
  if (flags.list) return atStore(flags, (where) => list(where, flags));
  const target = targetOf(flags);
  await atStore(flags, (where) => (flags.lift ? lift : purge)(where, target, flags));
}
