// Who gets protected data.
import { expect } from 'chai';
import { AXE } from '../support/relays/kind.mjs';
import { held, inMemory, pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure, past, until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

async function protectedScene(options) {
  const people = await scene(options);
  const { alice, bob, owner, writer } = people;
  await owner.handle.protect('files');
  expectOk(await owner.put(alice, 'files/a', 'first'));
  const grant = (more, read = 'files') => SEA.certify(bob, { read }, alice, null, more);
  return { ...people, reader: writer, grant };
}

for (const axe of AXE) {
  describe(`protected data, with AXE ${axe ? 'on' : 'off'}`, () => {
    it('reaches the owner on another device, with nothing more than a login', async () => {
      const { relay, alice, owner } = await protectedScene({ axe });
      const device = await startPeer(relay);
      const first = await new Promise(
        (done) => void device.gun.user().auth(alice, () => done(device.once(alice, 'files/a'))),
      );
      expect(first).to.equal('first');
      const seen = device.follow(alice, 'files/a');
      await owner.put(alice, 'files/a', 'second');
      await until(() => seen.includes('second'));
    });

    it('reaches a certified reader, with its updates, also when the reader asked first', async () => {
      const { alice, owner, reader, grant } = await protectedScene({ axe });
      const seen = reader.follow(alice, 'files/a');
      expect(await until(() => reader.rejected[0])).to.include({
        action: 'read',
        code: 'no-certificate',
        location: 'files',
      });
      expect(await reader.handle.present(await grant(), alice.pub)).to.deep.equal({ relayed: true });
      await until(() => seen.includes('first'));
      await owner.put(alice, 'files/a', 'second');
      await until(() => seen.includes('second'));
    });

    const stops = {
      expiry: ['expired', ({ expiry }) => past(expiry)],
      'a read blocklist': ['blocked', ({ owner, bob }) => owner.handle.block(bob, 'banned')],
      revocation: ['revoked', ({ owner, cert }) => owner.handle.revoke(cert)],
      'an emptied slot': [
        'revoked',
        ({ owner, alice, bob }) => owner.put(alice, ['certificates', bob.pub], null),
      ],
      'logging out': [undefined, ({ reader }) => void reader.gun.user().leave()],
    };
    for (const [name, [code, stop]] of Object.entries(stops)) {
      it(`stops reaching a running subscription after ${name}`, async () => {
        const people = await protectedScene({ axe });
        const { alice, owner, reader, grant } = people;
        const expiry = Date.now() + (name === 'expiry' ? 2500 : 1e6);
        const cert = await grant({ expiry, block: { read: 'banned' } });
        await reader.handle.present(cert, alice);
        const [secret, open] = [reader.follow(alice, 'files/a'), reader.follow(alice, 'open')];
        await until(() => secret.includes('first'));

        await stop({ ...people, cert, expiry });
        await reader.once(alice, 'a round trip');
        await owner.put(alice, 'files/a', 'second');
        await owner.put(alice, 'open', 'later');
        await until(() => open.includes('later'));
        expect(secret).to.not.include('second');
        expect(inMemory(reader, alice, 'files/a')).to.include('first');
        expect(reader.rejected.map((event) => event.code)).to.deep.equal(code ? [code] : []);
      });
    }
  });
}

describe('a reader', () => {
  it('and the owner keep their access after a reconnection', async () => {
    const proxy = await startProxy();
    const [relay, [alice, bob]] = await Promise.all([
      startRelay({ certify: { urls: [proxy.url] } }),
      pairs(2),
    ]);
    proxy.target = relay;
    const [owner, device, reader] = [
      await startPeer(relay, alice),
      await startPeer(proxy, alice),
      await startPeer(proxy, bob),
    ];
    await owner.handle.protect('files');
    await reader.handle.present(await SEA.certify(bob, { read: 'files' }, alice), alice);
    const subscriptions = [device, reader].map((peer) => peer.follow(alice, 'files/a'));
    const reaches = async (value, meanwhile) => {
      await owner.put(alice, 'files/a', value);
      meanwhile?.();
      await until(() => subscriptions.every((seen) => seen.includes(value)));
    };
    await reaches('before');
    proxy.cut();
    await reaches('during', proxy.heal);
    await reaches('after');
  });

  it('gets only what the read policy covers, through its way links', async () => {
    const { alice, bob, owner, reader, grant } = await protectedScene();
    await owner.put(alice, `files/shared/${bob.pub}/note`, 'yours');
    await reader.handle.present(await grant({}, { '?': 'files/shared/*' }), alice);
    expect(await reader.once(alice, `files/shared/${bob.pub}/note`)).to.equal('yours');
    expect(await reader.once(alice, 'files')).to.have.keys('_', 'shared');
    expect(await reader.once(alice, 'files/a')).to.equal(undefined);
    expect(reader.rejected.at(-1)).to.include({ code: 'outside-policy', location: 'files/a' });
  });

  it('can be a delegate, within every link', async () => {
    const { relay, alice, bob, carol, owner, grant } = await protectedScene();
    await owner.put(alice, 'files/b', 'other');
    const delegate = await startPeer(relay, carol);
    await delegate.handle.present(
      await SEA.certify(carol, { read: '*' }, bob, null, { parent: await grant({}, 'files/a') }),
      alice,
    );
    expect([await delegate.once(alice, 'files/a'), await delegate.once(alice, 'files/b')]).to.deep.equal([
      'first',
      undefined,
    ]);
  });

  it('gets a prompt, reasoned refusal that does not show whether anything is there', async () => {
    const { relay, alice } = await protectedScene();
    const [stranger, client] = [await startPeer(relay), await connect(relay)];
    expect(await stranger.once(alice, 'files/a')).to.equal(undefined);
    expect(stranger.rejected[0]).to.include({
      action: 'read',
      code: 'not-logged-in',
      source: 'relay',
      owner: alice.pub,
    });
    for (const key of ['a', 'missing'])
      expectCode(await client.ask({ get: { '#': `~${alice.pub}/files`, '.': key } }), 'not-logged-in');
  });

  it('hears why a certificate cannot be presented', async () => {
    const { relay, alice, bob, carol, reader, grant } = await protectedScene();
    const code = async (peer, cert) => (await failure(peer.handle.present(await cert, alice))).code;
    expect(await code(reader, grant({ block: { read: bob } }))).to.equal('blocked');
    expect(await code(reader, grant({ expiry: 5 }))).to.equal('expired');
    expect(await code(reader, SEA.certify(bob, 'files', alice))).to.equal('outside-policy');
    expect(await code(reader, SEA.certify(bob, { read: '*' }, bob))).to.equal('wrong-authority');
    expect(await code(await startPeer(relay, carol), grant())).to.equal('not-certificant');
    expect(await code(await startPeer(relay), grant())).to.equal('not-logged-in');
    expect(await code(await startPeer(await startProxy(relay), bob), grant())).to.equal('relay-policy');
  });
});

describe('protecting', () => {
  it('leaves a drop box writable by someone who cannot read it', async () => {
    const { alice, bob, owner, writer } = await protectedScene();
    const cert = await SEA.certify(bob, 'files/drop', alice);
    expectOk(await writer.put(alice, 'files/drop/2030/note', { text: 'hi' }, cert));
    expectOk(await writer.set(alice, 'files/drop', { text: 'again' }, cert));
    expect(await owner.read(alice, 'files/drop/2030/note/text')).to.equal('hi');
    expect(await writer.once(alice, 'files/a')).to.equal(undefined);
  });

  it('changes nothing for other paths and other graphs, and can be undone', async () => {
    const { relay, alice, bob, owner, writer } = await protectedScene();
    await owner.put(alice, 'filesystem', 'open');
    await writer.put(bob, 'files/a', 'bobs');
    const stranger = await startPeer(relay);
    expect([await stranger.once(alice, 'filesystem'), await stranger.once(bob, 'files/a')]).to.deep.equal([
      'open',
      'bobs',
    ]);
    await owner.handle.unprotect('files');
    expect(await stranger.once(alice, 'files/a')).to.equal('first');
  });

  it('everything still leaves the account, revocations and blocklists readable', async () => {
    const relay = await startRelay();
    const [owner, [bob, carol]] = [await startPeer(relay), await pairs(2)];
    const logIn = (peer) =>
      new Promise(
        (done) => void peer.gun.user().auth('alice', 'a password', ({ err, sea }) => done(err ?? sea)),
      );
    await new Promise((done) => void owner.gun.user().create('alice', 'a password', done));
    const alice = await logIn(owner);
    await owner.handle.protect('*');
    expect(await logIn(await startPeer(relay))).to.include({ pub: alice.pub });

    const cert = await SEA.certify('*', 'inbox', alice, null, { block: 'list' });
    await owner.handle.block(carol, 'list');
    await owner.put(alice, 'list/note', 'SECRET');
    expectOk(await (await startPeer(relay, bob)).put(alice, 'inbox/a', 1, cert));
    const [blocked, late] = [await startPeer(relay, carol), await startPeer(relay, bob)];
    expectCode(await blocked.put(alice, 'inbox/b', 1, cert), 'blocked');
    await owner.handle.revoke(cert);
    expectCode(await late.put(alice, 'inbox/c', 1, cert), 'revoked');
    for (const { rejected } of [blocked, late]) expect(rejected.at(-1).source).to.equal('local');
    expect(inMemory(blocked, alice, 'list/note')).to.equal(undefined);
  });

  for (const [path, code] of Object.entries({ admin: 'blocked', '*': 'unavailable' })) {
    it(`"${path}" lets no blocked writer in at an edge relay whose upstream has seen no certificate`, async () => {
      const { relay, alice, bob, owner } = await scene();
      await owner.handle.protect(path);
      await owner.handle.block(bob, 'admin/banned');
      const edge = await startRelay({ peers: [relay.url] });
      await (await connect(edge)).ask({ get: { '#': `~${alice.pub}/admin/banned` }, watch: true });
      const cert = await SEA.certify('*', 'inbox', alice, null, { block: 'admin/banned' });
      expectCode(await (await connect(edge)).put(fieldAt(alice, 'inbox/a', 1, bob, cert)), code);
      expect(held(edge, alice, 'inbox/a')).to.equal(undefined);
    });
  }

  it('takes only a path that can be protected', async () => {
    const { owner } = await scene();
    for (const path of ['', '/a', 7, 'certificates', 'auth', '_', '__proto__', 'files/*'])
      expect((await failure(owner.handle.protect(path))).code).to.equal('malformed');
  });
});
