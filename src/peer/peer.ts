/**
 * Assembles a guarded peer: makes each part, hands it the parts that it uses, and connects their hooks. A host takes
 * the parts that it needs from the result, and no part is ever handed the whole.
 */
import type { KeyPair, Signatures } from '../crypto/signatures';
import { isErasure } from '../pipeline/envelope';
import { erasureOver } from '../pipeline/erasing/erasures';
import type { Field } from '../pipeline/field';
import type { Operator } from '../pipeline/operator';
import { Pipeline } from '../pipeline/pipeline';
import { checkUsable } from '../pipeline/read';
import { effectOfStored, isRecordField } from '../pipeline/records/kinds';
import { report } from '../support/errors';
import { Hook } from '../support/hook';
import { textOf } from '../support/json';
import type { Connection } from './connections/connection';
import { within } from './clock';
import { Connections } from './connections/connections';
import { Controls } from './connections/controls';
import { Handshakes } from './connections/handshakes';
import { Prover } from './connections/prover';
import { Acks } from './delivery/acks';
import { Delivery } from './delivery/delivery';
import { Journal } from './delivery/journal';
import { Outboxes } from './delivery/outboxes';
import { Recertifier } from './delivery/recertifier';
import { Rollback } from './delivery/rollback';
import { Unconfirmed } from './delivery/unconfirmed';
import { Events } from './events';
import type { Feed } from './feeds/types';
import { createHandle, type Certificates, type PutRecords } from './handle';
import type { Clock, Display, Retractor, Holdings, Notes, Replay, Role, Shelf } from './host';
import type { Settings } from './options';
import { Certainty } from './reads/certainty';
import { ProtectionsAhead } from './reads/protections-ahead';
import { ReadGate } from './reads/read-gate';
import { Renewals } from './reads/renewals';
import { Sender } from './reads/sender';
import { answerApply } from './records/applying';
import { authorshipOf } from './records/authors';
import { Discovery } from './records/discovery';
import { Inquiries } from './records/inquiries';
import { Departures } from './groups/departures';
import { Invitations } from './groups/invitations';
import type { Lookups } from './records/lookups';
import { OwnRecords } from './records/own-records';
import { RecordWriter } from './records/record-writer';
import { Rosters } from './records/rosters';
import { WatchTable } from './records/watch-table';
import { Watches } from './records/watches';
import type { Timekeeper } from './time/timekeeper';
import { toGraph } from './wire/graph';
import type { Admitted } from './writes/admitted';
import { Examiner } from './writes/examiner';
import { IncomingPuts } from './writes/incoming-puts';
import type { HostChecks, Keeper } from './writes/keeper';
import { Restorer } from './writes/restorer';
import { Signer } from './writes/signer';
import { StandIns } from './writes/stand-ins';
import { Withdrawals } from './writes/withdrawals';

/** What a host brings. */
export interface Host {
  settings: Settings;
  signatures: Signatures;
  clock: Clock;
  role: Role;
  holdings: Holdings;
  notes: Notes;
  display: Display;
  /** Made by the host, because reading its storage may take lookups too. */
  lookups: Lookups;
  /** The same object as `clock`, if that is to follow the relays' time. Without it, no clock is corrected. */
  time?: Timekeeper;
  /** Where unconfirmed puts are kept. Without it, they live in memory. */
  journal?: Shelf;
  /** Without it, a refused put is reported but stays. */
  retractor?: Retractor;
  /** Without it, a put from the journal shows only if storage has it too. */
  replay?: Replay;
  /** The length in bytes from which this peer, as a relay, takes no frame. */
  maxFrame?: () => number | undefined;
}

export interface Peer {
  events: Events;
  pipeline: Pipeline;
  operator?: Operator;
  connections: Connections;
  controls: Controls;
  handshakes: Handshakes;
  prover: Prover;
  watches: Watches;
  watchTable: WatchTable;
  certainty: Certainty;
  gate: ReadGate;
  sender: Sender;
  outboxes: Outboxes;
  unconfirmed: Unconfirmed;
  delivery: Delivery;
  acks: Acks;
  renewals: Renewals;
  withdrawals: Withdrawals;
  rollback: Rollback;
  /** The host calls this for each field that it has taken in, with what brought it if not this process. */
  merged: Hook<[field: Admitted, from?: Connection | 'storage']>;
  /** The parts that need the host's keeper, which in turn may need the parts above. */
  takePuts(keeper: Keeper): IncomingPuts;
  signPuts(checks: HostChecks): Signer;
  /** `fieldOf` finds the field that an application's chain leads to. */
  handle(
    putRecords: PutRecords,
    fieldOf: (chain: unknown) => Promise<Field | undefined>,
    newPair: () => Promise<KeyPair>,
    feeds: { create(chain: unknown, options: unknown): Feed; keysOf(chain: unknown): Promise<string[]> },
  ): Certificates;
}

export function createPeer(host: Host): Peer {
  const { settings, signatures, clock, role, holdings, notes, display, lookups, time } = host;
  const events = new Events();
  const connections = new Connections(clock, settings, () => operator?.meter());
  const renewals = new Renewals(clock, role);
  const watchTable = new WatchTable(clock);
  const inquiries = new Inquiries(connections, lookups, renewals, signatures, clock, role, settings);
  const watches: Watches = new Watches(
    watchTable,
    holdings,
    inquiries,
    signatures,
    role,
    (owner) => operator?.hosts(owner) ?? true,
  );
  const pipeline = new Pipeline(signatures, watches, settings);
  const { certificates } = pipeline;
  const operator: Operator | undefined = settings.operator?.({
    certificates,
    now: () => clock.now(),
    dependentsOf: (field) => watches.covering(field).flatMap(({ dependents }) => dependents),
    checkUsable: (grant, key) => checkUsable(watches, grant, key, 'write', clock.now()),
  });

  const certainty = new Certainty(watches, connections, notes, clock, role, settings);
  const gate = new ReadGate(watches, certainty, clock);
  const ahead = new ProtectionsAhead(holdings, signatures);
  const sender = new Sender(gate, watches, certainty, ahead, connections, clock, role, settings);
  const flowsOn = (field: Field): boolean => role.serves() && effectOfStored(field, watches) !== undefined;
  const isRecord = (field: Field): boolean => isRecordField(field, watches);
  const isClosed = (field: Field): boolean => erasureOver(field, holdings) !== undefined;
  const outboxes = new Outboxes(
    sender,
    signatures,
    lookups,
    events,
    clock,
    settings,
    flowsOn,
    isRecord,
    isClosed,
  );
  const restorer = new Restorer(
    display,
    holdings,
    watches,
    inquiries,
    lookups,
    renewals,
    connections,
    clock,
    settings,
  );
  const withdrawals = new Withdrawals(display, holdings, watches, restorer, events, clock);
  const rollback = new Rollback(
    connections,
    lookups,
    withdrawals,
    certificates,
    settings,
    holdings,
    host.retractor,
  );
  const discovery = new Discovery(holdings, watches.answered, certificates, signatures, clock);
  const unconfirmed = new Unconfirmed(
    outboxes,
    new Journal(host.journal, host.replay),
    rollback,
    new Recertifier(pipeline, discovery, clock, settings),
    events,
    clock,
    role,
    holdings,
    time,
  );
  const acks = new Acks(lookups, outboxes, ahead, renewals, events);
  const ownRecords = new OwnRecords(holdings, watches, inquiries, outboxes, unconfirmed);
  const prover = new Prover(connections, signatures, events, clock, role, settings.identity, host.maxFrame);
  const controls = new Controls(prover, events);
  const handshakes = new Handshakes(clock);
  const delivery = new Delivery(unconfirmed, outboxes, handshakes, connections, prover, role, time);
  const merged: Peer['merged'] = new Hook();

  connections.onNamed.add((connection) => outboxes.add(connection));
  connections.onReached.add((connection) => handshakes.start(connection, () => prover.greet(connection)));
  connections.onTrusted.add((connection) => {
    watches.renew(connection);
    outboxes.flush(connection);
  });
  connections.onClosed.add((connection) => {
    lookups.abandon(connection);
    renewals.abandon(connection);
    outboxes.interrupt(connection);
    prover.abandon(connection);
    handshakes.abandon(connection);
  });
  prover.onUser.add((connection, user) => void ownRecords.offer(connection, user).catch(report));
  prover.onPostponed.add((connection) => {
    void renewals.turn(connection).then(() => connection.open && prover.greet(connection));
  });
  prover.onRights.add((connection, owners) => watches.renewLists(connection, owners));
  prover.onFederated.add((connection, isTrusted) => outboxes.setFederated(connection, isTrusted));
  controls.onPlugin.add((connection) => outboxes.flush(connection));
  controls.on('terms', (terms, from) => handshakes.hearTerms(terms, from));
  controls.on('apply', (body, from) => answerApply(body, from, withdrawals));
  controls.on('forget', ({ name }, from) =>
    from.trusted ? watches.hearForgotten(textOf(name) ?? '', from) : undefined,
  );
  watches.onRerouted.add((owner) => withdrawals.reviewAll(owner));
  watchTable.onFollowingUses.add((isKept) => withdrawals.useWatches(isKept));
  watches.kinds.review = (soul) => withdrawals.reviewList(soul);
  merged.add((field) => {
    watches.observe(field);
    withdrawals.observe(field);
    if (isErasure(field)) unconfirmed.hearErasure(field, field.newsFrom === 'local');
    if (field.write && field.newsFrom) events.accept(field, field.write, field.newsFrom);
  });

  return {
    events,
    pipeline,
    operator,
    connections,
    controls,
    handshakes,
    prover,
    watches,
    watchTable,
    certainty,
    gate,
    sender,
    outboxes,
    unconfirmed,
    delivery,
    acks,
    renewals,
    withdrawals,
    rollback,
    merged,
    takePuts(keeper) {
      const examiner = new Examiner(pipeline, watches, certainty, keeper, role, settings, operator);
      const puts = new IncomingPuts(
        examiner,
        new StandIns(examiner, withdrawals, keeper),
        keeper,
        lookups,
        outboxes,
        events,
        clock,
        settings,
      );
      puts.onUnjudged.add(({ soul, key }, from) => renewals.askLater({ '#': soul, '.': key }, from));
      puts.onErasureMet.add((erasure, from) => from && void sender.send({ put: toGraph([erasure]) }, from));
      return puts;
    },
    signPuts: (checks) =>
      new Signer(pipeline, signatures, watches, certainty, connections, checks, settings, operator),
    handle(putRecords, fieldOf, newPair, feeds) {
      const writer = new RecordWriter(holdings, watches, certificates, signatures, clock);
      // The caller's next read should not find a place empty because its value is still being looked for.
      const putAndApply: PutRecords = async (fields, author) => {
        const receipt = await putRecords(fields, author);
        await within(clock, settings.lookupTimeout, withdrawals.applied());
        return receipt;
      };
      return createHandle(
        writer,
        putAndApply,
        discovery,
        new Rosters(holdings, watches.answered, discovery),
        new Invitations(writer, watches, certificates, signatures, clock, newPair),
        new Departures(writer, discovery, watches, holdings, certificates, signatures, clock),
        async (chain) => {
          const field = await fieldOf(chain);
          return field && authorshipOf(field, certificates, settings.limits);
        },
        {
          feed: ((chain, options) => feeds.create(chain, options)) as Certificates['feed'],
          keysOf: (chain) => feeds.keysOf(chain),
        },
        prover,
        certificates,
        watches,
        connections,
        unconfirmed,
        delivery,
        events,
        clock,
        role,
      );
    },
  };
}
