/** Assembles the ready relay: a peer, and the parts that give it a store and sockets. No GUN instance runs here. */
import type { Server as HttpServer } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import { bestProvider } from '../../crypto/node';
import { Signatures } from '../../crypto/signatures';
import { systemClock } from '../../peer/clock';
import type { Connection } from '../../peer/connections/connection';
import { Frames } from '../../peer/connections/frames';
import type { Certificates } from '../../peer/handle';
import { createPeer, type Host } from '../../peer/peer';
import { Lookups } from '../../peer/records/lookups';
import { startServing } from '../../peer/serving';
import { Timekeeper } from '../../peer/time/timekeeper';
import type { Admitted } from '../../peer/writes/admitted';
import { NOT_LOGGED_IN } from '../../peer/writes/signer';
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { orTimeout } from '../../support/async';
import { refuse, report } from '../../support/errors';
import { MIB, type Limits } from '../../support/limits';
import { joinCluster } from '../cluster/cluster';
import { rechecksBy } from '../cluster/recheck';
import { Health, type Trouble } from '../health/health';
import { StoreCheck } from '../health/store-check';
import type { Log } from '../log';
import type { RelaySettings } from '../options';
import { followPurges } from '../purging/purging';
import { startReplication } from '../replication/replication';
import { OwnRuns, SharedRuns } from '../replication/runs';
import { Quota } from '../rules/quota';
import { Rules } from '../rules/rules';
import { Addresses } from '../sockets/addresses';
import { Dialler } from '../sockets/dialler';
import { GunDams } from '../sockets/gun-dams';
import { listen } from '../sockets/listener';
import { Sockets } from '../sockets/sockets';
import { isShared, type Store } from '../stores/store';
import { Answerer } from './answerer';
import { Committer } from '../commits/committer';
import { Dispatch, type HearDam } from './dispatch';
import { StoreDisplay } from './display';
import { Forwarding } from './forwarding';
import { StoreKeeper } from './keeper';
import { notesInStore } from './notes';
import { RecordCache } from './record-cache';
import { startRestoring } from './restoring';
import { ReturnPaths } from './return-paths';
import { Subscriptions } from './subscriptions';
import { startSweeping } from '../sweeping/sweeper';

const STOP_MS = 5000;

export interface Readiness {
  isReady: boolean;
  troubles: Trouble[];
}

export interface RelayServer {
  certificates: Certificates;
  onCommit: Committer['onCommit'];
  replicationLag(): number;
  health: Health;
  turnedAway(): number;
  /** Tries the store, and says whether the relay takes connections and is well. */
  readiness(): Promise<Readiness>;
  /** Puts new rules and limits in force, for open connections too. Returns `false` if the limits need larger frames. */
  reload(next: RelaySettings): boolean;
  /** Takes connections from a web server, and dials the named relays. */
  open(web: HttpServer, peers: readonly string[], origins?: readonly string[]): void;
  /** Stops reading, stores what it has accepted, and closes every connection. */
  stop(): Promise<void>;
}

/** Room for the largest value at its worst escaping, so that a write just past the limit still gets its answer. */
function frameSizeFor({ value, certificate }: Limits): number {
  return 4 * (value + certificate) + MIB;
}

export async function createServer(opened: Store, started: RelaySettings, log: Log): Promise<RelayServer> {
  let current = started;
  const settings: Host['settings'] = {
    ...started.peer,
    operator: (context) => new Rules(() => current.rules, context),
  };
  const quota = new Quota(started.quota);
  const maxPayload = frameSizeFor(settings.limits);

  // The host: a store, and the records from it that are in memory.
  const cluster = isShared(opened) ? await joinCluster(opened, log) : undefined;
  const store = cluster?.store ?? opened;
  const signatures = new Signatures(bestProvider());
  const clock = new Timekeeper(systemClock(() => Date.now()));
  const committer = new Committer(store, quota, settings.keepReplaced);
  const cache = new RecordCache(store);
  const display = new StoreDisplay(store, cache);
  const lookups = new Lookups(signatures, clock);
  const role = { serves: () => true, user: () => undefined };
  const host: Host = {
    settings,
    signatures,
    clock,
    role,
    holdings: cache,
    notes: notesInStore(store, committer),
    display,
    lookups,
    time: clock,
    maxFrame: () => maxPayload,
  };
  const peer = createPeer(host);
  const { connections, events, sender } = peer;

  // Puts and reads.
  const paths = new ReturnPaths();
  const subscriptions = new Subscriptions(sender, paths);
  const forwarding = new Forwarding(connections, subscriptions, sender, peer.renewals, paths);
  const view = startRestoring(store, cache, display, subscriptions, host, peer);
  const kept = (field: Field): void => void display.hearKept(field).catch(report);
  const merged = (field: Admitted, from?: Connection): void => {
    cache.take(field);
    peer.merged.call(field, from);
    if (isErasure(field)) sweeper.wake();
  };
  const answerer = new Answerer(store, view, subscriptions, forwarding, sender);
  const catchUp = (): Promise<unknown> => store.get([]);
  const { reads, audience, feeds } = startServing(
    host,
    peer,
    (read, query, from) => answerer.serve(read, query, from),
    answerer,
    cluster && catchUp,
  );
  subscriptions.feeds = feeds;
  const puts = peer.takePuts(
    new StoreKeeper(
      store,
      committer,
      cache,
      view,
      subscriptions,
      audience,
      forwarding,
      signatures,
      events,
      kept,
      merged,
      cluster && rechecksBy(peer.watches, settings),
    ),
  );
  const runs = isShared(opened) ? new SharedRuns(opened) : new OwnRuns(store, committer, signatures);
  const { intake, copier, source } = await startReplication(
    store,
    runs,
    committer,
    view,
    host,
    peer,
    maxPayload,
  );
  cluster?.onFollowed.add(() => source.wake());
  const stopFollowing = cluster?.follow(cache, view, display, subscriptions, peer);

  // Sockets.
  const hearDam: HearDam = (message, from) => gunDams.hear(message, from);
  const dispatch = new Dispatch(puts, reads, peer.acks, peer.controls, forwarding, hearDam);
  const frames = new Frames(lookups, events, {
    maxFrame: () => Infinity,
    // Replies and broadcasts carry ids on to GUN peers, which would take these for their events.
    isReserved: (id) => GUN_EVENTS.has(id),
    hear: (message, from) => dispatch.hear(message, from),
  });
  const sockets = new Sockets(connections, frames);
  const addresses = new Addresses(() => current.addresses);
  const dialler = new Dialler(connections, sockets, maxPayload);
  const gunDams = new GunDams(sockets.pid, settings.dialOnRequest ? dialler : undefined, log);

  intake.onStored.add((stored, from) => stored.forEach((field) => merged(field, from)));
  intake.onKept.add(kept);
  intake.isAwaited = (field, from) => subscriptions.awaits(field) || peer.outboxes.wouldShare(field, from);
  intake.onShown.add((shown, from) => {
    subscriptions.publish(shown, from);
    peer.outboxes.share(shown, from);
  });
  connections.onTrusted.add((connection) => {
    log.limited('peer-found', { peer: connection.trustedAs });
    forwarding.renew(connection);
  });
  connections.onClosed.add((connection) => {
    subscriptions.remove(connection);
    if (connection.trusted && stopListening) log.limited('peer-lost', { peer: connection.trustedAs });
  });
  dialler.onUnreachable.add((url, message) => log.limited('peer-unreachable', { peer: url, message }));
  events.onReject = (event, from) => log.refusal(event, from?.transport.address);
  let turnedAway = 0;
  addresses.onTurnedAway.add((address) => {
    turnedAway++;
    log.limited('turned-away', { address });
  });

  // Health.
  const health = new Health(log);
  const check = new StoreCheck(
    store,
    health.task(cluster ? 'follow' : 'store', 'reading'),
    health.task('store', 'writing'),
  );
  committer.onFailure.add((failure) => check.commitFailed(failure));
  committer.onCommit.add(() => check.commitSucceeded());
  const announcing = health.task('follow', 'announcing');
  cluster?.onAnnouncing.add((failure) => announcing.ended(failure));
  intake.onPage.add(({ trustedAs, open }, failure) => {
    if (open && trustedAs) health.withPeer('copy', trustedAs).ended(failure);
  });
  dialler.onUnreachable.add((url, message) => health.withPeer('reach', url).failed(message));
  connections.onTrusted.add(({ url }) => url && health.withPeer('reach', url).recovered());
  // A page is tried no more once its relay has gone.
  connections.onClosed.add(({ trustedAs }) => trustedAs && health.withPeer('copy', trustedAs).recovered());

  const sweeper = startSweeping(store, settings.keepReplaced);
  const stopPurging = await followPurges(store, committer.purges, cache, started.data, log);
  let stopListening: (() => void) | undefined;
  return {
    certificates: peer.handle(needsClient, needsClient, needsClient, {
      create: needsClient,
      keysOf: needsClient,
    }),
    onCommit: committer.onCommit,
    replicationLag: () => copier.lag,
    health,
    turnedAway: () => turnedAway,
    async readiness() {
      await check.run();
      return { isReady: stopListening !== undefined && health.isWell, troubles: health.troubles };
    },
    reload(next) {
      const { owners } = current.rules;
      current = next;
      quota.limits = next.quota;
      if (!isDeepStrictEqual(settings.limits, next.peer.limits)) peer.pipeline.certificates.forget();
      // Every part reads this one object.
      Object.assign(settings.limits, next.peer.limits);
      if (owners)
        peer.watches.loadAgain((owner) => !owners.has(owner) && (next.rules.owners?.has(owner) ?? true));
      return frameSizeFor(settings.limits) <= maxPayload;
    },
    open(web, peers, origins) {
      stopListening = listen(
        web,
        connections,
        sockets,
        addresses,
        maxPayload,
        () => !cluster?.isAway(),
        origins,
      );
      for (const url of peers) dialler.name(url);
    },
    async stop() {
      stopListening?.();
      stopListening = undefined;
      const swept = sweeper.stop();
      stopPurging();
      dialler.stop();
      sockets.stopListening();
      await orTimeout(dispatch.idle(), STOP_MS);
      await Promise.all([committer.stop(), check.stop(), orTimeout(swept, STOP_MS)]);
      stopFollowing?.();
      // The last answers leave in the turn after their commit.
      await new Promise(setImmediate);
      await sockets.close();
      paths.stop();
    },
  };
}

const GUN_EVENTS = new Set([
  'in',
  'out',
  'put',
  'get',
  'hi',
  'bye',
  'create',
  'opt',
  'auth',
  'ack',
  'secure',
]);

/** A relay has no user and no GUN chains. */
function needsClient(): never {
  refuse('not-logged-in', NOT_LOGGED_IN);
}
