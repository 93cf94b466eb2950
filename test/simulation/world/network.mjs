// Sockets between simulated machines. Each keeps its frames in order, and loses those under way when it breaks.
import { EventEmitter } from 'node:events';

const routeOf = (a, b) => (a.name < b.name ? `${a.name} ${b.name}` : `${b.name} ${a.name}`);

/** One end, with what the relay uses of a `ws` socket and of the TCP socket below it. */
class End extends EventEmitter {
  OPEN = 1;
  readyState = 0;
  isPaused = false;
  bufferedAmount = 0;
  writableLength = 0;
  bytesRead = 0;
  #lastArrival = 0;

  constructor(network, run) {
    super();
    Object.assign(this, { network, run });
  }

  send(frame) {
    const { network, other, line } = this;
    if (line.isBroken) return;
    const text = String(frame);
    const { now } = network.scheduler;
    network.onFrame(text, this.run.machine, other.run.machine);
    this.#lastArrival = Math.max(this.#lastArrival, now + network.delayOf(line));
    other.run.after(this.#lastArrival - now, () => line.isBroken || other.emit('message', text));
  }

  /** The pong is not worth a task. */
  ping() {
    if (!this.line.isBroken) queueMicrotask(() => this.bytesRead++);
  }

  terminate() {
    if (this.line) this.network.break(this.line);
  }
}

export class Network {
  /** By URL: the run that listens there, and its web server. */
  listeners = new Map();
  #lines = new Set();
  #cut = new Set();
  #stalledUntil = new Map();

  constructor(scheduler, random, onFrame) {
    Object.assign(this, { scheduler, random, onFrame });
  }

  dial(run, url) {
    const near = new End(this, run);
    run.after(1 + this.random.below(20), () => {
      const listener = this.listeners.get(url);
      const route = listener && routeOf(run.machine, listener.run.machine);
      if (!listener || listener.run.hasEnded || this.#cut.has(route)) return near.emit('close', 1006);
      const far = new End(this, listener.run);
      const line = { route, ends: [near, far], latency: this.random.pick([2, 2, 10, 40, 250]) };
      this.#lines.add(line);
      Object.assign(near, { line, other: far, readyState: 1 });
      Object.assign(far, { line, other: near, readyState: 1 });
      listener.run.soon(() => listener.web.emit('upgrade', { url: '/gun', webSocket: far }, far));
      near.emit('upgrade', { socket: near });
      near.emit('open');
    });
    return near;
  }

  delayOf({ route, latency }) {
    const stall = (this.#stalledUntil.get(route) ?? 0) - this.scheduler.now;
    return Math.max(stall, 1 + this.random.below(latency));
  }

  /** Each end notices in its own time. */
  break(line) {
    if (!this.#lines.delete(line)) return;
    line.isBroken = true;
    for (const end of line.ends) end.run.after(1 + this.random.below(300), () => end.emit('close', 1006));
  }

  kill(run) {
    run.hasEnded = true;
    for (const line of this.#lines) if (line.ends.some((end) => end.run === run)) this.break(line);
  }

  cut(a, b) {
    this.#cut.add(routeOf(a, b));
    for (const line of this.#lines) if (line.route === routeOf(a, b)) this.break(line);
  }

  mend(a, b) {
    this.#cut.delete(routeOf(a, b));
  }

  mendAll() {
    this.#cut.clear();
  }

  /** Holds frames back, so that those on other routes overtake them. */
  stall(a, b, ms) {
    this.#stalledUntil.set(routeOf(a, b), this.scheduler.now + ms);
  }
}
