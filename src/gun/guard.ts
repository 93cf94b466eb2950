/** Assembles the guard of one GUN instance: a peer, and the parts that adapt GUN to it. */
import type { Signatures } from '../crypto/signatures';
import { systemClock } from '../peer/clock';
import type { Prover } from '../peer/connections/prover';
import { startFeeds } from '../peer/feeds/start';
import type { Certificates } from '../peer/handle';
import type { Role } from '../peer/host';
import type { Settings } from '../peer/options';
import { createPeer, type Host, type Peer } from '../peer/peer';
import { Lookups } from '../peer/records/lookups';
import { Timekeeper } from '../peer/time/timekeeper';
import type { IncomingPuts } from '../peer/writes/incoming-puts';
import { isRecordSoul } from '../pipeline/records';
import type { Pipeline } from '../pipeline/pipeline';
import { ownerOf } from '../policy/location';
import type { ChainParts } from './chains/chain';
import { ErasedAccounts } from './chains/erased-accounts';
import { fieldOf } from './chains/field-of';
import { PlaceReads } from './chains/place-reads';
import { erasingPuts } from './erasing/erasing-puts';
import { Erasures } from './erasing/erasures';
import { StorageSweeps } from './erasing/storage-sweeps';
import { StoredErasures } from './erasing/stored-erasures';
import { feedHost } from './feeds/host';
import { loggedIn, type GunMessage, type GunModule, type Listener, type Root } from './internals';
import { beforeCore, first } from './junctions';
import { Answers } from './mesh/answers';
import { Dialling } from './mesh/dialling';
import { Inbound } from './mesh/inbound';
import { Outbound } from './mesh/outbound';
import { Sockets } from './mesh/sockets';
import type { Timed } from './process-clock';
import { Debts } from './puts/debts';
import { DueFields } from './puts/due-fields';
import { GunKeeper } from './puts/keeper';
import { LocalPuts } from './puts/local-puts';
import { Merger } from './puts/merger';
import { Posts } from './puts/posts';
import { recordPuts } from './puts/record-puts';
import { SeaCheck } from './puts/sea-check';
import { Stored } from './puts/stored';
import { LocalReads } from './reads/local-reads';
import { sendRestored } from './reads/restored';
import { GunDisplay } from './storage/display';
import { Retracted } from './storage/retracted';
import { GunRetractor } from './storage/retractor';
import { LocalDisk } from './storage/local-disk';
import { Memory } from './storage/memory';
import { notesInGraph } from './storage/notes';
import { GunReplay } from './storage/replay';
import { GunShelf } from './storage/shelf';
import { Storage } from './storage/storage';
import { shareRadisk } from './tabs/shared-radisk';

/** What GUN's module-wide hooks need of one instance. */
export interface Guard {
  handle: Certificates;
  chains: ChainParts;
  accounts: ErasedAccounts;
  timed: Timed;
  dialling: Dialling;
  prover: Prover;
  pipeline: Pipeline;
  retractor: GunRetractor;
  memory: Memory;
  lookups: Lookups;
  puts: IncomingPuts;
  sockets: Sockets;
}

/** The rest of the assembly, which the entry point for Node adds. */
export type StartServing = (
  root: Root,
  host: Host,
  peer: Peer,
  sockets: Sockets,
  merger: Merger,
  storage: Storage,
  keeper: GunKeeper,
  puts: IncomingPuts,
  erasures: Erasures,
) => void;

export function guardInstance(
  Gun: GunModule,
  root: Root,
  settings: Settings,
  signatures: Signatures,
  startServing?: StartServing,
): Guard {
  const mesh = (root.opt.mesh ??= Gun.Mesh(root));
  const [inward, outward] = [first<GunMessage>(root, 'in'), first<GunMessage>(root, 'out')];

  // The host: GUN's clock, memory and storage.
  const deviceTime = (): number => Gun.state();
  const device = systemClock(deviceTime);
  const role: Role = { serves: () => Boolean(root.opt.ws?.web), user: () => loggedIn(root) };
  const lookups = new Lookups(signatures, device);
  const storage = new Storage(root, lookups, settings.storage);
  const memory = new Memory(root, storage);
  const sea = new SeaCheck(root);
  const merger = new Merger(root, inward, sea);
  const notes = notesInGraph(memory, merger, deviceTime);
  const journal = new GunShelf(root, storage, notes);
  const clock = new Timekeeper(device, journal);
  const maxFrame = (): number =>
    Math.min(root.opt.max ?? Infinity, root.opt.ws?.web?.options?.maxPayload || Infinity);
  const retracted = new Retracted(root, storage, notes);
  const localDisk = new LocalDisk(Gun, root, retracted, storage);
  const retractor = new GunRetractor(root, memory, merger, storage, localDisk, retracted);
  const erasures = new Erasures(
    root,
    memory,
    storage,
    retractor,
    journal,
    new StoredErasures(root, memory, storage, merger, deviceTime),
    new StorageSweeps(storage, localDisk, journal),
  );
  const stored = new Stored(storage, memory, merger, clock);
  const display = new GunDisplay(memory, storage, retractor);
  const host: Host = {
    settings,
    signatures,
    clock,
    role,
    holdings: memory,
    notes,
    display,
    lookups,
    time: clock,
    journal,
    retractor,
    replay: new GunReplay(root, memory, storage, stored, erasures),
    maxFrame,
  };
  const peer = createPeer(host);
  const { events, connections, prover, watches, unconfirmed, delivery, pipeline } = peer;

  // Connections.
  const sockets = new Sockets(root, mesh, outward, connections, peer.controls, lookups, events);
  const dialling = new Dialling(root, mesh, sockets, connections, settings.dialOnRequest);

  // Puts and reads.
  const debts = new Debts(root);
  const keeper = new GunKeeper(
    memory,
    storage,
    retracted,
    merger,
    stored,
    debts,
    sea,
    lookups,
    clock,
    erasures,
  );
  const puts = peer.takePuts(keeper);
  const signer = peer.signPuts(keeper);
  delivery.redateWith(signer, keeper);
  const posts = new Posts(unconfirmed, memory, connections, sockets);
  const localPuts = new LocalPuts(
    root,
    outward,
    signer,
    memory,
    merger,
    stored,
    posts,
    connections,
    delivery,
    events,
    clock,
  );
  const localReads = new LocalReads(root, inward, memory, connections, prover, peer.renewals, settings);
  const places = new PlaceReads(
    Gun,
    root,
    memory,
    storage,
    connections,
    sockets,
    lookups,
    peer.renewals,
    settings,
  );
  const feeds = startFeeds(host, peer, feedHost(Gun, root, places, storage, keeper));
  retractor.onRemoved.add((field) => feeds.hear(field));

  // Messages in and out.
  const answers = new Answers(root, peer.acks, lookups, debts, merger, role);
  new Inbound(
    root,
    inward,
    outward,
    sockets,
    puts,
    localPuts,
    localReads,
    answers,
    lookups,
    storage,
    retracted,
  );
  new Outbound(root, mesh, beforeCore(root, 'out'), sockets, peer.sender, unconfirmed, debts, role);
  startServing?.(root, host, peer, sockets, merger, storage, keeper, puts, erasures);
  new DueFields(root, memory, clock, deviceTime);

  merger.onMerged.add((field, context) => {
    retracted.forget(field);
    erasures.observe(field, context);
    peer.merged.call(field, context?.rad ? 'storage' : context?.via && sockets.of(context.via));
    // localStorage keeps only the nodes that have a chain.
    if (Gun.window && (isRecordSoul(field.soul) || watches.covering(field).length)) root.$.get(field.soul);
  });
  erasures.onDropped.add((field) => peer.withdrawals.retract(field));
  localDisk.onErasure.add((erasure) => void erasures.offer(erasure));
  dialling.onReturn.add((connection) => localReads.repeat(connection));
  peer.rollback.onReopened.add(({ soul }) => {
    for (const relay of connections.trusted()) localReads.repeat(relay, [ownerOf(soul)]);
  });
  prover.onRights.add((connection, owners) => localReads.repeat(connection, owners));
  display.onRestored.add((field) => {
    if (!role.serves()) return;
    peer.merged.call(field);
    sendRestored(root, mesh, merger, field);
  });
  hearLogins(root, prover);
  whenStorageStarts(root, storage, () => {
    localDisk.share();
    shareRadisk(root);
    delivery.start();
    erasures.start();
  });

  return {
    handle: peer.handle(
      erasingPuts(
        recordPuts(root, localPuts, connections, sockets, storage),
        erasures,
        memory,
        places,
        peer,
        settings,
      ),
      (chain) => fieldOf(Gun, chain, root, places),
      () => Gun.SEA!.pair(),
      feeds,
    ),
    chains: {
      certificates: pipeline.certificates,
      signatures,
      events,
      intents: localPuts.intents,
      time: clock,
      places,
    },
    accounts: new ErasedAccounts(Gun, root, host, peer, storage),
    timed: { clock, role, isOnline: () => posts.isOnline, settling: () => delivery.clockSettling(true) },
    dialling,
    prover,
    pipeline,
    retractor,
    memory,
    lookups,
    puts,
    sockets,
  };
}

/** GUN's adapters have started by the instance's own `create` event. An application may add one right after. */
function whenStorageStarts(root: Root, storage: Storage, task: () => void): void {
  root.on('create', function (this: Listener<Root>) {
    this.to.next(root);
    if (storage.exists) task();
    else queueMicrotask(task);
  });
}

/** Listening for `auth` would make SEA fire it before listeners that are added later in the same tick. */
function hearLogins(root: Root, prover: Prover): void {
  const { on } = root;
  root.on = function (event, argument, as) {
    if (event === 'auth') prover.update();
    return on.call(this, event, argument, as);
  };
}
