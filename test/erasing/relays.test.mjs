// Erasures between devices and relays: ours, stock ones, and one that has been put back to an earlier day.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { afterCrash, CONFIRM, put } from '../delivery/support.mjs';
import {
  Gun,
  held,
  inMemory,
  onDisk,
  pairs,
  startGunRelay,
  startPeer,
  startRelay,
} from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { AXE, itInGun } from '../support/relays/kind.mjs';
import { erasureAt, fieldAt, graphOf } from '../support/signing.mjs';
import { past, until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { bytesIn, bytesInMemory, expectClean, isErasure } from './support.mjs';

const STOCK = { certify: false };

describe('erasing through relays', () => {
  let alice, bob, carol;
  beforeEach(async () => ([alice, bob, carol] = await pairs(3)));
  const node = ({ gun }, path) => gun.get(`~${alice.pub}/${path}`);

  for (const axe of AXE)
    describe(axe ? 'by default' : 'without AXE', () => {
      let relay, owner;
      beforeEach(async () => {
        relay = await startRelay({ axe });
        owner = await startPeer(relay, alice);
        expectOk(await owner.put(alice, 'cards/a/notes', { text: 'secret' }));
      });

      it('tells a reader who follows only a node far below', async () => {
        const reader = await startPeer(relay);
        const seen = [];
        node(reader, 'cards/a/notes')
          .get('text')
          .on((text) => seen.push(text));
        await until(() => seen.length);
        await owner.handle.erase('cards');
        await until(() => seen.at(-1) === null);
        expectClean(bytesInMemory(reader));
      });

      it('answers a read below with the erasure, and then with "not found"', async () => {
        await owner.handle.erase('cards');
        const client = await connect(relay);
        const answer = await client.ask({ get: { '#': `~${alice.pub}/cards/a/notes` } });
        expect([answer.put, answer.err]).to.eql([undefined, undefined]);
        const told = client.heard.find(({ put }) => isErasure(put?.[`~${alice.pub}`]?.cards));
        expect(told).not.to.have.property('@');
        expect(client.saw('secret')).to.equal(false);
      });

      it('shows a stock reader null at the place and nothing below it', async () => {
        const live = await startPeer(relay, undefined, STOCK);
        const seen = live.follow(alice, 'cards/a');
        await until(() => seen.length);
        await owner.handle.erase('cards/a');
        await until(() => seen.at(-1) === null);
        const late = await startPeer(relay, undefined, STOCK);
        expect(await new Promise((done) => node(late, 'cards/a/notes').once(done))).to.equal(undefined);
        expect(await late.read(alice, 'cards/a')).to.equal(null);
      });
    });

  it('takes its place from a value that is dated later, and keeps out one that is dated ahead', async () => {
    const [relay, disk] = [await startRelay(), onDisk()];
    const [client, reader] = [await connect(relay), await startPeer(relay, undefined, disk)];
    const erasure = erasureAt(alice, 'cards/a', alice, undefined, { state: Date.now() - 1000 });
    expectOk(await client.put(fieldAt(alice, 'cards/a', 'secret later', alice)));
    const seen = [];
    node(reader, 'cards')
      .get('a')
      .on((value) => seen.push(value));
    await until(() => bytesIn(disk).includes('secret later'));
    const due = Date.now() + 1500;
    const ahead = client.put(
      fieldAt(alice, 'cards/a/title', 'secret ahead', alice, undefined, { state: due }),
    );
    expectOk(await client.put(erasure));
    expectCode(await ahead, 'erased');
    await until(() => seen.at(-1) === null && !bytesIn(disk).includes('secret'));
    expect(await stored(relay, erasure)).to.equal(erasure.value);
    expect(inMemory(reader, alice, 'cards/a')).to.equal(erasure.value);
    expectClean(JSON.stringify(relay.graph()));
  });

  it('tells of an erasure below a protection only those who may read there', async () => {
    const relay = await startRelay();
    const owner = await startPeer(relay, alice);
    await owner.handle.protect('diary');
    expectOk(await owner.put(alice, 'diary/hidden day/text', 'secret'));
    const [member, stranger] = [await startPeer(relay, bob), await connect(relay)];
    await member.handle.present(await certify(bob.pub, { read: 'diary' }, alice), alice.pub);
    const seen = member.follow(alice, 'diary/hidden day/text');
    await until(() => seen.includes('secret'));
    await owner.handle.erase('diary/hidden day');
    await until(() => seen.at(-1) === null);
    expect((await stranger.ask({ get: { '#': `~${alice.pub}/diary/hidden day` } })).err).to.be.a('string');
    await stranger.ask({ get: { '#': `~${alice.pub}/diary` } });
    expect(stranger.heard.filter(({ put }) => JSON.stringify(put ?? '').includes('hidden day'))).to.eql([]);
  });

  it('crosses to a federated relay, in both directions', async () => {
    const first = await startRelay({ certify: { trust: [carol.pub], identity: bob } });
    const second = await startRelay({ peers: [first.url], certify: { identity: carol, trust: [bob.pub] } });
    await until(() => first.certificates.stats().trustedConnections);
    const [here, there] = [await startPeer(first, alice), await startPeer(second, alice)];
    expectOk(await here.put(alice, 'cards', { a: { title: 'secret' }, b: { title: 'secret' } }));
    await until(() => held(second, alice, 'cards/b/title'));
    await Promise.all([here.handle.erase('cards/a'), there.handle.erase('cards/b')]);
    await until(() => ![first, second].some((relay) => JSON.stringify(relay.graph()).includes('secret')));
  });

  it('shows nothing that a relay with old data sends after a restart, and puts that relay right', async () => {
    const [old, disk] = [await startRelay(), onDisk()];
    expectOk(await (await connect(old)).put(fieldAt(alice, 'cards/a/title', 'secret', alice)));
    await (await startPeer(await startRelay(), alice, disk)).handle.erase('cards/a');
    await until(() => bytesIn(disk).includes('certify-kept:erasures') && !bytesIn(disk).includes('put/'));
    const device = await startPeer(old, undefined, afterCrash(disk));
    const seen = [];
    node(device, 'cards/a').on((card) => seen.push(card));
    await until(() => isErasure(held(old, alice, 'cards/a')) && !held(old, alice, 'cards/a/title'));
    expectClean(JSON.stringify(seen) + bytesInMemory(device));
  });

  itInGun('passes through a stock relay, whose copies then stay out', async () => {
    const relay = await relayProcess({ plugin: false });
    const [owner, disk] = [await startPeer(relay, alice), onDisk()];
    expectOk(await owner.put(alice, 'cards/a/title', 'secret'));
    const reader = await startPeer(relay, undefined, disk);
    const seen = reader.follow(alice, 'cards/a/title');
    await until(() => bytesIn(disk).includes('secret'));
    await owner.handle.erase('cards/a');
    await until(() => seen.at(-1) === null && !bytesIn(disk).includes('secret'));
    const restarted = await startPeer(relay, undefined, afterCrash(disk));
    node(restarted, 'cards/a').on((card) => seen.push(card));
    await until(() => restarted.rejected.some(({ code }) => code === 'erased'));
    expectClean(JSON.stringify(seen.at(-1)) + bytesInMemory(restarted));
  });

  describe("in GUN's own files", () => {
    itInGun('leaves no kept value, and is still in force after a restart', async () => {
      const disk = onDisk();
      const relay = await startGunRelay(disk);
      const [owner, writer] = [await startPeer(relay, alice), await startPeer(relay, bob)];
      const cert = await certify(bob.pub, 'cards', alice);
      for (const path of ['cards/a/title', 'cards/b']) {
        expectOk(await owner.put(alice, path, 'secret of hers'));
        expectOk(await put(writer.at(alice, path), 'secret of his', { cert, ...CONFIRM }));
      }
      await until(
        () =>
          bytesIn(disk).match(/secret of hers/g)?.length === 2 && bytesIn(disk).includes('certify-kept:['),
      );
      await owner.handle.erase('cards/a');
      await until(() => bytesIn(disk).match(/secret of hers/g).length === 1);
      expectClean(JSON.stringify(relay.graph()[`~${alice.pub}/cards/a`] ?? ''));

      const copy = afterCrash(disk);
      const restarted = await startGunRelay(copy);
      await expectRefused(restarted, fieldAt(alice, 'cards/a/title', 'secret again', alice), 'erased');
      await (await startPeer(restarted, alice)).handle.erase('cards/b');
      await until(() => !bytesIn(copy).includes('secret'));
    });

    itInGun("takes an account's alias and odd souls along, and leaves its revocations", async () => {
      const disk = onDisk();
      const first = await startGunRelay(disk);
      const client = await connect(first);
      const account = `~${alice.pub}`;
      const alias = { soul: '~@secret name', key: account, value: { '#': account }, state: Date.now() - 1 };
      const odd = fieldAt(alice, 'x', 'secret', alice, undefined, { soul: `secret${account}/cards` });
      expectOk(
        await client.ask({ put: graphOf([alias, odd, fieldAt(alice, 'alias', 'secret name', alice)]) }),
      );
      await (await startPeer(first, alice)).handle.revoke(await certify(bob.pub, 'cards', alice));

      const copy = afterCrash(disk);
      const relay = await startGunRelay(copy);
      await (await startPeer(relay, alice)).handle.eraseAccount();
      await until(() => !bytesIn(copy).includes('secret name'));
      const reader = await connect(relay);
      expect(await reader.get(odd)).to.equal(undefined);
      await until(() => !bytesIn(copy).includes('secret'));
      expect((await reader.ask({ get: { '#': `${account}/certificates/revoked` } })).put).to.be.an('object');
    });

    itInGun(
      'drops the fields of an expiring soul, also those that expired while the relay was down',
      async () => {
        const disk = onDisk();
        const client = await connect(await startGunRelay(disk));
        const state = Gun.state();
        expectOk(await client.put({ soul: 'brief<?1', key: 'secret key', value: 'secret', state }));
        expectOk(await client.put({ soul: 'long<?3600', key: 'key', value: 'stays', state }));
        await until(() => bytesIn(disk).includes('"brief<?1"'));
        const copy = afterCrash(disk);
        expect(bytesIn(copy)).to.include('secret');
        await past(state + 1000);
        await startGunRelay(copy);
        await until(() => !/secret|brief/.test(bytesIn(disk) + bytesIn(copy)));
        expect(bytesIn(copy)).to.include('stays');
      },
    );
  });
});
