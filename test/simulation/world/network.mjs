// Sockets between simulated machines. Each keeps its frames in order, and loses those under way when it breaks.
import { EventEmitter } from 'node:events';
import { LookupFaults } from './lookup-faults.mjs';

const routeOf = (a, b) => (a.name < b.name ? `${a.name} ${b.name}` : `${b.name} ${a.name}`);

/** One end, with what the relay uses of a `ws` socket and of the TCP socket below it. */
class End extends EventEmitter {
  OPEN = 1;
  readyState = 0;
  isPaused = false;
  writable = true;
  bufferedAmount = 0;
  writableLength = 0;
  bytesRead = 0;
  #lastArrival = 0;
  #parts = [];
  #unread = [];

  constructor(network, run) {
    super();
    Object.assign(this, { network, run });
  }

  /** A long frame is sent in parts. */
  send(part, { fin = true } = {}) {
    const { network, other, line } = this;
    if (line.isBroken) return;
    this.#parts.push(part);
    if (!fin) return;
    const text = this.#parts.splice(0).join('');
    const { now } = network.scheduler;
    network.onFrame(text, this.run.machine, other.run.machine, this);
    this.#lastArrival = Math.max(this.#lastArrival, now + network.delayOf(line));
    other.run.after(this.#lastArrival - now, () => line.isBroken || network.lookups.deliver(text, other));
  }

  receive(text) {
    this.#unread.push(text);
    this.#read();
  }

  pause() {
    this.isPaused = true;
  }

  resume() {
    this.isPaused = false;
    if (this.#unread.length) this.run.soon(() => this.#read());
  }

  #read() {
    while (this.#unread.length && !this.isPaused && !this.line.isBroken)
      this.emit('message', this.#unread.shift());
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

  /** Each line has one of `latencies` as the longest time that its frames take. */
  constructor(scheduler, random, onFrame, latencies = [2, 2, 10, 40, 250]) {
    Object.assign(this, { scheduler, random, onFrame, latencies, lookups: new LookupFaults(scheduler) });
  }

  dial(run, url) {
    const near = new End(this, run);
    run.after(1 + this.random.below(20), () => {
      const listener = this.listeners.get(url);
      const route = listener && routeOf(run.machine, listener.run.machine);
      if (!listener || listener.run.hasEnded || this.#cut.has(route)) return near.emit('close', 1006);
      const far = new End(this, listener.run);
      const line = { route, ends: [near, far], latency: this.random.pick(this.latencies) };
      this.#lines.add(line);
      Object.assign(near, { line, other: far, readyState: 1 });
      Object.assign(far, { line, other: near, readyState: 1 });
      listener.run.soon(() =>
        listener.web.emit('upgrade', { url: '/gun', headers: {}, socket: far, webSocket: far }, far),
      );
      near.emit('upgrade', { socket: near });
      near.emit('open');
    });
    return near;
  }

  delayOf({ route, latency }) {
    const stall = (this.#stalledUntil.get(route) ?? 0) - this.scheduler.now;
    return Math.max(stall, 1 + this.random.below(latency));
  }

  /** Each end notices in its own time, or after `unnoticedFor`. */
  break(line, unnoticedFor) {
    if (!this.#lines.delete(line)) return;
    line.isBroken = true;
    for (const end of line.ends)
      end.run.after(unnoticedFor ?? 1 + this.random.below(300), () => end.emit('close', 1006));
  }

  kill(run, unnoticedFor) {
    run.hasEnded = true;
    for (const line of this.#lines)
      if (line.ends.some((end) => end.run === run)) this.break(line, unnoticedFor);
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
    this.lookups.endAll();
  }

  /** Holds frames back, so that those on other routes overtake them. */
  stall(a, b, ms) {
    this.#stalledUntil.set(routeOf(a, b), this.scheduler.now + ms);
  }
}
