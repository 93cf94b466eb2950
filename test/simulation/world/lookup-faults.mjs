// Makes a relay slow with one peer's lookups, or has it refuse them, for a while. All other messages pass as usual.

/** The simulated application reads whole nodes, so a read of one key is the plugin's own too. */
const isLookup = ({ get, watch }) => get && (watch || get['.'] !== undefined);

export class LookupFaults {
  /** By who asks whom. */
  #faults = new Map();
  #count = 0;

  constructor(scheduler) {
    this.scheduler = scheduler;
  }

  /** For `ms`, each lookup is refused with `code`, or else is taken up only after `delay`. */
  start(from, to, { ms, code, delay }) {
    this.#faults.set(`${from.name} ${to.name}`, { until: this.scheduler.now + ms, code, delay });
  }

  endAll() {
    this.#faults.clear();
  }

  /** Hands a frame that has arrived to its end of a socket. */
  deliver(text, end) {
    const fault = this.#faults.get(`${end.other.run.machine.name} ${end.run.machine.name}`);
    if (!(fault?.until > this.scheduler.now)) return end.receive(text);
    const messages = [JSON.parse(text)].flat();
    const others = messages.filter((message) => !isLookup(message));
    if (others.length) end.receive(JSON.stringify(others));
    for (const lookup of messages.filter(isLookup)) {
      if (fault.code) end.send(JSON.stringify(this.#refusalOf(lookup, fault.code)));
      else end.run.after(fault.delay, () => end.receive(JSON.stringify(lookup)));
    }
  }

  #refusalOf({ '#': id, get }, code) {
    return { '#': `refusal${++this.#count}`, '@': id, err: 'Try again later.', code, read: get };
  }
}
