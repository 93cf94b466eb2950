// What becomes of a put after its writer has been acknowledged, over real sockets.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inMemory, NO_STORAGE, onDisk, pairs, place, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';
import { inspect } from '../../dist/index.js';
import { afterCrash, CONFIRM, cutWayTo, put } from './support.mjs';

const NO_SPAM = { certify: { rule: ({ value }) => !String(value).includes('spam') || 'No spam.' } };
const takenBack = (peer) => peer.rejected.filter(({ fields }) => fields);
const valuesOf = (fields) => Object.fromEntries(fields.map(({ key, value }) => [key, value]));

describe('delivery', () => {
  let alice;
  before(async () => ([alice] = await pairs(1)));

  function onRelay(relay, path) {
    const [soul, key] = place(alice, path);
    return storedValue(relay, { soul, key });
  }

  it('sends signed, public and alias puts after a crash, with nobody logged in', async () => {
    const [relay, disk] = [await startRelay(), onDisk()];
    const writer = await startPeer(await cutWayTo(relay), undefined, disk);
    const { pub } = await new Promise((done) => writer.gun.user().create('dora', 'a long password', done));
    expectOk(await writer.put({ pub }, 'notes/a', 'signed'));
    expectOk(await put(writer.gun.get('board').get('b'), 'public'));
    expect(valuesOf(writer.handle.pending())).to.include({ a: 'signed', b: 'public', alias: 'dora' });

    const copy = afterCrash(disk);
    for (const file of readdirSync(copy.file))
      expect(readFileSync(join(copy.file, file), 'utf8')).to.not.include(writer.gun.user()._.sea.priv);
    const restarted = await startPeer(relay, undefined, copy);
    await until(() => stored(relay, { soul: 'board', key: 'b' }));
    await until(() => !restarted.handle.pending().length);
    const other = await startPeer(relay);
    const login = await new Promise((done) => other.gun.user().auth('dora', 'a long password', done));
    expect(login.sea.pub).to.equal(pub);
    expect(await other.read({ pub }, 'notes/a')).to.equal('signed');
    await until(() => readFileSync(join(copy.file, '#journal-0'), 'utf8') === 'gun-certify journal 1');
  });

  it('delivers a journal of version 1', async () => {
    const frozen = JSON.parse(readFileSync(new URL('../fixtures/journal-1.json', import.meta.url), 'utf8'));
    const [relay, disk] = [await startRelay(), onDisk()];
    mkdirSync(disk.file);
    writeFileSync(join(disk.file, '#journal-0'), frozen.lines.join('\n'));
    await startPeer(relay, undefined, disk);
    await until(async () => (await storedValue(relay, frozen.field)) === frozen.value);
  });

  it("waits for the relay with confirm: 'relay', past GUN's own patience", async () => {
    const relay = await startRelay(NO_SPAM);
    const way = await cutWayTo(relay);
    const writer = await startPeer(way, alice, { ...onDisk(), lack: 50 });
    const [confirmed, answers] = [[], []];
    writer.handle.on('confirm', (event) => confirmed.push(event));
    const hear = (ack) => answers.push(ack.code ?? 'ok');
    writer.at(alice, 'a').put('one', hear, CONFIRM);
    writer.at(alice, 'list').set({ text: 'two' }, hear, CONFIRM);
    writer.at(alice, 'b').put('spam', hear, CONFIRM);
    await until(() => way.refused > 1 && writer.handle.pending().length >= 3);
    expect(answers).to.deep.equal([]);
    way.heal();
    await until(() => answers.length === 3);
    expect(answers.sort()).to.deep.equal(['ok', 'ok', 'relay-policy']);
    expect(confirmed.find(({ key }) => key === 'a')).to.include({
      location: 'a',
      value: 'one',
      relay: way.url,
    });
    expect(writer.handle.pending()).to.deep.equal([]);
    expectCode(await put(writer.at(alice, 'a'), 'x', { confirm: true }), 'malformed');
  });

  it('tells listeners below a pointer that is taken back with its put, and keeps them listening', async () => {
    const way = await cutWayTo(await startRelay(NO_SPAM));
    const writer = await startPeer(way, alice, onDisk());
    expectOk(await writer.put(alice, 'posts/mine/a', 'spam'));
    const seen = {};
    writer
      .at(alice, 'posts/mine')
      .map()
      .on((value, key) => (seen[key] = value));
    await until(() => seen.a === 'spam');
    way.heal();
    await until(() => takenBack(writer).length && seen.a === null);
    expectOk(await writer.put(alice, 'posts/mine/b', 'fine'));
    await until(() => seen.b === 'fine');
  });

  it('tells those listeners too when a block withdraws the put as the relay refuses it', async () => {
    const [relay, [bob]] = [await startRelay(), await pairs(1)];
    const [way, cert] = [await cutWayTo(relay), await SEA.certify(bob, { '?': 'posts/*' }, alice)];
    const writer = await startPeer(way, bob, onDisk());
    expectOk(await writer.put(alice, `posts/${bob.pub}/a`, 'late', cert));
    const seen = {};
    writer
      .at(alice, `posts/${bob.pub}`)
      .map()
      .on((value, key) => (seen[key] = value));
    await until(() => seen.a === 'late');
    await (await startPeer(relay, alice)).handle.block(bob);
    way.heal();
    await until(() => takenBack(writer).length && seen.a === null);
    expect(inMemory(writer, alice, `posts/${bob.pub}/a`)).to.equal(undefined);
  });

  for (const [where, storage] of Object.entries({ 'on disk': onDisk, 'without storage': () => NO_STORAGE })) {
    it(`shows a put that is still on its way when the next is withdrawn and refused, ${where}`, async () => {
      const decide = {};
      const rule = ({ value, location }) =>
        location !== 'doc/text' || new Promise((resolve) => (decide[value] = resolve));
      const [relay, [bob]] = [await startRelay({ certify: { rule, ruleTimeout: 20_000 } }), await pairs(1)];
      const [good, ended] = [await SEA.certify(bob, 'doc', alice), await SEA.certify('*', 'doc', alice)];
      const revocation = fieldAt(alice, `certificates/revoked/${(await inspect(ended)).id}`, true, alice);
      const writer = await startPeer(relay, bob, storage());
      const seen = writer.follow(alice, 'doc/text');
      for (const [value, cert] of Object.entries({ first: good, second: ended })) {
        writer.put(alice, 'doc/text', value, cert);
        await until(() => decide[value] && seen.at(-1) === value);
      }
      expectOk(await (await connect(relay)).put(revocation));
      await until(() => seen.at(-1) === null);
      decide.second('Too late.');
      await until(() => takenBack(writer).length && seen.at(-1) === 'first');
      decide.first(true);
      await until(() => !writer.handle.pending().length);
      expect(await onRelay(relay, 'doc/text')).to.equal('first');
    });
  }

  it('takes back a run of refused edits, on disk too, and offers their values', async () => {
    const [relay, disk] = [await startRelay(NO_SPAM), onDisk()];
    const way = await cutWayTo(relay);
    const writer = await startPeer(way, alice, disk);
    for (const text of ['kept', 'spam 1', 'spam 2'])
      expectOk(await writer.put(alice, 'doc', { text, [text]: 1 }));
    const seen = writer.follow(alice, 'doc/text');
    way.heal();
    await until(() => takenBack(writer).length === 2 && seen.at(-1) === 'kept');
    expect(takenBack(writer)[0]).to.include({ location: 'doc/text', code: 'relay-policy', source: 'relay' });
    expect(valuesOf(takenBack(writer)[0].fields)).to.deep.equal({ text: 'spam 1', 'spam 1': 1 });
    expect(inMemory(writer, alice, 'doc/spam 1')).to.equal(undefined);
    expect(inMemory(relay, alice, 'doc/spam 1')).to.equal(undefined);
    await until(() => !readFileSync(join(disk.file, '#journal-0'), 'utf8').includes('spam'));
    const restarted = await startPeer(undefined, undefined, afterCrash(disk));
    expect(await restarted.read(alice, 'doc/text')).to.equal('kept');
    expect(await restarted.once(alice, 'doc/spam 2')).to.equal(undefined);
  });

  it('keeps a put that one relay refuses and another stores', async () => {
    const [strict, lenient] = [await startRelay(NO_SPAM), await startRelay()];
    const way = await cutWayTo(lenient);
    const writer = await startPeer(strict, alice, { ...onDisk(), peers: [strict.url, way.url] });
    await writer.put(alice, 'a', 'spam');
    await until(() => writer.rejected.length);
    way.heal();
    await until(() => !writer.handle.pending().length);
    expect([takenBack(writer), await writer.once(alice, 'a')]).to.deep.equal([[], 'spam']);
    expect(await onRelay(lenient, 'a')).to.equal('spam');
  });

  it('takes a unit whole or not at all, and any other message field by field', async () => {
    const relay = await startRelay(NO_SPAM);
    const client = await connect(relay);
    const both = (node) =>
      graphOf(['fine', 'spam'].map((text) => fieldAt(alice, `${node}/${text}`, text, alice)));
    const { refused } = await client.ask({ put: both('whole'), unit: true });
    await client.ask({ put: both('parts') });
    expect(refused['.']).to.equal('spam');
    await until(() => onRelay(relay, 'parts/fine'));
    expect(await onRelay(relay, 'whole/fine')).to.equal(undefined);
  });

  it("paces a backlog through the relay's rate, and refuses a put that could never pass", async () => {
    const relay = await startRelay({ certify: { rateLimit: { connection: { rate: 100, burst: 20 } } } });
    const way = await cutWayTo(relay);
    const writer = await startPeer(way, alice, onDisk());
    const keys = Array.from({ length: 60 }, (_, n) => `k${n}`);
    await writer.put(alice, 'wide', Object.fromEntries(keys.map((key) => [key, 1])));
    await Promise.all(keys.map((key) => writer.put(alice, `log/${key}`, key)));
    way.heal();
    await until(() => !writer.handle.pending().length);
    expect(writer.rejected.map(({ code }) => code)).to.deep.equal(['too-large']);
    expect(keys.filter((key) => !inMemory(relay, alice, `log/${key}`))).to.deep.equal([]);
  });

  it("renews every subscription through the relay's rate after a reconnection", async () => {
    const [relay, [owner]] = [await startRelay({ certify: { rateLimit: { reads: 10 } } }), await pairs(1)];
    const keys = Array.from({ length: 25 }, (_, n) => `k${n}`);
    const wire = await connect(relay);
    const way = await cutWayTo(relay);
    const reader = await startPeer(way);
    const seen = keys.map((key) => reader.follow(owner, key));
    expectOk(await wire.put(...keys.map((key) => fieldAt(owner, key, 'missed', owner))));
    way.heal();
    await until(() => seen.every((values) => values.includes('missed')));
    expect(relay.rejected.map(({ code }) => code)).to.include('rate-limited');
  });

  it('passes writes to a federated relay past one that it will not take yet', async () => {
    const [identity] = await pairs(1);
    const far = await relayProcess({ certify: { trust: [identity.pub] } });
    await far.call('setClock', -3_600_000);
    const near = await startRelay({ peers: [far.url], certify: { identity } });
    const client = await connect(near);
    expectOk(await client.put(fieldAt(alice, 'ahead', 1, alice)));
    expectOk(await client.put({ soul: 'board', key: 'old', value: 1, state: Date.now() - 7_200_000 }));
    const accepted = async () => (await far.call('handle', 'stats')).accepted;
    await until(() => near.rejected.find(({ code }) => code === 'future-dated'));
    await until(() => stored(far, { soul: 'board', key: 'old' }));
    expect(await accepted()).to.equal(0);
    await far.call('setClock', 0);
    await until(accepted);
  });

  for (const plugin of [true, false]) {
    it(`refuses a frame that is too large for a ${plugin ? 'plugin' : 'stock'} relay, and sends the rest`, async () => {
      const way = await cutWayTo(await relayProcess({ plugin, ws: { maxPayload: 20_000 } }));
      const writer = await startPeer(way, alice, onDisk());
      expectOk(await writer.put(alice, 'photo', 'x'.repeat(30_000)));
      expectOk(await writer.put(alice, 'after', 'small'));
      way.heal();
      await until(() => !writer.handle.pending().length);
      expect(takenBack(writer).map(({ code, key }) => [code, key])).to.deep.equal([['too-large', 'photo']]);
      expect(inMemory(writer, alice, 'photo')).to.equal(undefined);
      expect(await onRelay(way.target, 'after')).to.equal('small');
    });
  }

  it('lets go of what a stock relay without a disk has read', async () => {
    const writer = await startPeer(await relayProcess({ plugin: false, ...NO_STORAGE }), alice, onDisk());
    expectOk(await writer.put(alice, 'a', 'one'));
    expect(writer.handle.pending()).to.have.length(1);
    await until(() => !writer.handle.pending().length);
    expect([writer.rejected, await writer.once(alice, 'a')]).to.deep.equal([[], 'one']);
  });

  it('reports what falls out of the queue without storage', async () => {
    const writer = await startPeer(await cutWayTo(await startRelay()));
    for (const key of ['a', 'b', 'c']) writer.gun.get('files').get(key).put(key.repeat(3_000_000));
    await until(() => writer.rejected.length);
    expect(writer.rejected[0]).to.include({ code: 'unavailable', key: 'a' });
    expect(writer.rejected[0].fields[0].value).to.have.length(3_000_000);
    expect(writer.handle.pending().map(({ key }) => key)).to.deep.equal(['b', 'c']);
  });

  it('does not fail a put that the relay has stored when the local store is full', async () => {
    const [relay, [bob]] = [await startRelay(), await pairs(1)];
    const store = { get: (_, done) => done(), put: (_, __, done) => done('The disk is full.') };
    const writer = await startPeer(relay, bob, { ...onDisk(), rfs: false, store });
    expectOk(await writer.put(alice, 'inbox/a', 'one', await SEA.certify(bob, 'inbox', alice)));
    expectOk(await put(writer.gun.get('board').get('b'), 'public'));
    expect([writer.rejected, await onRelay(relay, 'inbox/a')]).to.deep.equal([[], 'one']);
  });
});
