/** Guards an instance that is running already, with the listeners, sockets and data that it has by then. */
import { guardianOf, toGraph } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { CertifyError, report, warn } from '../../support/errors';
import type { Guard } from '../guard';
import type { GunMessage, GunModule, Root } from '../internals';
import { Junction, listenersOf } from '../junctions';
import { addingBesideMerge, ensureSeaCheck, mergeListener } from './listeners';

const OVERTAKEN = new CertifyError('unavailable', 'The peer has just begun to check writes. Try again.');

export function guardLate(Gun: GunModule, root: Root, assemble: () => Guard): Guard {
  ensureSeaCheck(Gun, root);
  refuseFieldsUnderWay(root);
  const sender = listenersOf<GunMessage>(root, 'out').find(({ next }) => next === root.opt.mesh?.say);
  // Only the listeners that the guard adds may hear `create` now. The others have had it.
  delete root.tag.create;
  const guard = addingBesideMerge(root, 'after', assemble);
  root.on('create', root);
  // GUN's last `out` listener is the `say` of before, which knows nothing of protected data.
  if (sender) sender.next = root.opt.mesh!.say;

  takeOverPeers(root, guard, reviewMemory(root, guard));
  guard.prover.update();
  return guard;
}

/** SEA may be in the middle of verifying a peer's field, and would then hand it straight to the merge. */
function refuseFieldsUnderWay(root: Root): void {
  const gate = new Junction(mergeListener(root));
  gate.handle = (message) => {
    const { '#': id, put, _: context } = message;
    if (context?.judged || !context?.via || !guardianOf(put['#'])) gate.pass(message);
    else root.on('in', { '@': id, err: OVERTAKEN.message, code: OVERTAKEN.code });
  };
}

/**
 * Takes every user's fields out of memory at once, and lets them in again as if storage had sent them. Resolves when
 * the owners' own are back: they go first, because the records that the rest is judged by are among them.
 */
function reviewMemory(root: Root, { memory, retractor, lookups, puts }: Guard): Promise<void> {
  const fields = Object.keys(root.graph)
    .filter((soul) => guardianOf(soul))
    .flatMap((soul) => memory.keysOf(soul).flatMap((key) => memory.fieldAt(soul, key) ?? []));
  const isCertified = ({ value }: Field): boolean => typeof value === 'string' && value.includes('"+":');
  const readmit = async (some: Field[]): Promise<void> => {
    if (!some.length) return;
    const answer = { '@': lookups.open(undefined, 'answer').id, put: toGraph(some) };
    await puts.hear(answer, undefined, () => undefined);
  };

  const announceLosses = retractor.setAside(fields);
  const owners = readmit(fields.filter((field) => !isCertified(field)));
  owners
    .then(() => readmit(fields.filter(isCertified)))
    .then(announceLosses)
    .catch(report);
  return owners;
}

function takeOverPeers(root: Root, { dialling, sockets }: Guard, reviewed: Promise<void>): void {
  const peers = Object.values(root.opt.peers);
  const urls = peers.flatMap(({ url }) => url ?? []);
  // Any client can ask a stock relay to dial a URL, so there the list does not show which peers local code chose.
  if (!root.opt.ws?.web) dialling.adopt(urls);
  else if (urls.length)
    warn('a relay that is guarded late trusts no peer yet. Name them with gun.opt({ peers }).');
  for (const peer of peers.filter(({ met }) => met)) {
    sockets.of(peer).queue.hold(reviewed);
    // The guard hears of the connection, and a client asks again for what it follows.
    root.on('hi', peer);
  }
}
