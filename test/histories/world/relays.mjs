// The two kinds of relay, both on disk. Each takes the plugin's options, and resolves with its `url`, and with `stored()`,
// which gives the text of all that it stores.
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { textIn } from './node-tabs.mjs';

/** LMDB's file has old bytes until it is compacted, so this reads its entries. */
async function entriesIn({ openStore }, data) {
  const store = await openStore(data, { readOnly: true });
  const values = [];
  for await (const { value } of store.snapshot()) values.push(value);
  await store.close();
  return values.join('\n');
}

export const RELAYS = {
  async gun({ Gun }, certify) {
    const web = createServer().listen(0, '127.0.0.1');
    await once(web, 'listening');
    const file = join(temporaryFolder(), 'data');
    Gun({ web, certify, file, until: 10, multicast: false, stats: false });
    afterTest(() => void web.close());
    return { url: `http://127.0.0.1:${web.address().port}/gun`, stored: () => textIn(file) };
  },

  async ready(product, certify, { data = temporaryFolder(), peers } = {}) {
    const { url, stop } = await product.startRelay({ port: 0, data, peers, certify, log: () => {} });
    afterTest(stop);
    return { url, stop, stored: () => entriesIn(product, data) };
  },
};

export const MIRROR = 'mirror';

/** A second ready relay, which the first trusts. It has no clients, and offers the first all that it has. */
export class Mirror {
  #data = temporaryFolder();
  #backup;
  #running;

  constructor(product, url, identity) {
    Object.assign(this, { product, url, identity });
  }

  async start() {
    const { product, url, identity } = this;
    this.#running ??= await RELAYS.ready(product, { identity }, { data: this.#data, peers: [url] });
  }

  async stop() {
    await this.#running?.stop();
    this.#running = undefined;
  }

  async backUp() {
    await this.stop();
    cpSync(this.#data, (this.#backup = temporaryFolder()), { recursive: true });
    await this.start();
  }

  async restore() {
    await this.stop();
    this.#data = temporaryFolder();
    if (this.#backup) cpSync(this.#backup, this.#data, { recursive: true });
    await this.start();
  }

  stored() {
    return this.#running.stored();
  }
}
