import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { held, inMemory, pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure, past, until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

const forMembers = (alice, policy = 'chat', options) =>
  SEA.certify({ group: 'members' }, policy, alice, null, options);
const codeOf = async (work) => (await failure(work)).code;
const soon = () => ({ expiry: Date.now() + 600_000 });
const valueIn = (peer, owner, path) => JSON.parse(inMemory(peer, owner, path) ?? '{}')[':'];

describe('a group', () => {
  it('admits a key from its addition to its removal, keeps what it wrote, and admits it again', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await forMembers(alice);
    expectCode(await writer.put(alice, 'chat/a', 1, cert), 'not-certificant');
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, bob, cert), 'not-certificant');

    expect(await owner.handle.add(bob, 'members')).to.deep.equal({ relayed: true });
    await until(() => valueIn(writer, alice, `members/${bob.pub}`));
    expectOk(await writer.put(alice, 'chat/a', 1, cert));
    expect(await writer.handle.members('members', alice)).to.deep.equal([bob.pub]);

    await owner.handle.remove(bob, 'members');
    await expectRefused(relay, fieldAt(alice, 'chat/b', 2, bob, cert, { state: 5 }), 'revoked');
    const late = await startPeer(relay);
    expect(await late.read(alice, 'chat/a')).to.equal(1);
    expect(await late.handle.members('members', alice)).to.deep.equal([]);
    expect(await late.handle.removed('members', alice)).to.deep.equal([bob.pub]);

    await owner.handle.add(bob, 'members');
    await expectAccepted(relay, fieldAt(alice, 'chat/b', 2, bob, cert));
  });

  it('withdraws a write that raced its removal, and brings it back with the key', async () => {
    const { relay, alice, bob, owner } = await scene();
    const [cert, wire, reader] = [await forMembers(alice), await connect(relay), await startPeer(relay)];
    const entry = (value, ago) =>
      fieldAt(alice, `members/${bob.pub}`, value, alice, undefined, { state: Date.now() - ago });
    expectOk(await wire.put(entry(true, 9000)));
    expectOk(await owner.put(alice, 'chat/a', 'before'));
    const [seen, withdrawn] = [reader.follow(alice, 'chat/a'), []];
    reader.handle.on('withdraw', ({ code }) => withdrawn.push(code));
    await until(() => seen.length);
    const raced = fieldAt(alice, 'chat/a', 'raced', bob, cert, { state: Date.now() });
    expectOk(await wire.put(raced));
    await until(() => seen.at(-1) === 'raced');

    expectOk(await wire.put(entry(false, 5000)));
    await until(() => seen.at(-1) === 'before');
    expect(withdrawn).to.deep.equal(['revoked']);
    expect(await storedValue(relay, raced)).to.equal('before');

    await owner.handle.add(bob, 'members');
    await until(() => seen.at(-1) === 'raced');
    await until(async () => (await storedValue(relay, raced)) === 'raced');
  });

  it("voids a blocked moderator's additions and keeps their removals, live", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const [[dave], cert] = [await pairs(1), await forMembers(alice)];
    const moderator = { owner: alice, cert: await SEA.certify({ group: 'staff/mods' }, 'members', alice) };
    await owner.handle.add(bob, 'staff/mods');
    await owner.handle.add(dave, 'members');
    await writer.handle.add(carol, 'members', moderator);
    await writer.handle.remove(dave, 'members', moderator);
    const reader = await startPeer(relay);
    expectOk(await (await startPeer(relay, carol)).put(alice, 'chat/a', 'hi', cert));
    const seen = reader.follow(alice, 'chat/a');
    await until(() => seen.at(-1) === 'hi');

    await owner.handle.block(bob);
    await until(() => seen.at(-1) === null);
    await expectRefused(relay, fieldAt(alice, 'chat/b', 1, carol, cert), 'not-certificant');
    await expectRefused(relay, fieldAt(alice, 'chat/b', 1, dave, cert), 'revoked');
    await owner.handle.unblock(bob);
    await until(() => seen.at(-1) === 'hi');
  });

  for (const first of ['the list', 'the certificate']) {
    it(`judges the same after kill -9, having met ${first} first`, async () => {
      const [relay, [alice, bob, carol, dave, erin, mod]] = [await relayProcess(), await pairs(6)];
      const cert = await forMembers(alice);
      const moderator = await SEA.certify({ group: 'mods' }, 'members', alice);
      const wire = await connect(relay);
      const entry = (who, value, by) =>
        fieldAt(alice, `members/${who.pub}`, value, by, by === alice ? undefined : moderator);
      for (const key of [bob, mod]) expectOk(await wire.put(fieldAt(alice, `mods/${key.pub}`, true, alice)));
      expectOk(await wire.put(entry(dave, true, alice)));
      await past(Date.now());
      for (const each of [entry(carol, true, bob), entry(dave, false, bob), entry(erin, true, mod)])
        expectOk(await wire.put(each));
      expectOk(await wire.put(fieldAt(alice, `certificates/blocked/${bob.pub}`, true, alice)));

      await relay.restart();
      if (first === 'the list')
        for (const who of [carol, dave, erin]) await stored(relay, entry(who, true, bob));
      await expectRefused(relay, fieldAt(alice, 'chat/a', 1, dave, cert), 'revoked');
      await expectRefused(relay, fieldAt(alice, 'chat/a', 1, carol, cert), 'not-certificant');
      await expectAccepted(relay, fieldAt(alice, 'chat/a', 1, erin, cert));
      const reader = await startPeer(relay);
      expect(await reader.handle.members('members', alice)).to.deep.equal([erin.pub]);
    });
  }

  it("is not turned into a blocklist, nor a blocklist into a group, by another's certificate", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const open = await SEA.certify('*', 'chat', alice, null, { block: 'banned' });
    await writer.handle.block(carol, {
      owner: alice,
      list: 'banned',
      cert: await SEA.certify(bob, 'banned', alice),
    });
    await owner.handle.block(bob);
    const link = await SEA.certify({ group: 'banned' }, 'chat', carol, null, { parent: open });
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, carol, link), 'blocked');
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, carol, open), 'blocked');
  });

  it('keeps no reader from the writes of a member whom a moderator added, in a protected list', async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    for (const path of ['members', 'mods']) await owner.handle.protect(path);
    await owner.handle.add(bob, 'mods');
    await writer.handle.add(carol, 'members', {
      owner: alice,
      cert: await SEA.certify({ group: 'mods' }, 'members', alice),
    });
    expectOk(await (await startPeer(relay, carol)).put(alice, 'chat/a', 'hi', await forMembers(alice)));
    const seen = (await startPeer(relay)).follow(alice, 'chat/a');
    await until(() => seen.at(-1) === 'hi');
    await owner.handle.block(bob);
    await until(() => seen.at(-1) === null);
  });

  it('has its entries flow to a relay that this one dials, and serves a member there', async () => {
    const [alice, bob, identity] = await pairs(3);
    const far = await startRelay({ certify: { trust: [identity.pub] } });
    const near = await startRelay({ peers: [far.url], certify: { identity } });
    const [{ handle }, cert] = [await startPeer(near, alice), await forMembers(alice)];
    await handle.add(bob, 'members');
    await until(() => held(far, alice, `members/${bob.pub}`));
    await expectAccepted(far, fieldAt(alice, 'chat/a', 1, bob, cert));
    await handle.remove(bob, 'members');
    await until(() => held(far, alice, `members/${bob.pub}`).includes('":":false'));
    await expectRefused(far, fieldAt(alice, 'chat/b', 1, bob, cert), 'revoked');
  });

  it('holds at every link, and lets no holder change their own entry', async () => {
    const { relay, alice, bob, carol, owner } = await scene();
    const parent = await SEA.certify(
      { group: 'members' },
      ['chat', { '#': 'members', fields: { '*': { type: 'boolean' } } }],
      alice,
    );
    const cert = await SEA.certify(carol, 'chat', bob, null, { parent });
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, carol, cert), 'not-certificant');
    await owner.handle.add(bob, 'members');
    await expectAccepted(relay, fieldAt(alice, 'chat/a', 1, carol, cert));
    await expectRefused(relay, fieldAt(alice, `members/${bob.pub}`, true, bob, parent), 'outside-policy');
    await owner.handle.remove(bob, 'members');
    await expectRefused(relay, fieldAt(alice, 'chat/b', 1, carol, cert), 'revoked');
  });

  it("follows the owner's pointer, and nobody else's", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const cert = await forMembers(alice);
    expectOk(await writer.put(alice, `mine/${bob.pub}`, true, await SEA.certify(bob, 'mine', alice)));
    const pointer = (soul, by, right) =>
      fieldAt(alice, 'members', { '#': `~${alice.pub}/${soul}` }, by, right);
    await expectAccepted(relay, pointer('mine', bob, await SEA.certify(bob, { '=': 'members' }, alice)));
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, bob, cert), 'not-certificant');
    await expectAccepted(relay, pointer('team', alice));
    await owner.handle.add(carol, 'members');
    expect(held(relay, alice, `team/${carol.pub}`)).to.be.a('string');
    await expectAccepted(relay, fieldAt(alice, 'chat/a', 1, carol, cert));
  });

  it('gives and ends the right to read, on a closed relay and in a protected graph', async () => {
    const [alice, bob, carol] = await pairs(3);
    const relay = await startRelay({ certify: { owners: [alice.pub], public: false } });
    const [owner, reader, stranger] = await Promise.all(
      [alice, bob, carol].map((pair) => startPeer(relay, pair)),
    );
    await owner.handle.protect('*');
    await owner.handle.publish(await forMembers(alice, { read: 'files' }));
    expectOk(await owner.put(alice, 'files/a', 'one'));
    await reader.handle.join(await owner.handle.invite('members', soon()));
    const [cert] = await reader.handle.find(alice);
    await reader.handle.present(cert, alice);
    const seen = reader.follow(alice, 'files/a');
    await until(() => seen.includes('one'));
    expect(await codeOf(stranger.handle.present(cert, alice))).to.equal('not-certificant');

    await owner.handle.remove(bob, 'members');
    expectOk(await owner.put(alice, 'files/a', 'two'));
    await until(() => reader.rejected.some(({ action, code }) => action === 'read' && code === 'revoked'));
    expect(seen).to.not.include('two');
  });

  it('is listed whole for a reader who asked before they had the right to', async () => {
    const { alice, bob, carol, owner, writer: reader } = await scene();
    await owner.handle.protect('members');
    await owner.handle.add(carol, 'members');
    expect(await reader.handle.members('members', alice)).to.deep.equal([]);
    await reader.handle.present(await SEA.certify(bob, { read: 'members' }, alice), alice);
    expect(await reader.handle.members('members', alice)).to.deep.equal([carol.pub]);
  });

  it("stays unreadable in a protected path that only a delegate's link names", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    await owner.handle.protect('secret');
    await owner.handle.add(carol, 'secret');
    const cert = await SEA.certify({ group: 'secret' }, 'chat', bob, null, {
      parent: await SEA.certify(bob, 'chat', alice),
    });
    await expectAccepted(relay, fieldAt(alice, 'chat/a', 1, carol, cert));
    expect(await writer.handle.members('secret', alice)).to.deep.equal([]);
  });
});

describe('an invitation', () => {
  it('works without its issuer, and its memberships outlast its revocation', async () => {
    const { relay, alice, bob, carol, writer } = await scene();
    const desk = (await startPeer(relay)).handle;
    await desk.publish(await forMembers(alice), { pair: alice });
    const token = await desk.invite('members', { ...soon(), pair: alice });
    expect(encodeURIComponent(token)).to.equal(token);
    expect(await writer.handle.find(alice)).to.deep.equal([]);
    expect(await writer.handle.join(token)).to.deep.equal({ owner: alice.pub, group: 'members' });
    const [cert] = await writer.handle.find(alice);

    await desk.revoke(token, { pair: alice });
    expect((await desk.revoked(alice))[0].id).to.equal((await inspect(token)).id);
    const late = await startPeer(relay, carol);
    expect(await codeOf(late.handle.join(token))).to.equal('revoked');
    expect(held(relay, alice, `members/${carol.pub}`)).to.equal(undefined);
    expectOk(await writer.put(alice, 'chat/a', 1, cert));
    expect(await late.handle.members('members', alice)).to.deep.equal([bob.pub]);
  });

  it('is published without its secret, and can be revoked from the list', async () => {
    const { relay, alice, owner, writer } = await scene();
    const token = await owner.handle.invite('members', soon());
    await owner.handle.publish(token);
    const [listed] = await writer.handle.list(alice);
    expect(listed).to.include({ id: (await inspect(token)).id, status: 'active' });
    const [, priv] = JSON.parse(Buffer.from(token.slice(8), 'base64url'));
    expect(JSON.stringify(relay.graph())).to.not.include(priv).and.not.include(token);
    expect(await codeOf(writer.handle.join(listed.cert))).to.equal('malformed');

    await owner.handle.revoke(listed.cert);
    await until(async () => (await writer.handle.list(alice))[0].status === 'revoked');
    expect(await codeOf(writer.handle.join(token))).to.equal('revoked');
  });

  it('refuses a damaged or expired token, and never quotes it', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const token = await owner.handle.invite('members', soon());
    const changed = (at) => token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1);
    for (const bad of [
      undefined,
      '',
      token.slice(0, -20),
      ...[20, 150, 300, token.length - 30].map(changed),
    ]) {
      const { code, message } = await failure(writer.handle.join(bad));
      expect([code, message]).to.deep.equal([
        'malformed',
        'The invitation is damaged. Copy all of it, or ask for a new one. [malformed]',
      ]);
    }
    const expiry = Date.now() + 300;
    const brief = await owner.handle.invite('members', { expiry });
    await past(expiry + 1000);
    expect(await codeOf(writer.handle.join(brief))).to.equal('expired');
    expect(await codeOf(owner.handle.invite('members', {}))).to.equal('malformed');
    expect(held(relay, alice, `members/${bob.pub}`)).to.equal(undefined);
  });

  it('adds keys and does nothing else, and brings back no removed or blocked key', async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const token = await owner.handle.invite('members', soon());
    const [, priv, cert] = JSON.parse(Buffer.from(token.slice(8), 'base64url'));
    const holder = { pub: cert.m.c, priv };
    const under = (path, value, state = cert.m.i) => fieldAt(alice, path, value, holder, cert, { state });
    const entry = `members/${bob.pub}`;
    for (const field of [
      under(entry, false),
      under(entry, null),
      under(entry, 1),
      under('members/name', true),
      under('members', null),
      under(`mods/${bob.pub}`, true),
      under(entry, true, cert.m.i + 0.5),
    ])
      await expectRefused(relay, field, 'outside-policy');
    expect(await codeOf(SEA.certify(bob, '*', holder, null, { parent: cert }))).to.equal('bad-chain');

    await writer.handle.join(token);
    await owner.handle.remove(bob, 'members');
    await until(() => valueIn(writer, alice, entry) === false);
    expect(await codeOf(writer.handle.join(token))).to.equal('revoked');
    await (await connect(relay)).put(under(entry, true));
    await expectRefused(relay, fieldAt(alice, 'chat/a', 1, bob, await forMembers(alice)), 'revoked');

    await owner.handle.block(carol);
    expect(await codeOf(writer.handle.join(token, { pair: carol }))).to.equal('blocked');
    await expectRefused(relay, under(`members/${carol.pub}`, true), 'blocked');
  });

  it("can be a moderator's, for as long as they may add keys", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const [dave] = await pairs(1);
    const moderator = {
      ...soon(),
      owner: alice,
      cert: await SEA.certify({ group: 'mods' }, 'members', alice),
    };
    await owner.handle.add(bob, 'mods');
    expect(await codeOf(writer.handle.invite('mods', moderator))).to.equal('outside-policy');
    const token = await writer.handle.invite('members', moderator);
    await (await startPeer(relay, carol)).handle.join(token);
    await owner.handle.remove(bob, 'mods');
    const late = await startPeer(relay, dave);
    expect(await codeOf(late.handle.join(token))).to.equal('revoked');
    expect(await late.handle.members('members', alice)).to.deep.equal([carol.pub]);
  });
});

describe('the list of certificates', () => {
  it('hides no earlier one, and keeps the newest that stock peers can use in the slot', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const issue = (policy, options) => SEA.certify(bob, policy, alice, null, options);
    const certs = [
      await issue('a'),
      await issue('b'),
      await issue('c', { notBefore: Date.now() + 1e6 }),
      await issue({ '#': 'd', frozen: true }),
    ];
    expectOk(await owner.put(alice, `certificates/${bob.pub}`, certs[0]));
    for (const cert of certs.slice(1)) await owner.handle.publish(cert);
    await owner.handle.revoke(certs[1]);
    expect(await writer.handle.find(alice)).to.deep.equal([certs[3], certs[0]]);
    const listed = (await writer.handle.list(alice)).reverse();
    expect(listed.map(({ cert }) => cert)).to.deep.equal(certs);
    expect(listed.map(({ status }) => status)).to.deep.equal([
      'active',
      'revoked',
      'not-yet-valid',
      'active',
    ]);
    expect(await storedValue(relay, { soul: `~${alice.pub}/certificates`, key: bob.pub })).to.equal(certs[2]);
  });
});
