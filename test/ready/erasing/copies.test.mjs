// An erasure among other relays, backups and Radisk folders: what it closes does not come back.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { opened, put } from '../../stores/helpers.mjs';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { runCli, runCliJson } from '../../support/cli.mjs';
import { pairs, startGunRelay, startPeer } from '../../support/peers.mjs';
import { startProxy } from '../../support/proxy.mjs';
import { expectRefused } from '../../support/refusal.mjs';
import { readyRelay } from '../../support/relays/ready.mjs';
import { until } from '../../support/wait.mjs';
import { connect, prove, stored } from '../../support/wire.mjs';
import { exportOf, fieldsIn, folderWith } from '../../transfer/helpers.mjs';
import { fieldsOf, fill, read } from '../helpers.mjs';
import {
  alice,
  besideCard,
  closedByCard,
  erasure,
  hearing,
  own,
  root,
  storedIn,
  whenRidOf,
} from './helpers.mjs';

const [second] = await pairs(1);
const exported = async (data) => (await runCli(['export', '--data', data])).stdout;
const imported = (data, input) => runCliJson(['import', '-', '--data', data], { input });

describe('two ready relays that were apart', function () {
  this.timeout(60_000);

  it("each take the other's erasure, and what it closes leaves both", async () => {
    const proxy = await startProxy();
    const a = (proxy.target = await readyRelay({ certify: { trust: [second.pub], urls: [proxy.url] } }));
    const b = await readyRelay({ peers: [proxy.url], certify: { identity: second } });
    await fill(a, [...closedByCard(), own('files/old', 'secret')], 1);
    await until(() => JSON.stringify(b.graph()).includes('files'));
    const subscriber = await connect(b);
    await read(subscriber, { '#': `${root}/cards/a/notes/deep` });

    proxy.cut();
    const [marks, beside] = [[erasure('cards/a'), erasure('files')], own('cards/b')];
    await fill(a, [marks[0], own('files/new', 'secret')], 1);
    await fill(b, [marks[1], own('cards/a/new', 'secret'), own('cards/a', 'secret'), beside], 1);
    proxy.heal();

    await hearing(subscriber, marks[0]);
    for (const relay of [a, b]) {
      await until(() => storedIn(relay).length === 3, 'three fields', 25_000);
      expect(storedIn(relay)).to.have.deep.members([...marks, beside]);
    }
  });
});

describe('a store that has yet to be swept', function () {
  this.timeout(60_000);
  let data, mark, beside, store;
  beforeEach(async () => {
    [data, mark, beside] = [temporaryFolder(), erasure('cards/a'), besideCard()];
    beside.push(own('cards', { '#': `${root}/cards` }), own('cards/c', { '#': `${root}/cards/a` }));
    await imported(data, exportOf([...closedByCard(), ...beside]));
    store = await opened(data);
  });
  /** The sweeper goes by the records, so it never comes to an erasure that is not filed as one. */
  async function erase({ isSwept }) {
    await put(store, [{ ...mark, writer: alice.pub, isRecord: isSwept }]);
    await store.close();
  }

  it('is swept by the next relay that starts on it', async () => {
    await erase({ isSwept: true });
    const relay = await readyRelay({ data });
    await whenRidOf(relay, 'secret');
    expect(await stored(relay, beside[0])).to.equal(beside[0].value);
  });

  it('shows nothing closed to a read, a pattern, a watch, a feed or a relay that copies it', async () => {
    await erase({ isSwept: false });
    const relay = await readyRelay({ data, certify: { trust: [second.pub] } });
    const client = await connect(relay);
    for (const { soul, key } of closedByCard()) {
      await read(client, { '#': soul });
      await read(client, { '#': soul, '.': key });
      await client.ask({ get: { '#': soul, '.': key }, watch: {} });
    }
    expect(await read(client, { '#': { '*': '' } })).to.have.deep.members([mark, ...beside]);
    const { handle, at } = await startPeer(relay);
    const feed = handle.feed(at(alice, 'cards'));
    afterTest(feed.subscribe(() => {}));
    await until(() => feed.get().status === 'current');
    expect(feed.get().items.map(({ value }) => value)).to.deep.equal(['stays']);

    await prove(client, { role: 'relay', pair: second, url: relay.url });
    client.send({ dam: 'certify', op: 'pull' });
    const page = await client.next(({ op }) => op === 'page');
    expect(fieldsOf(page.put)).to.have.deep.members([mark, ...beside]);
    expect(client.saw('secret')).to.equal(false);
    expect(JSON.stringify(relay.graph())).to.include('secret');
  });

  it('gives an export with nothing closed, in either format', async () => {
    await erase({ isSwept: true });
    const lines = await exported(data);
    expect(lines)
      .to.include(`"fields":${beside.length + 1}}`)
      .and.not.include('secret');
    const folder = join(temporaryFolder(), 'radisk');
    await runCli(['export', folder, '--format', 'radisk', '--data', data]);
    const files = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
    expect(files.join()).to.include('stays').and.not.include('secret');
  });

  it('gives a Radisk folder on which either kind of relay refuses what is closed', async () => {
    await erase({ isSwept: true });
    for (const start of [(file) => startGunRelay({ file }), (data) => readyRelay({ data })]) {
      const folder = join(temporaryFolder(), 'radisk');
      await runCli(['export', folder, '--format', 'radisk', '--data', data]);
      await expectRefused(await start(folder), own('cards/a/title'), 'erased');
    }
  });
});

describe('an import', function () {
  this.timeout(60_000);

  it('gives the same store whether the old backup or the erasure comes first', async () => {
    const [closed, folders] = [closedByCard(), [temporaryFolder(), temporaryFolder()]];
    const [backup, later] = [exportOf([...closed, ...besideCard()]), exportOf([erasure('cards/a')])];
    await imported(folders[0], backup);
    await imported(folders[0], later);
    await imported(folders[1], later);
    const { json, status } = await imported(folders[1], backup);
    expect([status, json.ok, json.erased]).to.deep.equal([0, true, closed.length]);
    const [first, other] = await Promise.all(folders.map(fieldsIn));
    expect(first).to.deep.equal(other);
    expect(JSON.stringify(first)).to.include('stays').and.not.include('secret');
  });

  it('of a Radisk folder leaves out what an erasure in any of its files closes', async () => {
    const [mark, beside] = [erasure('cards/a'), own('cards/b')];
    const files = { '!': closedByCard().slice(1), m: [mark, beside], z: [own('cards/a/late', 'secret')] };
    const relay = await readyRelay({ data: folderWith(files) });
    expect(storedIn(relay)).to.have.deep.members([mark, beside]);
  });
});
