import { expect } from 'chai';
import { itInGun } from '../support/relays/kind.mjs';
import { inMemory, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { past, until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice, bob] = await pairs(2);
const HOUR_AGO = Date.now() - 3_600_000;
const expired = await SEA.certify(bob, 'inbox', alice, null, { expiry: HOUR_AGO });
const backdated = fieldAt(alice, 'inbox/a', 'BACKDATED', bob, expired, { state: HOUR_AGO - 1 });

describe('expiry', () => {
  it('refuses a backdated write', async () => {
    const { err } = await expectRefused(await startRelay(), backdated, 'expired');
    expect(err).to.match(/^Certificate expired\./);
  });

  it('refuses a backdated write that is dressed as the answer to a read', async () => {
    const relay = await startRelay();
    await connect(
      relay,
      (message, self) => message.get && self.send({ '@': message['#'], put: graphOf([backdated]) }),
    );
    const reader = await connect(relay);
    await reader.get(backdated);
    await until(() => relay.rejected.some(({ code }) => code === 'expired'));
    expect(await reader.get(backdated)).to.equal(undefined);
    expect(reader.saw('BACKDATED')).to.equal(false);
  });

  it('gives grace to a write that was made in time, and to none made later', async () => {
    const expiry = Date.now() - 5000;
    const cert = await SEA.certify(bob, 'inbox', alice, null, { expiry });
    const inTime = fieldAt(alice, 'inbox/a', 'x', bob, cert, { state: expiry - 1 });
    const relay = await startRelay();
    await expectAccepted(relay, inTime);
    await expectRefused(relay, fieldAt(alice, 'inbox/b', 'x', bob, cert, { state: expiry + 1 }), 'expired');
    await expectRefused(await startRelay({ certify: { grace: 1000 } }), inTime, 'expired');
  });

  it('holds for a dated rule, and for a way link', async () => {
    const relay = await startRelay();
    const dated = await SEA.certify(bob, { '*': 'inbox', '<': HOUR_AGO }, alice);
    await expectRefused(relay, fieldAt(alice, 'inbox/a', 'x', bob, dated, { state: 5 }), 'outside-policy');
    await expectRefused(
      relay,
      fieldAt(alice, 'inbox', { '#': `~${alice.pub}/inbox` }, bob, expired, { state: 1 }),
      'expired',
    );
  });

  it('refuses a write dated before notBefore', async () => {
    const cert = await SEA.certify(bob, 'inbox', alice, null, { notBefore: HOUR_AGO });
    await expectRefused(
      await startRelay(),
      fieldAt(alice, 'inbox/a', 'x', bob, cert, { state: 5 }),
      'not-yet-valid',
    );
  });

  it("lets clients re-seed a relay with history: 'any', at the signed date", async () => {
    const relay = await startRelay({ certify: { history: 'any' } });
    await expectAccepted(relay, backdated);
    await expectRefused(relay, fieldAt(alice, 'inbox/b', 'x', bob, expired), 'expired');
  });

  it('gives a late reader what was written in time, with its way links', async () => {
    const relay = await startRelay();
    const [writer, expiry] = [await startPeer(relay, bob), Date.now() + 2500];
    const cert = await SEA.certify(bob, 'a/b/c', alice, null, { notBefore: HOUR_AGO, expiry });
    expectOk(await writer.put(alice, 'a/b/c', 'in time', cert));
    await past(expiry);
    expectCode(await writer.put(alice, 'a/b/c', 'late', cert), 'expired');
    expect(
      await (await startPeer(relay, undefined, { certify: { grace: 0 } })).once(alice, 'a/b/c'),
    ).to.equal('in time');
  });
});

describe('trust', () => {
  it('takes history from a peer that local code named later', async () => {
    const source = await startRelay({ certify: { history: 'any' } });
    await expectAccepted(source, backdated);
    const reader = await startPeer();
    reader.gun.opt({ peers: [source.url] });
    await until(() => reader.handle.stats().trustedConnections);
    reader.gun
      .get(backdated.soul)
      .get('a')
      .on(() => {});
    await until(() => inMemory(reader, alice, 'inbox/a'));
  });

  it('does not trust a URL that a client made the relay dial', async () => {
    const [source, relay] = [
      await startRelay({ certify: { history: 'any' } }),
      await startRelay({ certify: { dialOnRequest: true } }),
    ];
    await expectAccepted(source, backdated);
    const client = await connect(relay);
    client.send({ dam: 'opt', opt: { peers: source.url } });
    await until(() => relay.certificates.stats().connections === 2);
    await client.get(backdated);
    await until(() => relay.rejected.some(({ code }) => code === 'expired'));
    expect(await stored(relay, backdated)).to.equal(undefined);
  });

  it('dials a trusted relay again, even after a client has named its URL', async () => {
    const proxy = await startProxy(await startRelay());
    const relay = await startRelay({ peers: [proxy.url] });
    const trusted = () => relay.certificates.stats().trustedConnections;
    await until(trusted);
    const client = await connect(relay);
    client.send({ dam: 'opt', opt: { peers: proxy.url } });
    await client.get(backdated);
    expect(relay.certificates.stats().connections).to.equal(2);
    proxy.cut();
    await until(() => !trusted());
    proxy.heal();
    await until(trusted);
  });

  itInGun("does not hand a trusted relay's place to a client that claims its pid", async () => {
    const upstream = await startRelay({ pid: 'a' });
    const relay = await startRelay({ pid: 'z', peers: [upstream.url] });
    await until(() => relay.gun._.axe.up.a);
    const client = await connect(relay);
    client.send({ dam: '?', pid: 'a' });
    expectCode(await client.put(backdated), 'expired');
    expect(relay.certificates.stats().trustedConnections).to.equal(1);
  });
});
