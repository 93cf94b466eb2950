// Plays one history, heals everything, and holds what the peers then show against the model.
import { ACCOUNT, allowedAt, closes, counts, isSame, isUndecided, mayRead, recordsOf } from '../model.mjs';
import { Random } from '../random.mjs';
import { Witness } from '../witness.mjs';
import { Client } from './client.mjs';
import { Network } from './network.mjs';
import { probe } from './probe.mjs';
import { Relay } from './relay.mjs';
import { Run, Scheduler, START } from './scheduler.mjs';
import { describeFrame, textOf } from './trace.mjs';

/** Long enough to dial again, to retry, and for the clients to ask for the time. */
const HEALING_MS = 25_000;
const ASKING_THE_TIME_MS = 31_000;
const LONGEST_WAIT_MS = 900_000;
const READING_MS = 3000;
const UNDATED = 1;

export class World {
  failures = [];
  scheduler = new Scheduler();
  witness = new Witness(this);
  #onFrame;

  constructor(source, cast, history, { without, trace } = {}) {
    Object.assign(this, { source, cast, history, without, trace, random: new Random(~history.seed) });
    const onFrame = (text, from, to, socket) => {
      this.trace?.(
        this.scheduler.now - START,
        `${from.name} > ${to.name} ${describeFrame(text, source, cast)}`,
      );
      this.witness.frame(text, from, to, socket);
      this.#onFrame?.(text, from, to);
    };
    this.network = new Network(this.scheduler, new Random(history.seed + 0.5e9), onFrame, history.latencies);
    // Reading nodes that a history never writes to would only cost time.
    const places = [
      'root/',
      ...history.steps.flatMap(({ place, yards = [] }) => place ?? yards.map((yard) => `${yard}/`)),
    ];
    const written = places.map((place) => cast.addressOf(place).soul);
    this.dataSouls = cast.dataSouls.filter((soul) =>
      written.some((each) => `${each}/`.startsWith(`${soul}/`)),
    );
    this.relays = history.relays.map((name) => new Relay(this, name));
    this.machines = Object.fromEntries(this.relays.map((relay) => [relay.name, relay]));
    for (const [from, to] of history.dials.map((route) => this.#ends(route))) {
      from.dials.push(to);
      to.trusts.push(from);
    }
    this.clients = history.clients.map(({ name, user, relays, skew }) => {
      return (this.machines[name] = Object.assign(new Client(this, name, user, this.#ends(relays)), {
        skew,
      }));
    });
  }

  fail(text) {
    this.failures.push(text);
  }

  async play() {
    const { scheduler } = this;
    for (const machine of Object.values(this.machines)) machine.start();
    for (const step of this.history.steps) {
      await scheduler.advance(step.wait);
      this.trace?.(scheduler.now - START, JSON.stringify(step));
      if (step.do === 'await') await this.#awaitFrame(step);
      else this.#take(step);
    }
    await this.#heal();
    if (scheduler.restless)
      return this.fail(`Endless: ${scheduler.restless.machine?.name} never comes to rest.`);
    this.witness.checkDelivery();
    await this.#checkViews();
    await this.#checkStores();
  }

  #ends(names) {
    return names.map((name) => this.machines[name]);
  }

  /** Lets time pass until a frame with these words is sent, so that the next step meets it on any network. */
  async #awaitFrame({ route, words }) {
    const [sender, receiver] = this.#ends(route);
    let isSent = false;
    this.#onFrame = (text, from, to) =>
      (isSent ||=
        from === sender && to === receiver && describeFrame(text, this.source, this.cast).includes(words));
    await this.scheduler.advance(HEALING_MS, () => isSent);
    this.#onFrame = undefined;
    if (!isSent) this.fail(`Unplayed: ${sender.name} never sent "${words}" to ${receiver.name}.`);
  }

  #take(step) {
    const { network, cast } = this;
    const client = this.machines[step.by];
    const act = (task) => client.act(() => task(client.handle));
    switch (step.do) {
      case 'write':
        return act(() => client.write(step.place, step.value, step.cert, step.isNested));
      case 'crowd':
        return step.yards.forEach((yard) => act(() => client.write(`${yard}/a`, step.value, yard)));
      case 'block':
      case 'unblock':
        return act((handle) => handle[step.do](cast.pairs[step.key].pub, step.list));
      case 'add':
      case 'remove': {
        const options = step.cert && { owner: cast.pairs.owner, cert: cast.certificates[step.cert] };
        return act((handle) => handle[step.do](cast.pairs[step.key].pub, 'team', options));
      }
      case 'join':
        return act((handle) => handle.join(cast.tokens[step.cert ?? 'invitation']));
      case 'leave':
        return act((handle) => handle.leave('team', cast.pairs.owner, { cert: cast.certificates.teams }));
      case 'endInvitation': {
        const options = { owner: cast.pairs.owner, cert: cast.certificates.moderators };
        return act((handle) => handle.revoke(cast.tokens[step.cert], options));
      }
      case 'erase': {
        const options = step.cert && { owner: cast.pairs.owner, cert: cast.certificates[step.cert] };
        return act((handle) =>
          step.place === ACCOUNT ? handle.eraseAccount() : handle.erase(cast.pathOf(step.place), options),
        );
      }
      case 'backUp':
        return this.machines[step.machine].backUp();
      case 'revoke':
        return act((handle) => handle.revoke(cast.certificates[step.cert]));
      case 'publish':
        return act((handle) => handle.publish(cast.certificates[step.cert]));
      case 'protect':
      case 'unprotect':
        return act((handle) => handle[step.do](step.path));
      case 'cut':
      case 'mend':
      case 'stall':
        return network[step.do](...this.#ends(step.route), step.ms);
      case 'hinderLookups':
        return network.lookups.start(...this.#ends(step.route), step);
      case 'present':
        return client.present();
      case 'restart':
        return this.#restart(this.machines[step.machine], step);
      case 'setClock':
        return this.#setClock(this.machines[step.machine], step.skew);
    }
  }

  #restart(machine, { downFor, losesDisk, isRestored, unnoticedFor }) {
    this.network.kill(machine.run, unnoticedFor);
    if (losesDisk) {
      if (isRestored) machine.restore();
      else machine.loseDisk();
      this.witness.lostDisk(machine);
    }
    machine.cancelStart?.();
    machine.cancelStart = new Run(this.scheduler).after(downFor, () => machine.start());
  }

  #setClock(machine, skew) {
    if (machine.skew === skew) return;
    machine.skew = skew;
    this.witness.clockSet(machine);
  }

  /** The relays' clocks are put right. The devices' stay as they are. */
  async #heal() {
    const { scheduler, history } = this;
    await scheduler.advance(this.random.pick([0, 50, 2000]));
    this.trace?.(scheduler.now - START, 'healing');
    this.network.mendAll();
    for (const relay of this.relays) this.#setClock(relay, 0);
    const wasClockSet = history.steps.some((step) => step.do === 'setClock');
    await scheduler.advance(HEALING_MS + (wasClockSet ? ASKING_THE_TIME_MS : 0));

    // A put that was on its way when a fast clock was put right waits at the relay for its date.
    const isPending = () => this.clients.some(({ handle }) => handle.pending().length);
    for (let waited = 0; isPending() && waited < LONGEST_WAIT_MS; waited += HEALING_MS) {
      await scheduler.advance(HEALING_MS);
    }

    await scheduler.advance(READING_MS);
  }

  /** No store holds what one of its own erasures closes, not even among the values that it keeps and does not serve. */
  async #checkStores() {
    const stores = this.clients.map(({ name, disk }) => [name, disk.fields.all()]);
    for (const { name, store } of this.relays) {
      const entries = await store.changes(0, { count: Infinity, bytes: Infinity });
      stores.push([name, entries.map((entry) => this.source.keptIn(entry) ?? entry)]);
    }
    for (const [name, fields] of stores) {
      const writes = fields.map((field) => this.cast.writeOf(field));
      for (const erasure of writes.filter(({ erases }) => erases))
        for (const write of writes.filter((each) => closes(erasure, each)))
          this.fail(
            `Kept: ${name} stores ${textOf(write)} at ${write.place}, and has erased ${erasure.place}.`,
          );
    }
  }

  async #checkViews() {
    const { cast, relays } = this;
    const viewOf = (fields) => new Map(fields.map((field) => [cast.placeOf(field), cast.writeOf(field)]));
    const written = new Set(this.witness.writes.map(({ place }) => cast.addressOf(place).soul));
    const souls = [...this.dataSouls, ...cast.recordSouls.filter((soul) => written.has(soul))];
    // Before any other read, which could bring a peer what it had missed.
    const screens = this.clients.map((client) => {
      const { memory, peer } = client.host;
      const isKnown = (field) =>
        this.dataSouls.includes(field.soul) || peer.watches.covering(field).length > 0;
      const places = this.witness.writes.map(({ place }) => place);
      const unknown = new Set(places.filter((place) => !isKnown(cast.addressOf(place))));
      return { client, unknown, own: souls.flatMap((soul) => memory.at({ soul })).filter(isKnown) };
    });
    // A relay that has lost a write may get it back from a client, for the reads below.
    const writesBefore = this.witness.writes;
    const wasAtRelay = (write) =>
      writesBefore.some((known) => known.place === write.place && isSame(known, write) && !known.mayBeLost);
    const served = relays.map((relay) => probe(this, relay, souls, 'owner', cast.pairs.owner));
    const isAnyProtected = this.witness.writes.some(({ place }) => place.startsWith('protected/'));
    const open = isAnyProtected ? relays.map((relay) => probe(this, relay, this.dataSouls, 'stranger')) : [];
    await this.scheduler.advance(READING_MS);

    const { writes } = this.witness;
    const views = served.map(viewOf);
    const agreed = views[0];
    const agreedRecords = recordsOf(writes, (place) => agreed.get(place));
    const check = (name, view, user, writes, records) => {
      for (const place of new Set([...writes.map((write) => write.place), ...view.keys()])) {
        if (!mayRead(user, place, agreedRecords) || isUndecided(place, writes, records, view)) continue;
        const [shown, allowed] = [view.get(place), allowedAt(place, writes, records)];
        if (!allowed.some((write) => isSame(write, shown)))
          this.fail(
            `Wrong: ${name} shows ${textOf(shown)} at ${place}, not ${allowed.map(textOf).join(' or ')}.`,
          );
      }
    };
    relays.forEach(({ name }, at) => {
      check(name, views[at], 'owner', writes, agreedRecords);
      for (const place of new Set([...agreed.keys(), ...views[at].keys()])) {
        const [first, own] = [agreed.get(place), views[at].get(place)];
        if (!isSame(first, own) && !isUndecided(place, writes, agreedRecords, agreed))
          this.fail(`Differ: r0 shows ${textOf(first)} at ${place}, and ${name} ${textOf(own)}.`);
      }
      for (const place of viewOf(open[at] ?? []).keys())
        if (!mayRead('stranger', place, agreedRecords))
          this.fail(`Leak: ${name} serves ${place} to a stranger.`);
    });
    // A client may have a permission that the relays have lost with a disk, and they do not serve what it would bring back.
    const isServed = (write) => wasAtRelay(write) && counts(write, agreedRecords);
    const asOfScreens = writes.map((write) => ({ ...write, mayBeLost: !isServed(write) }));
    // A client has only the records that it needs.
    for (const { client, own, unknown } of screens) {
      const view = viewOf([...own, ...served[0].filter((field) => unknown.has(cast.placeOf(field)))]);
      // A refused put leaves its undated way pointers on its device. They hide nothing, and later puts may rely on them.
      for (const [place, { date }] of view) if (date === UNDATED && !agreed.has(place)) view.delete(place);
      const records = recordsOf(asOfScreens, (place) => view.get(place));
      check(client.name, view, client.user, asOfScreens, records);
      // Where the model leaves a choice, a client may still have what the relays have lost, but it may not lack what they show.
      for (const [place, write] of agreed) {
        const isBehind = !(view.get(place)?.date >= write.date) && !isSame(view.get(place), write);
        const isClosed = [...view.values()].some((shown) => shown.erases && closes(shown, write));
        const isDue = wasAtRelay(write) && !isClosed && !isUndecided(place, writes, records, view);
        if (isBehind && isDue && mayRead(client.user, place, agreedRecords) && counts(write, records))
          this.fail(
            `Behind: ${client.name} shows ${textOf(view.get(place))} at ${place}, and r0 ${textOf(write)}.`,
          );
      }
    }
  }
}
