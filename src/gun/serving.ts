/** Assembles what only an instance on Node has: serving other peers' reads, and a stronger Radisk. */
import { outranks, staysBehind } from '../peer/places/model';
import { startServing } from '../peer/serving';
import { isErasure } from '../pipeline/envelope';
import { report } from '../support/errors';
import { ExpiringSouls } from './erasing/expiring-souls';
import { eraseKeptValues } from './erasing/kept';
import { ServedErasures } from './erasing/served-erasures';
import { FileFeedStore } from './feeds/file-store';
import { listSource } from './feeds/list-source';
import type { StartServing } from './guard';
import { contextOf, type Listener, type Root } from './internals';
import { beforeCore } from './junctions';
import { strengthenRadisk } from './radisk';
import { diskOf } from './radisk/internals';
import { sendRestored } from './reads/restored';
import { ServedReads } from './reads/served-reads';
import { KeptValues } from './storage/kept-values';
import { filesIn } from './storage/shelf';
import type { SaveEntry } from './storage/storage';
import type { Radisk } from './tabs/shared-radisk';

export const serveClients: StartServing = (
  root,
  host,
  peer,
  sockets,
  merger,
  storage,
  keeper,
  puts,
  erasures,
) => {
  // After the application's middleware, so that a read which it refuses is neither answered nor passed on.
  const core = beforeCore(root, 'in');
  const served = new ServedReads(
    root,
    core,
    merger,
    host.holdings,
    peer.connections,
    peer.renewals,
    host.role,
  );
  const servedErasures = new ServedErasures(root, host.holdings, erasures, peer.sender, sockets);
  peer.merged.add((field, from) => {
    if (from !== 'storage' && isErasure(field)) servedErasures.publish(field, from);
  });
  eraseKeptValues(erasures);
  const { reads, feeds } = startServing(
    host,
    peer,
    servedErasures.before((read, query, from) => served.serve(read, query, from)),
    listSource(host.holdings, storage),
  );
  peer.merged.add((field, from) => from === 'storage' || feeds.hear(field));
  storage.feedFiles = (store) => new FileFeedStore(filesIn(store), host.signatures);
  core.handle = (message) => {
    const via = contextOf(message)?.via;
    if (message.get && via) reads.hear(message, message.get, sockets.of(via));
    else core.pass(message);
  };
  peer.connections.onTrusted.add((connection) => served.catchUp(connection));

  // AXE tells subscribers nothing of an answer, and passes over the put of the same fields if that is judged later.
  keeper.onNewsInAnswer.add((fields) => {
    for (const field of root.axe?.up ? fields : []) sendRestored(root, root.opt.mesh!, merger, field);
  });

  let kept: KeptValues | undefined;
  const keepReplacedValues = (): void => {
    const values = new KeptValues(
      host.holdings,
      merger,
      host.retractor!,
      peer.pipeline,
      host.clock,
      host.settings,
    );
    keeper.keptAt = (field) => values.at(field);
    storage.onMeeting.add((incoming, stored) => values.meet(incoming, stored));
    puts.onOutranked.add((field, shown) => values.meet(field, shown));
    values.onCorrected.add((field) => host.display.announce(field, undefined));
    kept = values;
  };
  keeper.toMerge = (field) => {
    const present = field.write && host.role.serves() && host.holdings.fieldAt(field.soul, field.key);
    if (!present) return field;
    if (staysBehind(field, present)) {
      if (outranks(field, present)) kept?.meet(field, present);
      return present;
    }
    // With nothing kept, these two are all that the place has.
    if (!kept && staysBehind(present, field)) host.display.hide(present);
    return field;
  };
  const dropExpiredFields = (radisk: Radisk): void => {
    const expiring = new ExpiringSouls(radisk, host.holdings, host.display, host.journal!, host.clock);
    merger.onMerged.add((field) => expiring.observe(field));
    expiring.resume().catch(report);
  };
  storage.radisk = () => diskOf(root)?.radisk as SaveEntry | undefined;
  // Storage starts after the guard, and before the instance's own `create` event.
  root.on('create', function (this: Listener<Root>) {
    try {
      if (storage.isRadisk) {
        keepReplacedValues();
        if (strengthenRadisk(root)) dropExpiredFields(storage.radisk() as unknown as Radisk);
      }
    } catch (thrown) {
      report(thrown);
    }
    this.to.next(root);
  });
};
