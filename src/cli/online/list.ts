/** The `list` command: an owner's published certificates, or one of their lists. */
import { blocklistOf } from '../../peer/records/record-writer';
import { groupOf } from '../../policy/location';
import { dateText } from '../../support/errors';
import { explainListed } from '../explain';
import { print, printJson } from '../output';
import { Visit, type VisitFlags } from './visit';

export interface ListFlags extends VisitFlags {
  group?: string;
  blocked?: string | true;
  revoked?: boolean;
}

export async function listCommand(flags: ListFlags): Promise<void> {
  const visit = await Visit.plan(flags);
  const { owner } = visit;
  const show = <Item>(name: string, items: Item[], linesOf: (item: Item) => string | string[]): void => {
    if (flags.json) printJson({ ok: true, owner, [name]: items });
    else if (items.length) print(items.flatMap(linesOf));
    else print(['The list is empty, or protected from this key.'], process.stderr);
  };

  if (flags.group !== undefined) {
    const group = groupOf(flags.group);
    show('members', await visit.read((certificates) => certificates.members(group, owner)), String);
  } else if (flags.blocked !== undefined) {
    const list = flags.blocked === true ? undefined : blocklistOf(flags.blocked);
    show('blocked', await visit.read((certificates) => certificates.blocked(owner, list)), String);
  } else if (flags.revoked) {
    const revoked = await visit.read((certificates) => certificates.revoked(owner));
    show('revoked', revoked, ({ id, at }) => `${id}  ${dateText(at)}`);
  } else {
    show('certificates', await visit.read((certificates) => certificates.list(owner)), explainListed);
  }
}
