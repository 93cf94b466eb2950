/** Assembles the guard of one GUN instance: a peer, and the parts that adapt GUN to it. */
import type { Signatures } from '../crypto/signatures';
import { systemClock } from '../peer/clock';
import type { Prover } from '../peer/connections/prover';
import type { Certificates } from '../peer/handle';
import type { Eraser, Role } from '../peer/host';
import type { Settings } from '../peer/options';
import { createPeer, type Host, type Peer } from '../peer/peer';
import { Lookups } from '../peer/records/lookups';
import { isRecordSoul } from '../pipeline/records';
import type { Pipeline } from '../pipeline/pipeline';
import type { ChainParts } from './chains/chain';
import { loggedIn, type GunMessage, type GunModule, type Root } from './internals';
import { beforeCore, first } from './junctions';
import { Answers } from './mesh/answers';
import { Dialling } from './mesh/dialling';
import { Inbound } from './mesh/inbound';
import { Outbound } from './mesh/outbound';
import { Sockets } from './mesh/sockets';
import { Debts } from './puts/debts';
import { GunKeeper } from './puts/keeper';
import { LocalPuts } from './puts/local-puts';
import { Merger } from './puts/merger';
import { recordPuts } from './puts/record-puts';
import { SeaCheck } from './puts/sea-check';
import { Stored } from './puts/stored';
import { LocalReads } from './reads/local-reads';
import { Erased } from './storage/erased';
import { GunEraser } from './storage/eraser';
import { LocalDisk } from './storage/local-disk';
import { Memory } from './storage/memory';
import { notesInGraph } from './storage/notes';
import { Storage } from './storage/storage';

/** What GUN's module-wide hooks need of one instance. */
export interface Guard {
  handle: Certificates;
  chains: ChainParts;
  dialling: Dialling;
  prover: Prover;
  pipeline: Pipeline;
  eraser: Eraser;
}

/** The rest of the assembly, which the entry point for Node adds. */
export type StartServing = (
  root: Root,
  host: Host,
  peer: Peer,
  sockets: Sockets,
  merger: Merger,
  storage: Storage,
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
  const clock = systemClock(() => Gun.state());
  const role: Role = { serves: () => Boolean(root.opt.ws?.web), user: () => loggedIn(root) };
  const lookups = new Lookups(signatures, clock);
  const storage = new Storage(root, lookups, settings.storage);
  const memory = new Memory(root, storage);
  const sea = new SeaCheck(root);
  const merger = new Merger(root, inward, sea);
  const notes = notesInGraph(memory, merger, () => clock.now());
  const erased = new Erased(root, storage, notes);
  const eraser = new GunEraser(root, memory, merger, storage, new LocalDisk(Gun, root), erased);
  const host: Host = { settings, signatures, clock, role, holdings: memory, notes, lookups };
  const peer = createPeer(host);
  const { events, connections, prover, watches, outboxes, pipeline } = peer;

  // Connections.
  const sockets = new Sockets(root, mesh, outward, connections, peer.controls, lookups, events);
  const dialling = new Dialling(root, mesh, sockets, connections, settings.dialOnRequest);

  // Puts and reads.
  const stored = new Stored(storage, memory, merger, clock);
  const debts = new Debts(root);
  const keeper = new GunKeeper(memory, storage, merger, stored, debts, sea, lookups);
  const puts = peer.takePuts(keeper);
  const signer = peer.signPuts(keeper);
  const localPuts = new LocalPuts(
    root,
    outward,
    signer,
    memory,
    merger,
    stored,
    outboxes,
    connections,
    dialling,
    events,
    clock,
  );
  const localReads = new LocalReads(root, inward, memory, connections, prover, settings);

  // Messages in and out.
  const answers = new Answers(root, peer.acks, lookups, debts, merger, role);
  new Inbound(root, inward, outward, sockets, puts, localPuts, localReads, answers, lookups, storage, erased);
  new Outbound(root, mesh, beforeCore(root, 'out'), sockets, peer.sender, debts, role);
  startServing?.(root, host, peer, sockets, merger, storage);

  merger.onMerged.add((field, context) => {
    erased.forget(field);
    peer.merged.call(field, context?.rad ? 'storage' : context?.via && sockets.of(context.via));
    // localStorage keeps only the nodes that have a chain.
    if (Gun.window && (isRecordSoul(field.soul) || watches.covering(field).length)) root.$.get(field.soul);
  });
  dialling.onReturn.add((connection) => localReads.repeat(connection));
  prover.onRights.add((connection, owners) => localReads.repeat(connection, owners));
  watches.onChanged.add((_, value) => value || localReads.noteUnblocked());
  puts.onRefused.add(({ error, soul }, source) => {
    if (source === 'trusted' && error.code === 'blocked') localReads.noteBlocked(soul!);
  });
  hearLogins(root, prover);

  return {
    handle: peer.handle(recordPuts(root, localPuts, connections, sockets, storage)),
    chains: { certificates: pipeline.certificates, events, intents: localPuts.intents },
    dialling,
    prover,
    pipeline,
    eraser,
  };
}

/** Listening for `auth` would make SEA fire it before listeners that are added later in the same tick. */
function hearLogins(root: Root, prover: Prover): void {
  const { on } = root;
  root.on = function (event, argument, as) {
    if (event === 'auth') prover.update();
    return on.call(this, event, argument, as);
  };
}
