// Runs one program on real clients, then has new readers report what they see.
import Gun from 'gun';
import { until } from '../support/wait.mjs';

const CLIENT = { multicast: false, stats: false, axe: false, super: false, radisk: false, rfs: false };

/** Puts that await their first answer. `unset` takes no callback, and stock `set` makes two puts for one. */
const unanswered = new Set();
const errors = [];

function watchPuts() {
  const { put } = Gun.chain;
  Gun.chain.put = function (data, callback, options) {
    // GUN calls `put` again with its own state as the options.
    if (options?.root) return put.call(this, data, callback, options);
    const answered = ({ err }) => unanswered.delete(answered) && err && errors.push(String(err));
    unanswered.add(answered);
    return put.call(this, data, answered, options);
  };
}

let watching = false;

export class Run {
  #clients = [];
  /** The real key or soul behind each `$` name of the program. */
  #real = new Map();
  /** The writer at work. Each turn has a new client, so that no step depends on how fast another's write spreads. */
  #turn;

  constructor({ url, isStock }, cast, patience) {
    Object.assign(this, { url, isStock, cast, patience });
    this.#real.set('$guest', cast.guest.pub).set('$public', `public-${cast.guest.epub}`);
    if (!watching) watchPuts();
    watching = true;
  }

  async outcomeOf({ steps, range }) {
    let done = 0;
    try {
      for (const step of steps) {
        await this.#perform(step);
        if (errors.length) throw new Error(errors[0]);
        done++;
      }
      const written = this.#written();
      const ranges = await this.#readRanges(written, range);
      const { nodes, souls } = await this.#readAll(written);
      return { nodes, ranges: souls.map((soul) => ranges.get(soul) ?? []) };
    } catch (error) {
      return { done, failed: `${done < steps.length ? `step ${done + 1}` : 'reading'}: ${error.message}` };
    } finally {
      unanswered.clear();
      errors.length = 0;
      this.#hangUp();
    }
  }

  #until = (probe, what) => until(probe, what, this.patience);

  /** Waits for a chain's node. It comes in an object, because a chain is thenable. */
  #load(chain) {
    let found;
    chain.on(function (node) {
      if (node?._) found ??= { node, chain: this };
    });
    return this.#until(() => found, 'a node');
  }

  #heard(chain) {
    let heard = false;
    chain.on(() => (heard = true));
    return this.#until(() => heard, 'a value');
  }

  #hangUp() {
    const { opt } = this.#clients.at(-1)?._ ?? {};
    for (const peer of Object.values(opt?.peers ?? {})) opt.mesh.bye(peer);
  }

  /** One client is connected at a time, so that all it hears comes from the relay. */
  async #connect() {
    this.#hangUp();
    const gun = Gun({ ...CLIENT, peers: [this.url] });
    this.#clients.push(gun);
    await this.#until(() => gun._.opt.mesh.near);
    return { gun };
  }

  async #perform(step) {
    if (this.#turn?.by !== step.by) {
      const { gun } = await this.#connect();
      gun.user().auth(this.cast[step.by]);
      await this.#until(() => gun.user().is);
      this.#turn = { by: step.by, gun, returned: new Map() };
    }
    // Stock's put never ends if it goes through a scalar or null that the writer has not read.
    for (const place of step.reads) await this.#heard((await this.#chainAt(place)).chain);
    const { chain } = await this.#chainAt(step.at);
    const linked = step.target && (await this.#linkTo(step.target, step.as));
    const loaded =
      step.op === 'unset' ? await this.#load(this.#turn.gun.get(this.#key(step.soul))) : undefined;

    const results = [[step, this.#write(chain, step, linked?.value ?? loaded?.chain ?? step.value)]];
    if (step.next) {
      // Stock can stall here, or lose the item, unless it waits. The plugin must reach the same end without waiting.
      if (this.isStock) await this.#until(() => !unanswered.size, 'an acknowledgement');
      const inner = this.#descend(results[0][1], step.next.at.keys);
      results.push([step.next, this.#write(inner, step.next, step.next.value)]);
    }
    await this.#until(() => !unanswered.size, 'an acknowledgement');

    for (const [{ name }, result] of results) {
      if (!name || this.#real.has(name)) continue;
      this.#real.set(name, linked?.soul ?? result._.get);
      if (!linked) this.#turn.returned.set(name, result);
    }
  }

  #write(chain, { op, soul }, value) {
    const options = this.#turn.by === 'guest' ? { opt: { cert: this.cast.cert } } : undefined;
    if (op === 'unset') return chain.unset(value);
    if (op === 'remove') return chain.get(this.#key(soul)).put(null, null, options);
    return chain[op](value, null, options);
  }

  #key = (name) => this.#real.get(name) ?? name;
  #descend = (chain, keys) => keys.reduce((at, key) => at.get(this.#key(key)), chain);

  /** `via` says how to take the key at `depth`, which is that of a set's item. */
  async #chainAt({ soul, keys, via, depth }) {
    const { by, gun, returned } = this.#turn;
    const user = by === 'owner' ? gun.user() : gun.user(this.cast.owner.pub);
    const start = soul ? gun.get(this.#key(soul)) : user;
    const name = keys[depth - 1];
    let item;
    if (via === 'returned' && returned.get(name)?.back() === this.#descend(start, keys.slice(0, depth - 1))) {
      item = returned.get(name);
    } else if (via === 'map') {
      const wanted = this.#key(name);
      this.#descend(start, keys.slice(0, depth - 1))
        .map()
        .on(function (_, key) {
          if (key === wanted) item ??= this;
        });
      await this.#until(() => Boolean(item), 'an item from map()');
    }
    return { chain: item ? this.#descend(item, keys.slice(depth)) : this.#descend(start, keys) };
  }

  async #linkTo(place, form) {
    const { chain } = await this.#chainAt(place);
    const { node } = await this.#load(chain);
    const soul = node._['#'];
    return { soul, value: { chain, node, link: { '#': soul } }[form] };
  }

  /** The keys that the writers hold for each soul. A reader has finished with a node once it has heard them all. */
  #written() {
    const keys = new Map();
    for (const [soul, node] of this.#clients.flatMap(({ _ }) => Object.entries(_.graph))) {
      keys.set(
        soul,
        [...new Set([...(keys.get(soul) ?? []), ...Object.keys(node)])].filter((key) => key !== '_'),
      );
    }
    return keys;
  }

  async #hear(soul, keys, hasHeard) {
    const missing = () => keys.filter((key) => !hasHeard(key));
    await this.#until(() => !missing().length).catch(() => {
      throw new Error(`A reader never heard ${missing().join(', ')} of ${soul}.`);
    });
  }

  /** A node's fields, as `[name, value, key]` in the order of the program's names for the keys. */
  async #readNode(gun, soul, keys) {
    let node = {};
    const mapped = {};
    gun.get(soul).on((latest) => (node = latest));
    gun
      .get(soul)
      .map()
      .on((value, key) => (mapped[key] = value));
    // Even on stock, `map()` can miss a link to a node that another chain is loading.
    const valueAt = (key) => (node[key]?.['#'] ? node[key] : mapped[key]);
    await this.#hear(soul, keys, (key) => key in node && valueAt(key) !== undefined);
    const nameOf = (key) => [...this.#real].find(([, real]) => real === key)?.[0] ?? key;
    return Object.keys(node)
      .filter((key) => key !== '_')
      .map((key) => [nameOf(key), valueAt(key), key])
      .sort(([a], [b]) => (a < b ? -1 : 1));
  }

  /** Every node that the owner's or the public one leads to. A link shows as the number of its node, so shared nodes must be shared alike. */
  async #readAll(written) {
    const { gun } = await this.#connect();
    const souls = [`~${this.cast.owner.pub}`, this.#key('$public')];
    const nodes = [];
    const shown = ([name, value, key]) => {
      const soul = value?.['#'];
      if (!soul) return [name, value];
      if (!souls.includes(soul)) souls.push(soul);
      return [name, { node: souls.indexOf(soul), keyIsSoul: key === soul }];
    };
    while (nodes.length < souls.length) {
      const level = souls
        .slice(nodes.length)
        .map((soul) => this.#readNode(gun, soul, written.get(soul) ?? []));
      for (const fields of await Promise.all(level)) nodes.push(Object.fromEntries(fields.map(shown)));
    }
    return { nodes, souls };
  }

  /** By soul, the fields that asking for a range brings. Only the program's own keys count, since the others are random. */
  async #readRanges(written, range) {
    const writers = [...this.#clients];
    const { gun } = await this.#connect();
    const read = async ([soul, keys]) => {
      const wanted = keys.filter((key) => key.length === 1 && String.match(key, range)).sort();
      const chain = gun.get(soul);
      chain.get({ '.': range, '%': 100_000 }).on(() => {});
      // GUN's disk storage answers no range of a node that was once read whole.
      if (writers.some(({ _ }) => _.next?.[soul]?.ask?.[''])) chain.on(() => {});
      const valueAt = (key) => chain._.put?.[key];
      await this.#hear(`a range of ${soul}`, wanted, (key) => valueAt(key) !== undefined);
      return [soul, wanted.map((key) => [key, valueAt(key)?.['#'] ? 'a link' : valueAt(key)])];
    };
    return new Map(await Promise.all([...written].map(read)));
  }
}
