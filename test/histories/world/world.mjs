// One history's relay, network, people and devices, and the acts that steps are made of.
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../simulation/random.mjs';
import { AREAS, BLOCKLIST, CARDS, GROUP, moderatorOf, othersThan, PEOPLE } from '../model/cast.mjs';
import { Deeds } from '../model/deeds.mjs';
import { chromiumTabs } from './chromium-tabs.mjs';
import { Network } from './network.mjs';
import { nodeTabs } from './node-tabs.mjs';
import { MIRROR, Mirror, RELAYS } from './relays.mjs';

/**
 * A runtime's `Tab` has `load(config)`, which starts the driver or starts it anew, `call(command, …)`,
 * `takeEvents()`, and `stored()`, which gives the text of all that its device stores.
 */
const RUNTIMES = { none: nodeTabs, radisk: nodeTabs, localStorage: chromiumTabs, IndexedDB: chromiumTabs };

/** In times the patience, for peers that never fall silent. */
const LONGEST_WAIT = 6;

/** A promise of the product's was broken. `kind` groups like failures, and the lines say what differs. */
export class Broken extends Error {
  constructor(kind, lines) {
    super([`${kind}:`, ...lines.slice(0, 12)].join('\n    '));
    this.kind = kind;
  }
}

export class World {
  /** Each is a runtime's tab, with its `name`, its `device`, and the `refused` certificates that it has to present again. */
  tabs = [];
  pairs = {};
  /** By owner, and then by the name that the model has for each. */
  certs = {};
  /** Each owner's latest invitation, with its date. */
  invitations = {};
  uncaught = [];
  #date = 0;

  constructor(product, setting, { patience, trace }) {
    Object.assign(this, { product, setting, patience });
    const random = new Random(setting.seed);
    this.network = new Network(() => (random.chance(0.5) ? random.below(setting.lookupDelay) : 0), trace);
    this.deeds = new Deeds(this.network.sent, this.named, (text) => this.#certNamed(text));
  }

  named = (text) => PEOPLE.reduce((result, name) => result.replaceAll(this.pairs[name].pub, name), text);

  /** The opposite of `named`, for the souls and ids anywhere in some data. */
  real(data) {
    const soul = new RegExp(`([~@])(${PEOPLE.join('|')})\\b`, 'g');
    return JSON.parse(
      JSON.stringify(data).replace(soul, (_, sign, name) => `${sign}${this.pairs[name].pub}`),
    );
  }

  #certNamed(envelope) {
    const all = Object.values(this.certs).flatMap(Object.entries);
    return all.find(([, cert]) => String(envelope).includes(cert.slice(-40, -2)))?.[0];
  }

  async start() {
    const { product, setting, network } = this;
    for (const name of PEOPLE) this.pairs[name] = await product.Gun.SEA.pair();
    for (const owner of setting.owners) this.certs[owner] = await this.#issue(owner);
    await network.start();
    const identity = setting.hasMirror && (await product.Gun.SEA.pair());
    const names = [...setting.devices, ...setting.newcomers].map(({ name }) => name);
    this.relay = await RELAYS[setting.relay](product, {
      urls: [...names, MIRROR].map((name) => network.urlOf(name)),
      ...(identity && { trust: [identity.pub] }),
      ...(setting.readRate && { rateLimit: { reads: setting.readRate } }),
    });
    network.relayUrl = this.relay.url;
    if (identity) this.mirror = new Mirror(product, network.urlOf(MIRROR), identity);
    await this.mirror?.start();
    await Promise.all(setting.devices.map((device) => this.open(device)));
  }

  async #issue(owner) {
    const block = { read: BLOCKLIST, write: BLOCKLIST };
    const issue = (to, policy, options) => this.product.certify(to, policy, this.pairs[owner], null, options);
    const certs = { moderator: await issue(this.pairs[moderatorOf(owner)], [GROUP, BLOCKLIST]) };
    for (const name of ['group', ...othersThan(owner)])
      certs[name] = await issue(
        this.pairs[name] ?? { group: GROUP },
        { read: AREAS, write: AREAS },
        { block },
      );
    const card = { path: `${CARDS}/*@$writer`, fields: { text: { type: 'string' } }, erase: true };
    certs.cards = await issue({ group: GROUP }, card, { block: BLOCKLIST });
    const areas = AREAS.map((path) => ({ path, erase: 'only' }));
    certs.janitor = await issue(this.pairs[moderatorOf(owner)], areas);
    return certs;
  }

  /** Resolves with the device's tabs, which have yet to `follow`. */
  async open(device) {
    const openTab = RUNTIMES[device.storage](this.product, device.storage);
    for (let count = 1; count <= device.tabs; count++) {
      const tab = { ...(await openTab()), device, name: count > 1 ? `${device.name}+` : device.name };
      this.tabs.push(tab);
      await this.load(tab);
    }
    return this.tabs.filter((tab) => tab.device === device);
  }

  /** Starts a tab's application, which logs in. */
  async load(tab) {
    const { name, person } = tab.device;
    const options = {
      peers: [this.network.urlOf(name)],
      certify: { lookupTimeout: this.setting.lookupTimeout },
    };
    await this.within(tab.load({ options, pair: this.pairs[person] }), `${tab.name} to start`);
  }

  /** Has a tab listen, and present its certificates. */
  async follow(tab) {
    const { person, presents, listeners, feeds } = tab.device;
    const owners = this.setting.owners.filter((owner) => owner !== person);
    tab.refused = owners.flatMap((owner) => presents.map((cert) => ({ owner, cert })));
    for (const kind of listeners) await tab.call('listen', kind, this.real(this.roots));
    await tab.call('feed', this.real(feeds));
    await this.present(tab);
  }

  get roots() {
    return this.setting.owners.flatMap((owner) =>
      AREAS.map((area) => ({ soul: `~${owner}`, key: area.split('/')[0] })),
    );
  }

  /** Presents the certificates that this tab has yet to have accepted. */
  async present(tab) {
    const answers = await Promise.all(
      tab.refused.map(({ owner, cert }) =>
        this.handle(tab, 'present', this.certs[owner][cert], this.pairs[owner].pub),
      ),
    );
    tab.refused = tab.refused.filter((_, index) => answers[index].code);
  }

  tab(name) {
    return this.tabs.find((tab) => tab.name === name);
  }

  isOnline({ device }) {
    return !this.network.offline.has(device.name);
  }

  async connect(device) {
    if (!this.network.offline.delete(device.name)) return;
    for (const tab of this.tabs) if (tab.device === device) await tab.call('dial');
  }

  handle(tab, method, ...rest) {
    return this.within(tab.call('handle', method, ...rest), `${method} on ${tab.name}`);
  }

  /** Runs something that takes a date, in milliseconds of its own, so that dates have the order of the steps. */
  async dated(work) {
    const from = Date.now();
    const result = await work();
    const to = Date.now();
    while (Date.now() <= to + 1) await sleep(1);
    return [{ date: ++this.#date, from, to }, result];
  }

  /** Calls a method that writes `record`. `when` stands in for the date of one that is not dated now. */
  async record(tab, { when, ...what }, ...call) {
    const [now, { code, result }] = await this.dated(() => this.handle(tab, ...call));
    const deed = this.deeds.add({ tab, writer: tab.device.person, ...what, ...now, ...when });
    Object.assign(deed, { startedAt: now.from, storedBy: result?.relayed ? now.to : undefined });
    deed.answers.push({ code });
  }

  /** Starts puts in one turn. Unless in a `hurry`, it waits for their answers, if they can come. */
  async write(tab, { owner, cert, hurry, confirm, breaksRule }, writes) {
    const writer = tab.device.person;
    const isConfirmed = Boolean(confirm) && !hurry && this.isOnline(tab);
    const deeds = writes.map((write) =>
      this.deeds.add({ tab, writer, owner, cert, write, isConfirmed, breaksRule }),
    );
    const options = { cert: cert && this.certs[owner][cert], confirm: isConfirmed ? 'relay' : undefined };
    const commands = deeds.map(({ id, write }) => ({ id, ...this.real(write), options }));
    const [when] = await this.dated(() => tab.call('write', commands));
    for (const deed of deeds) Object.assign(deed, when, { startedAt: when.from });
    if (!hurry && (this.isOnline(tab) || tab.device.storage !== 'none')) await this.answered(tab, deeds);
  }

  async answered(tab, deeds) {
    const ids = deeds.map(({ id }) => id);
    await this.within(
      tab.call('answered', ids),
      `an answer to ${JSON.stringify(deeds[0]?.write)} on ${tab.name}`,
    );
    await this.takeEvents(tab);
  }

  async takeEvents(tab) {
    for (const event of await tab.takeEvents())
      if (event.type === 'uncaught') this.uncaught.push(`${tab.name}: ${event.message}`);
      else this.deeds.hear(tab, event);
  }

  /** A wait is over once the network has been silent for `patience`. So a busy machine fails no history. */
  #isOverdue(since) {
    const now = Date.now();
    return (
      now - Math.max(since, this.network.heardAt) > this.patience ||
      now - since > LONGEST_WAIT * this.patience
    );
  }

  async within(work, what) {
    const since = Date.now();
    let timer;
    const late = new Promise((_, reject) => {
      timer = setInterval(
        () => this.#isOverdue(since) && reject(new Broken('no answer', [`waited for ${what}`])),
        500,
      );
    });
    return Promise.race([work, late]).finally(() => clearInterval(timer));
  }

  /** Polls until `differences` finds none. `explain` adds to those that are left when patience ends. */
  async until(kind, differences, explain = (lines) => lines) {
    const since = Date.now();
    for (let pause = 10; ; pause = Math.min(pause * 1.5, 500)) {
      const isLast = this.#isOverdue(since);
      const lines = await differences();
      if (!lines.length) return;
      if (isLast) throw new Broken(kind, await explain(lines));
      await sleep(pause);
    }
  }
}
