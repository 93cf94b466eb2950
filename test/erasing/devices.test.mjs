// What an erasure does to a device: its listeners, its memory and its storage.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { afterCrash, CONFIRM, put } from '../delivery/support.mjs';
import { Gun, inMemory, onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { bytesIn, bytesInMemory, expectClean } from './support.mjs';

const CARD = { title: 'secret title', 'secret key': 1, notes: { 'secret note': { text: 'secret text' } } };

describe('erasing on a device', () => {
  let alice, bob;
  beforeEach(async () => ([alice, bob] = await pairs(2)));

  it('leaves no key or value in memory or on disk by the time that erase resolves', async () => {
    const disk = onDisk();
    const owner = await startPeer(await startRelay(), alice, disk);
    expectOk(await put(owner.at(alice, 'cards'), { a: CARD, ab: { title: 'stays' } }, CONFIRM));
    expectOk(await put(owner.at(alice, ''), { 'cards/a/secret slash': 'secret' }, CONFIRM));
    // A confirmed put leaves the journal a moment later, and erase does not wait for that.
    await until(() => bytesIn(disk).includes('secret slash') && !bytesIn(disk).includes('put/'));
    expect(await owner.handle.erase('cards/a')).to.eql({ relayed: true });
    expectClean(bytesInMemory(owner));
    expectClean(bytesIn(disk));
    expect(bytesIn(disk)).to.include('stays');
    expect(await owner.once(alice, 'cards/a')).to.equal(null);
    expect(await owner.once(alice, 'cards/ab/title')).to.equal('stays');
    expectCode(await owner.put(alice, 'cards/a/title', 'again'), 'erased');
  });

  it('tells the listeners at and below the place, on another device too', async () => {
    const relay = await startRelay();
    const [owner, reader] = [await startPeer(relay, alice), await startPeer(relay)];
    expectOk(await owner.put(alice, 'cards/a', CARD));
    const paths = ['cards/a', 'cards/a/title', 'cards/a/notes', 'cards/a/notes/secret note/text'];
    const heard = [owner, reader].flatMap((peer) => paths.map((path) => peer.follow(alice, path)));
    const items = new Map();
    reader
      .at(alice, 'cards/a/notes')
      .map()
      .on((note, key) => items.set(key, note));
    await until(() => heard.every((seen) => seen.at(-1)) && items.get('secret note'));
    await owner.handle.erase('cards/a');
    await until(() => heard.every((seen) => seen.at(-1) === null) && items.get('secret note') === null);
    expectClean(bytesInMemory(reader));
  });

  it('drops a large list in turns, across many files', async () => {
    const disk = { ...onDisk(), chunk: 64 * 1024 };
    const owner = await startPeer(undefined, alice, disk);
    const list = Object.fromEntries(Array.from({ length: 1200 }, (_, at) => [`item ${at}`, `secret ${at}`]));
    expectOk(await owner.put(alice, 'big', { before: 'stays', list, zebra: { last: 'stays too' } }));
    const last = owner.follow(alice, 'big/list/item 1199');
    await until(() => last.length);
    await owner.handle.erase('big/list');
    await until(() => last.at(-1) === null);
    expectClean(bytesInMemory(owner));
    await until(() => !bytesIn(disk).includes('secret'));
    const restarted = await startPeer(undefined, undefined, afterCrash(disk));
    expect(await restarted.read(alice, 'big/zebra/last')).to.equal('stays too');
  });

  it('takes the items that set has added, in nested sets too, and one item alone', async () => {
    const [relay, disk] = [await startRelay(), onDisk()];
    const owner = await startPeer(relay, alice, disk);
    const add = (chain, item) => new Promise((done) => chain.set(item, done));
    const list = owner.at(alice, 'lists/todo');
    expectOk(await add(list, { text: 'secret item' }));
    const [soul] = Object.keys(owner.gun._.graph[`~${alice.pub}/lists/todo`]._['>']);
    expectOk(await add(owner.gun.get(soul).get('replies'), { text: 'secret reply' }));
    expectOk(await add(list, { text: 'other item' }));
    await owner.handle.erase(soul.slice(alice.pub.length + 2));
    expectClean(bytesInMemory(owner));
    await until(() => !bytesIn(disk).includes('secret'));
    expect(bytesIn(disk)).to.include('other item');
    await owner.handle.erase('lists');
    await until(() => !bytesIn(disk).includes('other item'));
    expect(bytesIn(disk)).not.to.include('~item');
  });

  it("lets a certificate's holder erase, and nobody else", async () => {
    const [relay, disk] = [await startRelay(), onDisk()];
    const [owner, writer] = [await startPeer(relay, alice, disk), await startPeer(relay, bob)];
    expectOk(await put(owner.at(alice, 'cards/a'), CARD, CONFIRM));
    const title = owner.follow(alice, 'cards/a/title');
    const plain = await certify(bob.pub, 'cards', alice);
    const refusal = await writer.handle
      .erase('cards/a', { owner: alice.pub, cert: plain })
      .catch((error) => error);
    expect(refusal.code).to.equal('outside-policy');
    const cert = await certify(bob.pub, { '*': 'cards', erase: true }, alice);
    await writer.handle.erase('cards/a', { owner: alice.pub, cert });
    await until(() => title.at(-1) === null && !bytesIn(disk).includes('secret'));
  });

  it('refuses a write below an erasure after a restart, with no relay in reach', async () => {
    const disk = onDisk();
    await (await startPeer(await startRelay(), alice, disk)).handle.erase('cards/a');
    await until(() => bytesIn(disk).includes('certify-kept:erasures'));
    const restarted = await startPeer(undefined, alice, afterCrash(disk));
    expectCode(await put(restarted.gun.get(`~${alice.pub}/cards/a/notes`), { text: 'late' }), 'erased');
    expect(inMemory(restarted, alice, 'cards/a/notes/text')).to.equal(undefined);
    expectOk(await restarted.put(alice, 'cards/b/title', 'open'));
  });

  it('asks storage about no place in a graph that has no erasures', async () => {
    const relay = await startRelay();
    const [owner, reader] = [await startPeer(relay, alice), await startPeer(relay, bob, onDisk())];
    await reader.handle.erase('cards/a');
    const asked = [];
    reader.gun._.on('get', function (message) {
      if (!message._?.via) asked.push(message.get);
      this.to.next(message);
    });
    expectOk(await owner.put(alice, 'cards/a/title', 'hers'));
    await new Promise((done) => reader.gun.get(`~${alice.pub}/cards/a`).on(done));
    expect(asked.filter((get) => get['#'].includes(alice.pub) && get['.'])).to.eql([]);
  });

  it('shows nothing closed from an adapter that cannot delete, after a restart', async () => {
    const kept = {};
    const withAdapter = async (pair) => {
      const peer = await startPeer(undefined, pair, { localStorage: false });
      const answer = (message) => setTimeout(() => peer.gun._.on('in', message));
      peer.gun.on('put', ({ '#': id, put: { '#': soul, '.': key, ':': value, '>': state } }) => {
        kept[soul] = Gun.state.ify(kept[soul], key, state, value, soul);
        answer({ '@': id, ok: 1 });
      });
      peer.gun.on('get', ({ '#': id, get: { '#': soul } }) =>
        answer({ '@': id, put: kept[soul] && structuredClone({ [soul]: kept[soul] }) }),
      );
      return peer;
    };
    const owner = await withAdapter(alice);
    expectOk(await owner.put(alice, 'cards', { a: CARD, b: { title: 'stays' } }));
    await owner.handle.erase('cards/a');
    expect(JSON.stringify(kept)).to.include('secret title');
    const restarted = await withAdapter();
    expect(await new Promise((done) => restarted.gun.get(`~${alice.pub}/cards/a`).once(done))).to.equal(
      undefined,
    );
    expect(await restarted.read(alice, 'cards/b/title')).to.equal('stays');
    expect(restarted.gun._.graph).not.to.have.property(`~${alice.pub}/cards/a`);
  });

  describe('when storage has an erasure and what it closes', () => {
    /** A folder as a crash in the middle of a sweep leaves it. */
    async function unswept() {
      const disk = onDisk();
      const owner = await startPeer(await startRelay(), alice, disk);
      expectOk(await put(owner.at(alice, 'cards/a'), CARD, CONFIRM));
      await until(() => bytesIn(disk).includes('secret text') && !bytesIn(disk).includes('put/'));
      const copy = { ...onDisk() };
      cpSync(disk.file, copy.file, { recursive: true });
      await owner.handle.erase('cards/a');
      const { default: Radix } = await import('gun/lib/radix.js');
      const page = Object.assign(Radix(), { $: JSON.parse(readFileSync(join(copy.file, '!'), 'utf8')) });
      const node = owner.gun._.graph[`~${alice.pub}/cards`];
      page(`~${alice.pub}/cards\x1ba`, { ':': node.a, '>': node._['>'].a });
      writeFileSync(join(copy.file, '!'), JSON.stringify(page.$));
      return copy;
    }

    it('finishes the sweep that was noted, unasked', async () => {
      const disk = await unswept();
      const note = JSON.stringify({ v: 1, erasures: [{ soul: `~${alice.pub}/cards`, key: 'a' }] });
      writeFileSync(join(disk.file, '#journal-0'), `gun-certify journal 1\nsweep/1 ${note}`);
      await startPeer(undefined, undefined, disk);
      await until(() => !/secret|sweep\//.test(bytesIn(disk)));
    });

    it('lists and sweeps an erasure that was stored without the plugin, once it is read', async () => {
      const disk = await unswept();
      const reader = await startPeer(undefined, undefined, disk);
      expect(await reader.read(alice, 'cards/a')).to.equal(null);
      await until(() => !bytesIn(disk).includes('secret') && bytesIn(disk).includes('certify-kept:erasures'));
    });
  });
});
