// Runs histories, and cuts a failing one down to the steps that matter.
import { TABLE_SIZES } from './history.mjs';
import { Random } from './random.mjs';
import { Cast } from './world/cast.mjs';
import { loadSandbox } from './world/sandbox.mjs';
import { World } from './world/world.mjs';

export class Simulation {
  #stage = { world: { random: new Random(0) } };
  #cast = new Cast();
  #source;

  static async create({ hasRealKeys = false } = {}) {
    const simulation = new Simulation();
    simulation.#source = loadSandbox(simulation.#stage, hasRealKeys);
    await simulation.#cast.issue(simulation.#source);
    return simulation;
  }

  /** Resolves with what went wrong. `without` switches a part off, and `trace` hears each step and frame. */
  async run(history, options) {
    const world = (this.#stage.world = new World(this.#source, this.#cast, history, options));
    Object.assign(this.#source.TABLE_SIZES, TABLE_SIZES, history.tableSizes);
    // The relays assemble themselves, so their part is switched off in its class.
    const gate = this.#source.ReadGate.prototype;
    const { guards } = gate;
    if (options?.without === 'protection') gate.guards = () => false;
    await world.play().finally(() => (gate.guards = guards));
    return world.failures;
  }

  /** The same history without each step, client and small table that a failure of its kind does not need. */
  async shrink(history, options) {
    const kindOf = async (candidate) => (await this.run(candidate, options))[0]?.split(':')[0];
    const kind = await kindOf(history);
    for (let smaller = history; smaller;) {
      [history, smaller] = [smaller, undefined];
      for (const candidate of smallerThan(history)) {
        if ((await kindOf(candidate)) !== kind) continue;
        smaller = candidate;
        break;
      }
    }
    return history;
  }
}

function* smallerThan(history) {
  const { steps, clients, tableSizes = {} } = history;
  for (const [at, { wait }] of [...steps.entries()].reverse()) {
    const later = steps
      .slice(at + 1)
      .map((step, index) => (index ? step : { ...step, wait: step.wait + wait }));
    yield { ...history, steps: [...steps.slice(0, at), ...later] };
  }
  for (const name of Object.keys(tableSizes))
    yield {
      ...history,
      tableSizes: Object.fromEntries(Object.entries(tableSizes).filter(([other]) => other !== name)),
    };
  for (const client of clients) {
    const isIdle = !steps.some(({ by, machine, route = [] }) =>
      [by, machine, ...route].includes(client.name),
    );
    if (isIdle) yield { ...history, clients: clients.filter((other) => other !== client) };
    if (client.skew)
      yield {
        ...history,
        clients: clients.map((other) => (other === client ? { ...client, skew: 0 } : other)),
      };
  }
}

export function describeHistory({ dials, clients, steps, clientsAnswer, tableSizes = {} }) {
  const wordsOf = (step) =>
    Object.entries(step).flatMap(([name, value]) =>
      value === undefined || name === 'wait' ? [] : name === 'do' ? value : `${name}=${value}`,
    );
  let time = 0;
  return [
    `relays: ${dials.map((route) => route.join(' dials ')).join(', ')}`,
    `clients${clientsAnswer ? ', who answer reads' : ''}: ${clients.map(({ name, relays, skew }) => `${name} at ${relays}${skew ? ` (clock ${skew} ms)` : ''}`).join(', ')}`,
    ...Object.entries(tableSizes).map(([name, size]) => `table ${name}: ${size}`),
    ...steps.map((step) => `${String((time += step.wait)).padStart(7)} ${wordsOf(step).join(' ')}`),
  ].join('\n');
}
