// One person's client on Node, with Radisk.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { defineRoom } from '../../../dist/rooms.js';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { onDisk, startPeer } from '../../support/peers.mjs';
import { until } from '../../support/wait.mjs';

export const kind = defineRoom({
  name: 'diary',
  roles: ['admin', 'editor', 'viewer'],
  privacy: 'encrypted',
  lists: { notes: { fields: { text: { type: 'string', maxLength: 100 } }, write: 'viewer' } },
});

/** An instance cannot be stopped, so it stays cut off, and its successor has another address. */
export const addressesOf = (name) => Array.from({ length: 20 }, (_, load) => `${name}-${load}`);

export class Device {
  tokens = [];
  isOffline = false;
  #addresses;
  #address;
  #file;

  constructor(name, pair, network) {
    Object.assign(this, { name, pair, network, pub: pair.pub });
    this.#addresses = addressesOf(name);
  }

  async load() {
    const [last, file] = [this.#file, join(temporaryFolder(), 'data')];
    if (last) {
      this.network.cut(this.#address);
      cpSync(last, file, { recursive: true });
    }
    [this.#address, this.#file, this.room] = [this.#addresses.shift(), file, undefined];
    if (this.isOffline) this.network.cut(this.#address);
    const relay = { url: this.network.urlOf(this.#address), down: this.isOffline };
    ({ gun: this.gun, handle: this.handle } = await startPeer(relay, this.pair, { ...onDisk(), file }));
    await until(() => this.gun.user().is);
    await this.#follows();
  }

  show(room) {
    if (room === this.room) return;
    this.room = room;
    this.notes = room.list('notes').feed();
    for (const feed of [this.notes, room.members, room.formerMembers]) afterTest(feed.subscribe(() => {}));
  }

  async setOffline(isOffline) {
    this.isOffline = isOffline;
    if (isOffline) this.network.cut(this.#address);
    else this.network.offline.delete(this.#address);
    await this.#follows();
  }

  #follows() {
    const isOnline = () => this.handle.stats().trustedConnections > 0;
    return until(() => isOnline() !== this.isOffline, `${this.name}'s connection`, 40_000);
  }
}
