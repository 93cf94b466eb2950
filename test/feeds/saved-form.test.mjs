// The frozen sample of a device's saved items, opened with no relay.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { onDisk, startPeer } from '../support/peers.mjs';
import { listen } from './listen.mjs';

const { alice, bob, files, items } = JSON.parse(
  readFileSync(new URL('../fixtures/feeds-1.json', import.meta.url)),
);

describe("a feed's saved form", () => {
  it('opens offline, and still follows a block', async () => {
    const disk = onDisk();
    mkdirSync(disk.file, { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(disk.file, name), text);
    const device = await startPeer(undefined, alice, disk);
    const { feed, shows } = listen(device, alice, 'posts');
    await shows(['by the owner', 'certified', 'a scalar'], 'cached');
    expect(JSON.parse(JSON.stringify(feed.get().items))).to.deep.equal(items);

    await device.handle.block(bob);
    await shows(['by the owner'], 'cached');
  });
});
