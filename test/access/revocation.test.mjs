import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { itInGun } from '../support/relays/kind.mjs';
import { held, inMemory, onDisk, pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, rawCertificate } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

describe('emptying a slot', () => {
  it("ends the issuer's certificates to that key, stock ones too, and nobody else's", async () => {
    const { relay, alice, bob, carol, owner } = await scene();
    const shared = await SEA.certify([bob, carol], 'inbox', alice);
    const wildcard = await SEA.certify('*', 'inbox', alice);
    expectOk(await owner.put(alice, ['certificates', bob.pub], null));
    for (const cert of [shared, rawCertificate({ c: bob.pub, w: 'inbox' }, alice)]) {
      await expectRefused(relay, fieldAt(alice, 'inbox/a', 1, bob, cert), 'revoked');
    }
    await expectAccepted(relay, fieldAt(alice, 'inbox/b', 1, carol, shared));
    await expectAccepted(relay, fieldAt(alice, 'inbox/c', 1, bob, wildcard));

    expectOk(await owner.put(alice, 'certificates/*', null));
    await expectRefused(relay, fieldAt(alice, 'inbox/d', 1, bob, wildcard), 'revoked');
  });

  it('cannot be forged, through the slot or through its lasting copy', async () => {
    const { relay, alice, bob, carol } = await scene();
    const cert = await SEA.certify([bob, carol], '*', alice);
    const slot = (value, pair, under) => fieldAt(alice, `certificates/${bob.pub}`, value, pair, under);
    const soul = `certify-ended:${alice.pub}`;
    await expectRefused(relay, slot(null, carol, cert), 'outside-policy');
    await expectRefused(relay, { ...slot(null, carol), soul }, 'bad-signature');
    await expectRefused(relay, { ...slot('a certificate', alice), soul }, 'malformed');
    await expectAccepted(relay, fieldAt(alice, 'inbox/a', 1, bob, cert));
  });
});

describe('revoke', () => {
  it('is permanent, keeps its date when repeated, and takes an id', async () => {
    const { relay, alice, bob, owner } = await scene();
    const cert = await SEA.certify(bob, 'inbox', alice);
    const { id } = await inspect(cert);
    await owner.handle.revoke(id);
    const record = held(relay, alice, `certificates/revoked/${id}`);
    expect(await (await startPeer(relay, alice)).handle.revoke(cert)).to.deep.equal({ relayed: true });
    expect(held(relay, alice, `certificates/revoked/${id}`)).to.equal(record);

    expectOk(await owner.put(alice, `certificates/revoked/${id}`, null));
    await expectRefused(relay, fieldAt(alice, 'inbox/a', 1, bob, cert), 'revoked');
  });

  it('rejects for anyone but an issuer', async () => {
    const { relay, alice, bob, writer } = await scene();
    const cert = await SEA.certify(bob, 'inbox', alice);
    expect((await failure(writer.handle.revoke(cert))).code).to.equal('wrong-authority');
    expect((await failure((await startPeer(relay)).handle.revoke(cert))).code).to.equal('not-logged-in');
    expect((await failure(writer.handle.revoke('junk'))).code).to.equal('malformed');
  });

  it('catches a write that was waiting for its date', async () => {
    const { relay, alice, bob, owner } = await scene();
    const cert = await SEA.certify(bob, 'inbox', alice);
    const ack = (await connect(relay)).put(
      fieldAt(alice, 'inbox/a', 1, bob, cert, { state: Date.now() + 1500 }),
    );
    await owner.handle.revoke(cert);
    expectCode(await ack, 'revoked');
    expect(held(relay, alice, 'inbox/a')).to.equal(undefined);
  });

  it("reaches the writer's own peer, and survives off() there", async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob, 'inbox', alice);
    expectOk(await writer.put(alice, 'inbox/a', 1, cert));
    await owner.handle.revoke(cert);
    await until(() => writer.gun._.graph[`~${alice.pub}/certificates/revoked`]);
    writer.gun.get(`~${alice.pub}/certificates/revoked`).off();
    expectCode(await writer.put(alice, 'inbox/b', 1, cert), 'revoked');
    expect([inMemory(writer, alice, 'inbox/b'), relay.rejected]).to.deep.equal([undefined, []]);
  });

  it('made offline goes out on the next connection', async () => {
    const [relay, [alice, bob]] = await Promise.all([startRelay(), pairs(2)]);
    const proxy = await startProxy(relay);
    proxy.cut();
    const cert = await SEA.certify(bob, 'inbox', alice);
    expect(await (await startPeer(proxy, alice)).handle.revoke(cert)).to.deep.equal({ relayed: false });
    proxy.heal();
    await until(() => relay.graph()[`~${alice.pub}/certificates/revoked`]);
    await expectRefused(relay, fieldAt(alice, 'inbox/a', 1, bob, cert), 'revoked');
  });
});

describe('looking records up', () => {
  it('does not start before the signatures hold', async () => {
    const { relay, alice, bob, carol } = await scene();
    const cert = await SEA.certify(bob, 'inbox', carol, null, { block: 'list' });
    expectCode(await (await connect(relay)).put(fieldAt(alice, 'inbox/a', 1, bob, cert)), 'wrong-authority');
    expect(relay.certificates.stats().watchedNodes).to.equal(0);
  });

  itInGun('fails closed when storage fails, and recovers', async () => {
    let broken = true;
    const files = new Map();
    const store = {
      get: (file, done) =>
        setTimeout(() => (broken && file === '!' ? done('EIO') : done(undefined, files.get(file)))),
      put: (file, text, done) => setTimeout(() => (files.set(file, text), done(undefined, 1))),
    };
    const [relay, [alice, bob]] = await Promise.all([startRelay({ store }), pairs(2)]);
    const field = fieldAt(alice, 'inbox/a', 1, bob, await SEA.certify(bob, 'inbox', alice));
    expectCode(await (await connect(relay)).put(field), 'unavailable');
    expect(held(relay, alice, 'inbox/a')).to.equal(undefined);
    broken = false;
    await expectAccepted(relay, field);
  });

  it('keeps `once` waiting while a slow lookup holds its answer', async () => {
    const { relay, alice, bob, writer } = await scene();
    expectOk(await writer.put(alice, 'a', 'hi', await SEA.certify(bob, 'a', alice)));
    const silent = await startProxy(relay, { delay: 60_000 });
    const reader = await startPeer(relay, undefined, { ...onDisk(), peers: [relay.url, silent.url] });
    expect(await reader.once(alice, 'a')).to.equal('hi');
  });
});

describe('publish and find', () => {
  it("finds what verifies in each of the reference's places, newest first", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const issue = (who, policy, options, by = alice) => SEA.certify(who, policy, by, null, options);
    const [slot, listed, registered, wildcard] = [
      await issue(bob, 'a'),
      await issue([carol, bob], 'b'),
      await issue(bob, { read: 'c' }),
      await issue('*', 'd'),
    ];
    const revoked = await issue(bob, 'e');
    await owner.handle.publish(slot);
    await owner.handle.publish(wildcard);
    await owner.handle.revoke(revoked);
    const useless = [
      revoked,
      await issue(bob, 'f', { expiry: 5 }),
      await issue(carol, 'g'),
      await issue(bob, 'h', {}, bob),
      'junk',
    ];
    for (const cert of [listed, ...useless]) expectOk(await owner.set(alice, 'certificates', cert));
    const registry = owner.gun.get('certificates').get(alice.pub);
    await new Promise((done) => void registry.put({ [bob.pub]: registered, '*': useless[3] }, done));

    expect(await writer.handle.find(alice)).to.deep.equal([wildcard, registered, listed, slot]);
    expect(await (await startPeer(relay)).handle.find(alice.pub, bob.pub, 'b/x')).to.deep.equal([listed]);
    expect(await writer.once(alice, ['certificates', bob.pub])).to.equal(slot);
    expect(await writer.handle.find(carol)).to.deep.equal([]);
  });

  it('finds a certificate that a delegate published', async () => {
    const { alice, bob, carol, owner, writer } = await scene();
    const bound = await SEA.certify(carol, 'a', bob, null, { parent: await SEA.certify(bob, 'a', alice) });
    await writer.handle.publish(bound);
    expect(await owner.handle.find(alice, carol, { issuer: bob })).to.deep.equal([bound]);
    expect((await failure(owner.handle.publish(bound))).code).to.equal('wrong-authority');
  });
});
