/** The commands that sign something for a relay: publications, revocations, blocks, protections, groups, invitations and erasures. */
import { isCertificateId } from '../../certificate/identify';
import { publicKeyOf } from '../../certificate/issue';
import { readToken, withoutToken } from '../../certificate/token';
import { blocklistOf, protectableOf } from '../../peer/records/record-writer';
import { erasablePlace } from '../../pipeline/erasing/erasures';
import { groupOf } from '../../policy/location';
import { quote } from '../../support/errors';
import { confirm } from '../confirm';
import { readCertificate, readCertificateOrToken } from '../input';
import { describe } from '../offline';
import { Misuse, printDone, refusedBy } from '../output';
import { instant } from '../times';
import { Visit, type VisitFlags } from './visit';

export async function publishCommand(file: string, flags: VisitFlags): Promise<void> {
  const visit = await Visit.plan(flags);
  const cert = await readCertificate(file);
  const { id } = await describe(cert).catch(refusedBy);
  await visit.write('publication', (certificates) => certificates.publish(cert));
  printDone(flags, `Published ${id}.`, { id });
}

export async function revokeCommand(
  file: string | undefined,
  flags: VisitFlags & { id?: string },
): Promise<void> {
  if ((file === undefined) === (flags.id === undefined))
    throw new Misuse("Give the certificate's file, or its --id.");
  if (flags.id !== undefined && !isCertificateId(flags.id))
    throw new Misuse('Give --id as inspect prints it.');
  const visit = await Visit.plan(flags);
  const cert = flags.id ?? (await readCertificateOrToken(file!));
  const id = flags.id ?? (await describe(withoutToken(cert)).catch(refusedBy)).id;
  const options = visit.authority();
  await visit.write('revocation', (certificates) => certificates.revoke(cert, options));
  printDone(flags, `Revoked ${id}.`, { id });
}

export async function blockCommand(
  method: 'block' | 'unblock',
  given: string,
  flags: VisitFlags & { list?: string },
): Promise<void> {
  const key = publicKeyOf(given, `key to ${method}`);
  const list = flags.list === undefined ? undefined : blocklistOf(flags.list);
  const visit = await Visit.plan(flags);
  const options = { ...visit.authority(), list };
  await visit.write('change', (certificates) => certificates[method](key, options));
  const where = list === undefined ? '' : ` on the list ${quote(list)}`;
  const sentence = `${method === 'block' ? 'Blocked' : 'Unblocked'} ${key}${where}.`;
  printDone(flags, sentence, { owner: visit.owner, key, list: list ?? null });
}

export async function protectCommand(
  method: 'protect' | 'unprotect',
  given: string,
  flags: VisitFlags,
): Promise<void> {
  const path = protectableOf(given);
  const visit = await Visit.plan(flags);
  await visit.write('change', (certificates) => certificates[method](path));
  const sentence = `${method === 'protect' ? 'Protected' : 'Unprotected'} ${quote(path)}.`;
  printDone(flags, sentence, { owner: visit.owner, path });
}

export async function memberCommand(
  method: 'add' | 'remove',
  given: string,
  flags: VisitFlags & { group: string },
): Promise<void> {
  const [key, group] = [publicKeyOf(given, 'member'), groupOf(flags.group)];
  const visit = await Visit.plan(flags);
  const options = visit.authority();
  await visit.write('change', (certificates) => certificates[method](key, group, options));
  const sentence = `${method === 'add' ? `Added ${key} to` : `Removed ${key} from`} ${quote(group)}.`;
  printDone(flags, sentence, { owner: visit.owner, key, group });
}

export async function leaveCommand(flags: VisitFlags & { group: string }): Promise<void> {
  const group = groupOf(flags.group);
  const visit = await Visit.plan(flags);
  const { owner, cert } = visit;
  await visit.write('change', (certificates) => certificates.leave(group, owner, { cert }));
  printDone(flags, `Left ${quote(group)}.`, { owner, group });
}

export async function eraseCommand(
  path: string | undefined,
  flags: VisitFlags & { account?: boolean; yes?: boolean },
): Promise<void> {
  if ((path === undefined) === !flags.account) throw new Misuse('Give the path to erase, or --account.');
  if (path === '' || path === '*')
    throw new Misuse('Give a path such as "cards/first". To erase a whole graph, give --account.');
  const visit = await Visit.plan(flags);
  const [{ owner }, options] = [visit, visit.authority()];
  if (path !== undefined) erasablePlace(owner, path);
  const what = path === undefined ? `the account ${owner}` : `${quote(path)} in the graph of ${owner}`;
  const more = path === undefined ? 'its whole graph and its alias' : 'all below it';
  await confirm(
    [`This erases ${what}, with ${more}. It cannot be undone, and nothing can be written there again.`],
    flags,
  );
  await visit.write('erasure', (certificates) =>
    path === undefined ? certificates.eraseAccount() : certificates.erase(path, options),
  );
  printDone(flags, `Erased ${what}.`, { owner, path: path ?? null });
}

/** It writes nothing. The relay tells where the group lies, and whether a moderator still has the right. */
export async function inviteCommand(
  flags: VisitFlags & { group: string; expires: string; block?: string[]; once?: boolean },
): Promise<void> {
  const [group, expiry] = [groupOf(flags.group), instant(flags.expires, '--expires')!];
  if (expiry <= Date.now()) throw new Misuse('Give --expires as a time in the future.');
  const visit = await Visit.plan(flags);
  const options = { ...visit.authority(), expiry, block: flags.block, once: flags.once };
  const token = await visit.read((certificates) => certificates.invite(group, options));
  const { id } = await describe(readToken(token).cert);
  printDone(flags, token, { token, id, owner: visit.owner, group, expiry });
}
