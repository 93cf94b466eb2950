// Checks that a relay serves no field ahead of a record that was sent before it on the same socket.
import { isRecordPlace, nameOf } from './model.mjs';

export class Overtaking {
  /** By socket and relay: the records that it has been sent in puts. */
  #records = new Map();
  /** By relay and write: the socket that brought it first, the records before it there, and whether another has brought it. */
  #arrivals = new Map();
  /** By relay and record: what that relay has served ahead of it. */
  #overtakers = new Map();
  #stored = new Set();

  constructor(world) {
    this.world = world;
  }

  /** `messages` are a frame's, each with its `writes`. */
  frame(messages, from, to, socket) {
    for (const message of messages) {
      if (!from.user) for (const write of message.writes) this.#served(write, from, to);
      if (!to.user) this.#sent(message, to, socket);
    }
  }

  /** A record may also be refused or outranked, so it has been overtaken only if it is stored after all. */
  stored(write, relay) {
    const name = `${relay.name} ${nameOf(write)}`;
    const overtaker = this.#overtakers.get(name);
    if (overtaker && !this.#stored.has(name) && !this.#arrivals.get(name).hasComeAgain)
      this.world.fail(`Overtaken: ${relay.name} sent ${overtaker} ahead of ${write.place} = ${write.value}.`);
    this.#stored.add(name);
  }

  #sent({ writes, '@': answered, op }, relay, socket) {
    const before = this.#records.get(socket) ?? [];
    const isPut = !answered && !op;
    for (const write of writes) {
      const name = `${relay.name} ${nameOf(write)}`;
      const known = this.#arrivals.get(name);
      if (known) known.hasComeAgain = true;
      else this.#arrivals.set(name, { before: isPut ? before : [] });
      // A permission that is dated ahead waits for its date, and holds nothing up.
      if (isPut && !known && isRecordPlace(write.place) && write.date <= relay.run.now())
        this.#records.set(socket, [...(this.#records.get(socket) ?? []), name]);
    }
  }

  #served(write, relay, to) {
    const arrival = this.#arrivals.get(`${relay.name} ${nameOf(write)}`);
    if (!arrival || arrival.hasComeAgain || isRecordPlace(write.place) || write.value === 'pointer') return;
    for (const record of arrival.before)
      if (!this.#stored.has(record))
        this.#overtakers.set(record, `${write.place} = ${write.value} to ${to.name}`);
  }
}
