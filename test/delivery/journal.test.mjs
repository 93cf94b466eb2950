// What a device does to keep an offline put: its order after records, another certificate, and a relay's silence.
import { mkdirSync, copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { inMemory, NO_STORAGE, onDisk, pairs, place, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { storedValue } from '../support/wire.mjs';
import { afterCrash, CONFIRM, cutWayTo, put } from './support.mjs';

const takenBack = (peer) => peer.rejected.filter(({ fields }) => fields);
const settled = (peer) => until(() => !peer.handle.pending().length);

describe("a device's journal", () => {
  let alice, bob;
  beforeEach(async () => ([alice, bob] = await pairs(2)));

  function onRelay(relay, path) {
    const [soul, key] = place(alice, path);
    return storedValue(relay, { soul, key });
  }

  it('shows a put after a restart, although the crash kept it from the graph on disk', async () => {
    const [way, disk, copy] = [await cutWayTo(await startRelay()), onDisk(), onDisk()];
    expectOk(await (await startPeer(way, alice, disk)).put(alice, 'notes/a', 'offline'));
    mkdirSync(copy.file);
    copyFileSync(join(disk.file, '#journal-0'), join(copy.file, '#journal-0'));
    const seen = (await startPeer(way, undefined, copy)).follow(alice, 'notes/a');
    await until(() => seen.includes('offline'));
  });

  it('takes up a record once, and sends later puts, if the relay is reached before the journal is read', async () => {
    const [relay, disk] = [await startRelay(), onDisk()];
    await (await startPeer(await cutWayTo(relay), alice, disk)).handle.add(bob.pub, 'editors');
    const copy = afterCrash(disk);
    // Loaded ahead of GUN's own adapters, this one would start too late for them.
    const { default: fileStore } = await import('gun/lib/rfs.js');
    const files = fileStore({ file: copy.file });
    let openJournal;
    const opened = new Promise((resolve) => (openJournal = resolve));
    const get = (name, done) =>
      name.startsWith('#journal') ? void opened.then(() => files.get(name, done)) : files.get(name, done);
    const restarted = await startPeer(relay, alice, { ...copy, store: { ...files, get } });
    // The relay answers a read after the handshake, whose end sends whatever is waiting.
    expectOk(await (await startPeer(relay, bob)).put(bob, 'status', 'here'));
    await restarted.read(bob, 'status');
    openJournal();
    expectOk(await put(restarted.at(alice, 'notes/a'), 'later', CONFIRM));
    expect(await onRelay(relay, `editors/${bob.pub}`)).to.equal(true);
    expect(await onRelay(relay, 'notes/a')).to.equal('later');
  });

  describe('when a certificate has ended', () => {
    /** Bob is an editor, and has written once. The admins' certificate is published, and covers `path`. */
    async function editing(path, storage) {
      const relay = await startRelay();
      const [owner, way] = [await startPeer(relay, alice), await cutWayTo(relay)];
      const cert = await certify({ group: 'editors' }, 'docs', alice);
      await owner.handle.publish(cert);
      await owner.handle.publish(await certify({ group: 'admins' }, path, alice));
      await owner.handle.add(bob.pub, 'editors');
      way.heal();
      const writer = await startPeer(way, bob, storage);
      const write = (value, options) => put(writer.at(alice, 'docs/plan'), value, { cert, ...options });
      expectOk(await write({ title: 'first' }, CONFIRM));
      const promote = async () => {
        await owner.handle.add(bob.pub, 'admins');
        await owner.handle.remove(bob.pub, 'editors');
      };
      return { relay, way, writer, write, promote };
    }

    it('sends a nested put under another that is published, after a restart with nobody logged in', async () => {
      const disk = onDisk();
      const { relay, way, write, promote } = await editing('docs', disk);
      way.cut();
      await promote();
      expectOk(await write({ title: 'second', part: { text: 'deep' } }));
      const restarted = await startPeer(relay, undefined, afterCrash(disk));
      await until(async () => (await onRelay(relay, 'docs/plan/part/text')) === 'deep');
      await settled(restarted);
      expect(takenBack(restarted)).to.deep.equal([]);
      expect(await restarted.read(alice, 'docs/plan/title')).to.equal('second');
    });

    for (const [where, storage] of Object.entries({
      'on disk': onDisk,
      'without storage': () => NO_STORAGE,
    })) {
      it(`shows the put again although the removal has withdrawn it, and answers once, ${where}`, async () => {
        const { relay, way, writer, write, promote } = await editing('docs', storage());
        const seen = writer.follow(alice, 'docs/plan/title');
        way.cut();
        await promote();
        const answer = write({ title: 'second' }, CONFIRM);
        await until(() => seen.at(-1) === 'second');
        way.heal();
        expectOk(await answer);
        await until(() => seen.at(-1) === 'second' && inMemory(writer, alice, 'docs/plan/title'));
        expect([takenBack(writer), await onRelay(relay, 'docs/plan/title')]).to.deep.equal([[], 'second']);
      });
    }

    it('takes the put back if no published one covers all of it', async () => {
      const { relay, way, writer, write, promote } = await editing('docs/plan/title', onDisk());
      way.cut();
      await promote();
      const answer = write({ title: 'second', owner: 'Bob' }, CONFIRM);
      await until(() => writer.handle.pending().length);
      way.heal();
      expectCode(await answer, 'revoked');
      expect(takenBack(writer)).to.have.length(1);
      expect(await onRelay(relay, 'docs/plan/title')).to.equal('first');
    });
  });

  it('reports a put that a stock relay drops in silence, and takes it back', async () => {
    const relay = await relayProcess({ plugin: false, ...onDisk() });
    const owner = await startPeer(relay, alice);
    const cert = await certify({ group: 'members' }, 'notes', alice);
    await owner.handle.add(bob.pub, 'members');
    const writer = await startPeer(relay, bob, onDisk());
    expectOk(await writer.put(alice, 'notes/a', 'hello', cert));
    await until(() => takenBack(writer).length);
    expect(takenBack(writer)[0].fields.map(({ value }) => value)).to.include('hello');
    expect([writer.handle.pending(), inMemory(writer, alice, 'notes/a')]).to.deep.equal([[], undefined]);
  });
});
