// Relays and peers in separate processes, with GUN's own disk storage.
import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { inMemory, onDisk, pairs, SEA, startPeer } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, mirrored } from '../support/signing.mjs';
import { past, until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const slot = (value) =>
  fieldAt(alice, `certificates/${bob.pub}`, value, alice, undefined, { state: Date.now() + 1 });
const write = (cert, key = 'a', more = {}) => fieldAt(alice, `inbox/${key}`, 'x', bob, cert, more);

/** Each way of taking access away, done by the owner's own process, with the code that it leads to. */
const means = {
  'revoke(cert)': [(owner, cert) => owner.call('handle', 'revoke', cert), 'revoked'],
  'an emptied slot': [(owner) => owner.call('put', alice.pub, ['certificates', bob.pub], null), 'revoked'],
  'a blocklist': [(owner) => owner.call('handle', 'block', bob.pub, 'list'), 'blocked'],
};
const grant = (options) => SEA.certify(bob, 'inbox', alice, null, { block: 'list', ...options });

describe('after kill -9', () => {
  for (const [name, [takeAway, code]] of Object.entries(means)) {
    it(`${name} refuses the very first write, while a client answers every read with "not found"`, async () => {
      const [relay, cert] = [await relayProcess(), await grant()];
      await takeAway(await peerProcess(relay, alice), cert);
      await relay.restart();
      const liar = await connect(relay, (message, self) => message.get && self.send({ '@': message['#'] }));
      liar.send({ dam: 'certify', op: 'hello', serves: true });
      expectCode(await liar.put(write(cert, 'a', { state: 5000 })), code);
      expect(await stored(relay, write(cert))).to.equal(undefined);
    });
  }

  it('a replayed older value undoes no revocation or block, and replaces nothing on disk', async () => {
    const [relay, cert] = [await relayProcess(), await grant()];
    const open = await SEA.certify('*', 'inbox', alice, null, { block: 'list' });
    const older = { state: Date.now() - 5000 };
    const replays = [
      fieldAt(alice, `certificates/${bob.pub}`, cert, alice, undefined, older),
      fieldAt(alice, `list/${carol.pub}`, false, alice, undefined, older),
      fieldAt(alice, 'name', 'old', alice, undefined, older),
    ];
    const newer = [
      slot(null),
      fieldAt(alice, `list/${carol.pub}`, true, alice),
      fieldAt(alice, 'name', 'new', alice),
    ];
    expectOk(await (await connect(relay)).put(...newer));

    await relay.restart();
    expectOk(await (await connect(relay)).put(...replays));
    for (let restarts = 0; restarts < 2; restarts++) {
      await expectRefused(relay, write(cert), 'revoked');
      await expectRefused(relay, fieldAt(alice, 'inbox/b', 'x', carol, open), 'blocked');
      for (const field of newer) expect(await stored(relay, field)).to.equal(field.value);
      await relay.restart();
    }
  });

  it("a watch does not bring back a blocked writer's field", async () => {
    const [relay, cert] = [await relayProcess(), await grant()];
    await expectAccepted(relay, write(cert));
    await expectAccepted(relay, fieldAt(alice, `list/${bob.pub}`, true, alice));
    await relay.restart();
    await (await connect(relay)).ask({ get: { '#': write(cert).soul }, watch: true });
    expect(await stored(relay, write(cert))).to.equal(undefined);
  });

  it("a revocation that was made offline goes out from the owner's disk", async () => {
    const [relay, cert, disk] = [await relayProcess(), await grant(), onDisk()];
    const offline = await peerProcess(undefined, alice, disk);
    expect(await offline.call('handle', 'revoke', cert)).to.deep.equal({ relayed: false });
    await offline.kill();
    await peerProcess(relay, alice, disk);
    const record = fieldAt(alice, `certificates/revoked/${(await inspect(cert)).id}`, true, alice);
    const client = await connect(relay);
    await until(async () => (await client.ask({ get: { '#': record.soul }, watch: true })).put);
    await expectRefused(relay, write(cert), 'revoked');
  });

  it('a way link replaces no value that is only on disk', async () => {
    const relay = await relayProcess();
    const cert = await SEA.certify('*', { '*': 'box', '+': '*' }, alice);
    const mine = fieldAt(alice, 'box', 'mine', alice, undefined, { state: 1000 });
    const link = (more) => fieldAt(alice, 'box', { '#': `~${alice.pub}/box` }, bob, cert, more);
    await expectAccepted(relay, mine);
    await relay.restart();
    await expectRefused(relay, link(), 'outside-policy');
    await relay.restart();
    await (await connect(relay)).put(link({ state: 1 }));
    expect(await storedValue(relay, mine)).to.equal('mine');
  });

  it('a reader gets what is on disk as well as what was written since', async () => {
    const [relay, cert] = [await relayProcess(), await grant()];
    await expectAccepted(relay, write(cert, 'before'));
    await relay.restart();
    const readAll = async () => {
      const client = await connect(relay);
      client.send({ get: { '#': write(cert).soul } });
      await until(() => client.saw('"before"'));
    };
    await readAll();
    await expectAccepted(relay, write(cert, 'after'));
    await readAll();
  });

  it('a new reader gets the history of a writer who has since expired or been revoked', async () => {
    const relay = await relayProcess({ certify: { grace: 0 } });
    const [owner, writer] = [await peerProcess(relay, alice), await peerProcess(relay, bob)];
    const expiry = Date.now() + 3000;
    const certs = { expired: await grant({ expiry }), revoked: await grant(), emptied: await grant() };
    for (const [key, cert] of Object.entries(certs))
      expectOk(await writer.call('put', alice.pub, ['inbox', key, 'text'], key, cert));
    await owner.call('handle', 'revoke', certs.revoked);
    await owner.call('put', alice.pub, ['certificates', bob.pub], null);
    await past(expiry);
    await writer.kill();
    await relay.restart();

    const reader = await peerProcess(relay, undefined, { certify: { grace: 0 } });
    for (const key of Object.keys(certs))
      expect(await reader.call('read', alice.pub, ['inbox', key, 'text'])).to.equal(key);
  });
});

describe('a revoked certificate', () => {
  it('stays revoked in every encoding', async () => {
    const [relay, cert] = [await relayProcess(), await grant({ raw: true })];
    const encodings = [
      { s: cert.s, m: Object.fromEntries(Object.entries(cert.m).reverse()) },
      { ...cert, m: JSON.stringify(cert.m, null, 1) },
      { ...cert, s: cert.s.replace(/=+$/, '') },
      { ...cert, s: `${cert.s.slice(0, 85)}${String.fromCharCode(cert.s.charCodeAt(85) + 1)}==` },
      { ...cert, s: mirrored(cert.s) },
      [cert],
    ];
    for (const [n, encoding] of encodings.entries())
      await expectAccepted(relay, write(encoding, `before${n}`));
    await (await peerProcess(relay, alice)).call('handle', 'revoke', cert);
    for (const encoding of encodings) await expectRefused(relay, write(encoding), 'revoked');
  });

  for (const name of ['revoke(cert)', 'an emptied slot']) {
    it(`is not revived by a fresh grant after ${name}, not even for a relay that saw neither`, async () => {
      const relay = await relayProcess();
      const [owner, old] = [await peerProcess(relay, alice), await grant()];
      await owner.call('handle', 'publish', old);
      await means[name][0](owner, old);
      const fresh = await owner.call('certify', bob.pub, 'inbox', alice, { block: 'list' });
      for (const cert of [fresh, old]) await owner.call('handle', 'publish', cert);
      await owner.kill();
      await relay.restart();

      for (const each of [relay, await relayProcess({ peers: [relay.url] })]) {
        await expectRefused(each, write(old, 'old'), 'revoked');
        await expectAccepted(each, write(fresh, `fresh${each.port}`));
      }
    });
  }

  it('stays revoked when the slot was emptied before the relay had the plugin', async () => {
    const [relay, old] = [await relayProcess({ plugin: false }), await grant()];
    expectOk(await (await connect(relay)).put(slot(null)));
    await relay.restart({ plugin: true });
    expectOk(await (await connect(relay)).put(slot(old)));
    await expectRefused(relay, write(old), 'revoked');
  });
});

describe('two relays', () => {
  const refusedSoon = async (relay, cert, code) => {
    const client = await connect(relay);
    let n = 0;
    await until(async () => (await client.put(write(cert, `race${n++}`))).code === code);
    await expectRefused(relay, write(cert, 'last'), code);
  };

  for (const [name, [takeAway, code]] of Object.entries(means)) {
    for (const direction of ['the dialled relay', 'the dialling relay']) {
      it(`share ${name} made at ${direction}, and do so after a partition`, async () => {
        const dialled = await relayProcess();
        const proxy = await startProxy(dialled);
        const relays = [dialled, await relayProcess({ peers: [proxy.url] })];
        const [here, there] = direction === 'the dialled relay' ? relays : relays.reverse();
        const owner = await peerProcess(here, alice);

        const first = await grant();
        await expectAccepted(there, write(first));
        await takeAway(owner, first);
        await refusedSoon(there, first, code);

        await owner.call('handle', 'unblock', bob.pub, 'list');
        const second = await grant();
        const client = await connect(there);
        await until(async () => !(await client.put(write(second, 'b'))).err);
        proxy.cut();
        await takeAway(owner, second);
        await expectAccepted(there, write(second, 'during'));
        proxy.heal();
        await refusedSoon(there, second, code);
      });
    }
  }
});

describe('a peer with no connection', () => {
  for (const [name, storage] of Object.entries({ 'a disk': onDisk, 'no storage': () => ({}) })) {
    it(`and ${name} writes at once, and hears of a later refusal`, async () => {
      const relay = await relayProcess();
      const [good, revoked] = [await grant(), await grant()];
      await (await peerProcess(relay, alice)).call('handle', 'revoke', revoked);
      const proxy = await startProxy(relay);
      proxy.cut();
      // A peer that waited out its lookups would never finish this test.
      const writer = await startPeer(proxy, bob, { ...storage(), certify: { lookupTimeout: 600_000 } });
      writer.put(alice, 'inbox/good', 1, good);
      writer.put(alice, 'inbox/bad', 1, revoked);
      await until(() => inMemory(writer, alice, 'inbox/good') && inMemory(writer, alice, 'inbox/bad'));

      proxy.heal();
      const event = await until(() => writer.rejected.find(({ source }) => source === 'relay'));
      expect(event).to.include({ code: 'revoked', action: 'write', location: 'inbox/bad' });
      await until(() => stored(relay, write(good, 'good')));
      expect(await stored(relay, write(revoked, 'bad'))).to.equal(undefined);
      expect(inMemory(writer, alice, 'inbox/bad')).to.equal(undefined);
    });
  }
});
