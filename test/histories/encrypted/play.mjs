// Plays a history of an encrypted room, heals the network, and checks who can read what.
import { expect } from 'chai';
import { CertifyError } from '../../../dist/index.js';
import { startRelay } from '../../../dist/relay.js';
import { temporaryFolder } from '../../support/cleanup.mjs';
import { Gun, pairs } from '../../support/peers.mjs';
import { until } from '../../support/wait.mjs';
import { Network } from '../world/network.mjs';
import { RELAYS } from '../world/relays.mjs';
import { textIn } from '../world/node-tabs.mjs';
import { addressesOf, Device, kind } from './device.mjs';
import { NAMES, OWNER } from './generate.mjs';
import { Reader } from './reader.mjs';

const PATIENCE = 45_000;
const SECRET = 'a secret of step';

class History {
  log = [];
  frames = [];
  devices = {};
  writes = [];
  /** Each time that someone was put out: `{ whom, at, writes }`, where `writes` are from devices that had heard of it. */
  absences = [];
  /** Those whose role a step may have changed. Their writes need not count in the end. */
  touched = new Set();
  network = new Network(
    () => 0,
    (_, message) => this.frames.push(JSON.stringify(message)),
  );

  async start(relay) {
    const { network, devices } = this;
    await network.start();
    const urls = NAMES.flatMap(addressesOf).map((address) => network.urlOf(address));
    this.data = temporaryFolder();
    this.relay = await RELAYS[relay]({ Gun, startRelay }, { urls }, { data: this.data });
    this.stored = relay === 'gun' ? this.relay.stored : () => textIn(this.data);
    network.relayUrl = this.relay.url;
    for (const [n, pair] of (await pairs(NAMES.length)).entries())
      devices[NAMES[n]] = new Device(NAMES[n], pair, network);
    await Promise.all(Object.values(devices).map((device) => device.load()));
    // An admin who adds a key finds the key for encryption in its account.
    for (const { gun, pair } of Object.values(devices))
      await new Promise((done) => gun.user().get('epub').put(pair.epub, done, { confirm: 'relay' }));
    devices[OWNER].show(await kind.create(devices[OWNER].gun));
    this.id = devices[OWNER].room.id;
  }

  /** Resolves with the code of a refusal, since a step is drawn without regard to who may take it. */
  async take(step) {
    const [who, action, whom, role] = step;
    const code = await this.#act(this.devices[who], action, this.devices[whom], role).catch((thrown) => {
      if (thrown instanceof CertifyError) return thrown.code;
      throw thrown;
    });
    this.log.push(`${step.join(' ')}${code ? `: ${code}` : ''}`);
    return code;
  }

  async #act(device, action, whom, role) {
    if (action === 'offline' || action === 'online')
      return void (await device.setOffline(action === 'offline'));
    if (action === 'join')
      return device.tokens.length
        ? device.show(await kind.join(device.gun, device.tokens.at(-1)))
        : 'no token';
    if (action === 'reload') await device.load();
    if (!device.room || (!device.isOffline && device.room.get().status !== 'member'))
      await this.#open(device);
    const { room } = device;
    if (action === 'write') await this.#write(device);
    else if (['remove', 'block', 'leave'].includes(action)) {
      const absence = { whom: whom ?? device, by: device, at: Date.now(), writes: [] };
      await room[action](whom?.pub);
      this.touched.add(absence.whom);
      this.absences.push(absence);
    } else if (whom) {
      // Whoever is let in again is given the room's history, so their absence is judged by the keys that they had until now.
      const reader = await this.#readerFor(whom);
      if (action === 'invite') whom.tokens.push(await room.invite(role, { expiry: Date.now() + 3_600_000 }));
      else await room[action](whom.pub, role);
      this.touched.add(whom);
      for (const absence of this.absences) if (absence.whom === whom) absence.reader ??= reader;
    }
  }

  async #open(device) {
    device.show(await kind.open(device.gun, this.id));
  }

  async #write(device) {
    const former = device.room.formerMembers.get().items;
    const heard = this.absences.filter(
      ({ whom, at, reader }) => !reader && former.some(({ key, state }) => key === whom.pub && state >= at),
    );
    const write = { device, text: `${SECRET} ${this.log.length}` };
    this.writes.push(write);
    write.id = await device.room.list('notes').add({ text: write.text });
    for (const { writes } of heard) writes.push(write);
  }

  #readerFor({ pair, tokens }) {
    return new Reader(this.id).gather(
      pair,
      tokens,
      this.network.sent.flatMap(({ fields }) => fields),
    );
  }

  /** The put that carried a write, and its ciphertext. */
  #sent({ id }) {
    const isIt = ({ soul, key }) => soul.endsWith(`/notes/${id}`) && key === 'text';
    const put = this.network.sent.findLast(({ fields }) => fields.some(isIt));
    return put && { ...put, field: put.fields.find(isIt) };
  }

  /** The owner admits whoever waits, until every member has the key and shows the same notes, all open. */
  async checkReading() {
    const [all, owner] = [Object.values(this.devices), this.devices[OWNER]];
    await Promise.all(all.map((device) => device.setOffline(false)));
    await until(
      () => all.every(({ handle }) => !handle.pending().length),
      'every put to be answered',
      PATIENCE,
    );
    await Promise.all(all.map((device) => this.#open(device)));
    const texts = new Map(this.writes.map(({ id, text }) => [id, text]));
    const lasting = this.writes.filter(
      (write) => !this.touched.has(write.device) && this.#sent(write)?.isAcked,
    );
    let failure;
    const agree = async () => {
      const { items } = owner.room.members.get();
      for (const { key, value } of items) if (value.isWaiting) await owner.room.setRole(key, value.role);
      this.members = all.filter(({ pub }) => items.some(({ key }) => key === pub));
      const ids = owner.notes.get().items.map(({ key }) => key);
      expect(ids, "the owner's notes").to.include.members(lasting.map(({ id }) => id));
      expect(this.members).to.include(owner);
      for (const { name, room, notes } of this.members) {
        expect(room.get(), name).to.deep.include({ status: 'member', hasKey: true, damagedEpochs: [] });
        const shown = notes.get().items.map(({ key, value, error }) => [key, error?.code ?? value.text]);
        expect(shown, `${name}'s notes`).to.deep.equal(ids.map((id) => [id, texts.get(id)]));
      }
      return true;
    };
    await until(() => agree().catch((thrown) => void (failure = thrown)), '', PATIENCE).catch(() =>
      Promise.reject(failure),
    );
  }

  /** Resolves with the number of values that someone who was out has failed to open. */
  async checkSecrecy() {
    const owner = this.devices[OWNER];
    const control = await this.#readerFor(owner);
    for (const { key } of owner.notes.get().items) {
      const write = this.writes.find(({ id }) => id === key);
      expect(control.open(this.#sent(write).field, write.device.pub), "by the owner's pair").to.equal(
        write.text,
      );
    }
    let tried = 0;
    for (const { whom, by, writes, reader } of this.absences) {
      // If Alice demotes Bob while he is offline, the relay refuses the removals that he makes there.
      if (by !== owner && this.touched.has(by) && (reader || this.members.includes(whom))) continue;
      const keys = reader ?? (await this.#readerFor(whom));
      for (const write of writes.filter((each) => this.#sent(each))) {
        expect(keys.open(this.#sent(write).field, write.device.pub), `opened by ${whom.name}`).to.equal(
          undefined,
        );
        tried++;
      }
    }
    const seen = [...this.frames, this.stored()].join('\n');
    const readers = await Promise.all(Object.values(this.devices).map((device) => this.#readerFor(device)));
    const keys = readers.flatMap((reader) =>
      [...reader.keys.values()].map((key) => key.toString('base64url')),
    );
    for (const secret of [SECRET, ...keys])
      expect(seen.includes(secret), 'a text or key at the relay').to.equal(false);
    return tried;
  }
}

/** Resolves with how many notes the members read and how many were tried with a former member's keys. A failure lists the steps. */
export async function play({ seed, relay, opening, steps }) {
  const history = new History();
  try {
    await history.start(relay);
    for (const step of opening) expect(await history.take(step), step.join(' ')).to.equal(undefined);
    history.touched.clear();
    for (const step of steps) await history.take(step);
    await history.checkReading();
    return { tried: await history.checkSecrecy(), read: history.devices[OWNER].notes.get().items.length };
  } catch (thrown) {
    thrown.message = `Seed ${seed}, on the ${relay} relay: ${thrown.message}\n  ${history.log.join('\n  ')}`;
    throw thrown;
  }
}
