// Watches a history from outside: which writes reached a relay, what writers were told, and what strangers were sent.
import { ACCOUNT, CERTIFICATES, closes, nameOf, READERS } from './model.mjs';
import { Overtaking } from './overtaking.mjs';

/** A date may be off by a round trip, and a correction of less than a second is not made. */
const DATE_TOLERANCE_MS = 2500;

export class Witness {
  /** By name: each write that a relay has stored or confirmed, with the relays that have not lost their disks since. */
  #arrived = new Map();
  #puts = [];
  /** The values that were written to `files` by a device that had its protection. */
  #secrets = new Set();
  /** By relay: when it stored each of the records that are never lifted. */
  #storedAt = new Map();
  /** By relay: the newest write that it has stored in each place, and when. */
  #newest = new Map();
  /** The devices whose clocks were set after a relay last told them the time. */
  #unsynced = new Set();
  #areRelaysRight = true;
  #overtaking;

  constructor(world) {
    this.world = world;
    this.#overtaking = new Overtaking(world);
  }

  /** The model's input. */
  get writes() {
    return Array.from(this.#arrived.values(), ({ write, relays }) => ({ ...write, mayBeLost: !relays.size }));
  }

  attempted(client, field, { cert, erases }) {
    const { cast, scheduler, source } = this.world;
    return {
      client,
      place: cast.placeOf(field),
      // Leaving twice sends the first record again, as it was signed.
      value: cast.valueOf(/^\{/.test(field.value) ? source.plainValue(field.value) : field.value),
      cert: cast.nameOfCertificate(cert),
      erases,
      madeAt: scheduler.now,
      skew: client.skew,
      mayBeMisdated: this.#unsynced.has(client),
    };
  }

  acknowledged(put, date) {
    const { client, place, value } = put;
    const { cast, scheduler } = this.world;
    put.mayBeMisdated ||= put.skew !== client.skew;
    this.#puts.push(Object.assign(put, { date, acknowledgedAt: scheduler.now }));
    const { soul, key } = cast.addressOf('protected/files');
    if (place.startsWith('files/') && value && client.host.memory.fieldAt(soul, key))
      this.#secrets.add(value);
  }

  stored(field, relay) {
    const write = this.world.cast.writeOf(field);
    this.#arrive(write, relay);
    this.#overtaking.stored(write, relay);
    const newest = this.#newest.get(relay) ?? this.#newest.set(relay, new Map()).get(relay);
    if (!(newest.get(write.place)?.date > write.date))
      newest.set(write.place, { ...write, storedAt: this.world.scheduler.now });
    const times = this.#storedAt.get(relay) ?? this.#storedAt.set(relay, new Map()).get(relay);
    if (!times.has(write.place)) times.set(write.place, this.world.scheduler.now);
  }

  confirmed(client, event) {
    const put = this.#settle(client, event, 'confirmed');
    if (!put) return;
    const { place, value, cert, erases } = put;
    const relay = client.relays.find(({ url }) => url === event.relay);
    const write = {
      place,
      value,
      cert,
      date: event.state,
      erases,
      writer: CERTIFICATES[cert]?.invitesTo ? CERTIFICATES[cert].to[0] : client.user,
    };
    this.#arrive(write, relay);
    if (place.startsWith('slots/') && value === null)
      this.#arrive({ ...write, place: place.replace('slots', 'ended') }, relay);
    this.#checkDate(put, event.state);
    if (CERTIFICATES[cert]?.invitesTo && value === true) this.#checkJoin(put, relay);
  }

  rejected(client, { fields = [], code }) {
    for (const field of fields) this.#settle(client, field, code);
  }

  lostDisk(machine) {
    for (const { relays } of this.#arrived.values()) relays.delete(machine);
    this.#storedAt.delete(machine);
    this.#newest.delete(machine);
    for (const put of this.#puts) if (put.client === machine) put.outcome ??= 'lost with its device';
  }

  clockSet(machine) {
    if (!machine.user) this.#areRelaysRight = false;
    this.#unsynced.add(machine);
    for (const put of this.#puts) if (put.client === machine && !put.outcome) put.mayBeMisdated = true;
  }

  /** A device that has heard the time since its clock was set has no more excuse. */
  heardTime(client) {
    this.#unsynced.delete(client);
  }

  frame(text, from, to, socket) {
    if (!text.includes('"put"')) return;
    const { source, cast } = this.world;
    const messages = [JSON.parse(text)].flat().map((message) => ({
      ...message,
      writes: message.put ? source.readGraph(message.put).fields.map((field) => cast.writeOf(field)) : [],
    }));
    this.#overtaking.frame(messages, from, to, socket);
    if (to.user && to.user !== 'owner')
      for (const { writes } of messages) this.#checkSecrets(writes, from, to);
  }

  /** Call it after healing. */
  checkDelivery() {
    const { writes, world } = this;
    const isRestricted = writes.some(({ place }) =>
      /^(blocked|bans|team|revoked|ended)\/|^root\/(bans|team)$/.test(place),
    );
    const hasWrongClock =
      world.history.clients.some(({ skew }) => skew) ||
      world.history.steps.some((step) => step.do === 'setClock');
    const reasons = {
      blocked: isRestricted,
      revoked: isRestricted,
      'not-certificant': world.history.steps.some(({ cert }) => cert === 'teams'),
      'future-dated': hasWrongClock,
    };
    for (const put of this.#puts) {
      const { client, place, value, outcome } = put;
      const isClosed = (erasure) => erasure.erases && (erasure.place === ACCOUNT || closes(erasure, put));
      const isLeaving = put.cert === 'departure';
      const hasReason =
        outcome === 'erased'
          ? this.#puts.some(isClosed)
          : reasons[outcome] || (isLeaving && ['expired', 'not-certificant'].includes(outcome));
      const what = `${client.name}'s acknowledged ${place} = ${value}`;
      if (!outcome) world.fail(`Lost: ${what} has neither arrived nor been reported.`);
      else if (!['confirmed', 'lost with its device'].includes(outcome) && !hasReason)
        world.fail(`Refused: ${what} was taken back as ${outcome}, for no reason.`);
      else if (outcome === 'not-certificant' && !isLeaving && this.#followsJoin(put))
        world.fail(`Overtaken: ${what} was judged ahead of the join before it.`);
    }
  }

  /** Whether the device had joined the team before this put, and nothing has undone that. */
  #followsJoin({ client, madeAt }) {
    const entry = `team/${client.user}`;
    const isJoin = (put) =>
      put.client === client && put.place === entry && put.value && put.outcome === 'confirmed';
    const mayUndo = (step) =>
      step.losesDisk ||
      CERTIFICATES[step.cert]?.invitesTo ||
      ['leave', 'erase'].includes(step.do) ||
      (step.do === 'remove' && step.key === client.user);
    return (
      this.#puts.some((put) => isJoin(put) && put.acknowledgedAt < madeAt) &&
      !this.world.history.steps.some(mayUndo)
    );
  }

  /** A relay admits nobody under an invitation that it knew to be ended, or to be reserved for another key. */
  #checkJoin({ client, cert, madeAt }, relay) {
    const mark = this.#newest.get(relay)?.get(`team/${cert}Mark`);
    // Through a second relay, the entry may have come as history.
    if (mark?.storedAt < madeAt && mark.value !== client.user && client.relays.length === 1)
      this.world.fail(
        `Admitted: ${relay.name} let ${client.name} join, though its ${cert} was marked ${mark.value}.`,
      );
  }

  #checkSecrets(writes, from, to) {
    const had = (place) => this.#storedAt.get(from)?.get(place) < this.world.scheduler.now;
    const hasSaid = (place, value) => {
      const record = this.#newest.get(from)?.get(place);
      return (
        record?.writer === 'owner' && record.value === value && record.storedAt < this.world.scheduler.now
      );
    };
    const cert = READERS[to.user];
    const isShutOut =
      had(`revoked/${cert}`) || hasSaid(`blocked/${to.user}`, true) || hasSaid(`team/${to.user}`, false);
    if (cert && !isShutOut) return;
    for (const { place, value } of writes) {
      if (place.startsWith('files/') && (had('protected/files') || this.#secrets.has(value)))
        this.world.fail(`Leak: ${from.name} sent ${place} = ${value} to ${to.name}.`);
    }
  }

  #arrive(write, relay) {
    const name = nameOf(write);
    if (!this.#arrived.has(name)) this.#arrived.set(name, { write, relays: new Set() });
    this.#arrived.get(name).relays.add(relay);
  }

  #settle(client, field, outcome) {
    const { cast } = this.world;
    const [place, value] = [cast.placeOf(field), cast.valueOf(field.value)];
    const alike = this.#puts.filter(
      (put) => put.client === client && !put.outcome && put.place === place && put.value === value,
    );
    const put = alike.find(({ date }) => date === field.state) ?? alike[0];
    return put && Object.assign(put, { outcome, hasTwin: alike.length > 1 });
  }

  /** While the relays' clocks are right, a device's does not decide. A record is dated after the one it replaces instead. */
  #checkDate({ client, place, value, madeAt, acknowledgedAt, mayBeMisdated, hasTwin }, date) {
    if (!this.#areRelaysRight || hasTwin || !/^(wiki|files|drafts|revoked)\//.test(place)) return;
    const [earliest, latest] = mayBeMisdated
      ? [-Infinity, this.world.scheduler.now]
      : [madeAt, acknowledgedAt];
    if (date < earliest - DATE_TOLERANCE_MS || date > latest + DATE_TOLERANCE_MS)
      this.world.fail(
        `Misdated: ${client.name}'s ${place} = ${value} is off by ${Math.round(date - madeAt)} ms.`,
      );
  }
}
