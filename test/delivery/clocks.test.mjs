// Clients and relays whose clocks are wrong. Each relay is a process of its own, and this process's clock is the device's.
import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { afterTest } from '../support/cleanup.mjs';
import { Gun, onDisk, pairs, place, SEA, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, storedValue } from '../support/wire.mjs';
import { afterCrash, CONFIRM, cutWayTo, put } from './support.mjs';

const DAY = 86_400_000;
const NEAR = 20_000;

/** GUN's clock is the one that the plugin reads. `Date.now()` stays true. */
function setDeviceClock(error) {
  Gun.state.drift = error;
  afterTest(() => void (Gun.state.drift = 0));
}

describe('clocks', () => {
  let relay, alice, bob;
  beforeEach(async () => ([relay, [alice, bob]] = await Promise.all([relayProcess(), pairs(2)])));

  const dateAt = ({ gun }, path) => {
    const [soul, key] = place(alice, path);
    return gun._.graph[soul]._['>'][key];
  };
  const onRelay = (path) => {
    const [soul, key] = place(alice, path);
    return storedValue(relay, { soul, key });
  };

  for (const [name, error] of Object.entries({ fast: 400 * DAY, slow: -400 * DAY })) {
    it(`dates and judges by the relay on a device that is ${name}`, async () => {
      const wire = await connect(relay);
      const keys = Array.from({ length: 30 }, (_, n) => `k${n}`);
      expectOk(await wire.put(...keys.map((key) => fieldAt(alice, `old/${key}`, key, alice))));
      expectOk(await wire.put({ soul: 'board', key: 'a', value: 'public', state: Date.now() }));
      setDeviceClock(error);
      const [owner, writer] = [await startPeer(relay, alice), await startPeer(relay, bob)];
      const cert = await SEA.certify(bob, 'doc', alice, null, { expiry: Date.now() + DAY });
      expect((await inspect(cert)).issuedAt).to.be.closeTo(Date.now(), NEAR);
      expectOk(await writer.put(alice, 'doc/text', 'by Bob', cert));
      expect(dateAt(writer, 'doc/text')).to.be.closeTo(Date.now(), NEAR);
      expect(Gun.state()).to.be.closeTo(Date.now() + error, NEAR);

      const seen = new Set();
      writer.gun
        .get(`~${alice.pub}/old`)
        .map()
        .on((value) => seen.add(value));
      writer.gun
        .get('board')
        .get('a')
        .on((value) => seen.add(value));
      await until(() => seen.size === keys.length + 1);
      expect(await owner.handle.revoke(cert)).to.deep.equal({ relayed: true });
      expectCode(await wire.put(fieldAt(alice, 'doc/late', 'x', bob, cert)), 'revoked');
      expect(await (await startPeer(relay)).read(alice, 'doc/text')).to.equal('by Bob');
    });

    it(`dates anew what a ${name} device wrote before it met a relay`, async () => {
      expectOk(await (await connect(relay)).put(fieldAt(alice, 'doc/other', 'x', alice)));
      setDeviceClock(error);
      const way = await cutWayTo(relay);
      const writer = await startPeer(way, bob, onDisk());
      const cert = await SEA.certify(bob, 'doc', alice);
      for (const text of ['first', 'second']) expectOk(await writer.put(alice, 'doc/text', text, cert));
      expectOk(await put(writer.gun.get('board').get('a'), 'public'));
      way.heal();
      await until(() => !writer.handle.pending().length);
      expect(dateAt(writer, 'doc/text')).to.be.closeTo(Date.now(), NEAR);
      expect(writer.gun._.graph.board._['>'].a).to.be.closeTo(Date.now(), NEAR);
      expect([writer.rejected, await onRelay('doc/text')]).to.deep.equal([[], 'second']);
      expectOk(await put(writer.at(alice, 'doc/text'), 'third', { cert, ...CONFIRM }));
      expect([await writer.once(alice, 'doc/text'), await onRelay('doc/text')]).to.deep.equal([
        'third',
        'third',
      ]);
    });

    it(`remembers that the device is ${name}, and notices offline when it is corrected`, async () => {
      setDeviceClock(error);
      const disk = onDisk();
      const first = await startPeer(relay, alice, disk);
      expectOk(await put(first.at(alice, 'a'), 'online', CONFIRM));
      await until(
        async () => await (await startPeer(undefined, undefined, afterCrash(disk))).once(alice, 'a'),
      );
      const writer = await startPeer(await cutWayTo(relay), alice, afterCrash(disk));
      expectOk(await writer.put(alice, 'b', 'offline'));
      setDeviceClock(0);
      expectOk(await writer.put(alice, 'c', 'corrected'));
      for (const key of ['b', 'c']) expect(dateAt(writer, key)).to.be.closeTo(Date.now(), NEAR);
    });
  }

  it('reports a put dated far ahead that nobody is logged in to sign again', async () => {
    setDeviceClock(DAY);
    const disk = onDisk();
    expectOk(await (await startPeer(await cutWayTo(relay), alice, disk)).put(alice, 'a', 'ahead'));
    const restarted = await startPeer(relay, undefined, afterCrash(disk));
    const { code, fields } = await until(() => restarted.rejected.find((event) => event.fields));
    expect([code, fields[0].value, await onRelay('a')]).to.deep.equal(['future-dated', 'ahead', undefined]);
  });

  it("dates a slow device's revocation anew at the next login, although it has gone out", async () => {
    const wire = await connect(relay);
    const cert = await SEA.certify(bob, 'doc', alice);
    expectOk(await wire.put(fieldAt(alice, 'doc/text', 'honest', bob, cert, { state: Date.now() - NEAR })));
    setDeviceClock(-DAY);
    const disk = onDisk();
    await (await startPeer(await cutWayTo(relay), alice, disk)).handle.revoke(cert);
    const restarted = await startPeer(relay, undefined, afterCrash(disk));
    await until(async () => (await onRelay('doc/text')) === undefined);
    // The relay answers in order, so the revocation has been acknowledged by now.
    expectOk(await put(restarted.gun.get('board').get('a'), 1, CONFIRM));

    restarted.gun.user().auth(alice);
    await until(async () => (await onRelay('doc/text')) === 'honest');
    await until(() => !restarted.handle.pending().length);
    expectCode(await wire.put(fieldAt(alice, 'doc/late', 'x', bob, cert)), 'revoked');
  });

  it('keeps what a relay took while it was fast, and lets it be replaced', async () => {
    await relay.call('setClock', 400 * DAY);
    const writer = await startPeer(relay, alice);
    expectOk(await put(writer.at(alice, 'doc/text'), 'ahead', CONFIRM));
    await relay.restart();
    expect(await onRelay('doc/text')).to.equal('ahead');
    await until(async () => {
      await put(writer.at(alice, `probe${Math.random()}`), 1, CONFIRM);
      return Math.abs((await inspect(await SEA.certify(bob, 'doc', alice))).issuedAt - Date.now()) < NEAR;
    });

    const acks = await Promise.all(
      ['z', 'last'].map((text) => put(writer.at(alice, 'doc/text'), text, CONFIRM)),
    );
    acks.forEach((ack) => expectOk(ack));
    expect([await writer.once(alice, 'doc/text'), await onRelay('doc/text')]).to.deep.equal(['last', 'last']);
    await relay.restart();
    expect(await onRelay('doc/text')).to.equal('last');
  });

  it("follows a change of the device's clock, and of the relay's, while connected", async () => {
    const writer = await startPeer(relay, alice, onDisk());
    for (const [device, there] of [
      [DAY, 0],
      [-DAY, 0],
      [-DAY, -3 * DAY],
      [0, DAY],
    ]) {
      setDeviceClock(device);
      await relay.call('setClock', there);
      const key = `k${device}${there}`;
      // The relay notices its own change when it next looks at its clock.
      expectOk(await put(writer.at(alice, `${key}-first`), 1, CONFIRM));
      expectOk(await put(writer.at(alice, key), 1, CONFIRM));
      expect(dateAt(writer, key)).to.be.closeTo(Date.now() + there, NEAR);
    }
  });

  it('follows the median of relays that disagree, and leaves other instances alone', async () => {
    const [second, wrong] = await Promise.all([relayProcess(), relayProcess()]);
    await wrong.call('setClock', 5 * DAY);
    const misled = await startPeer(wrong, alice);
    const ways = await Promise.all([wrong, relay, second].map((target) => startProxy(target)));
    const writer = await startPeer(relay, alice, { peers: ways.map(({ url }) => url) });
    await until(() => writer.handle.stats().trustedConnections === 3);
    expectOk(await misled.put(alice, 'a', 1));
    expectOk(await writer.put(alice, 'b', 1));
    expect(dateAt(misled, 'a')).to.be.closeTo(Date.now() + 5 * DAY, NEAR);
    expect(dateAt(writer, 'b')).to.be.closeTo(Date.now(), NEAR);
  });

  it('dates a record after the one that it replaces', async () => {
    const [path, ahead] = [`certificates/blocked/${bob.pub}`, Date.now() + 1500];
    const owner = await startPeer(undefined, alice, onDisk());
    setDeviceClock(ahead - Date.now());
    await owner.handle.block(bob);
    const blockedAt = dateAt(owner, path);
    setDeviceClock(1000);
    await owner.handle.unblock(bob);
    expect(dateAt(owner, path)).to.be.above(blockedAt);
    expect(owner.handle.pending().at(-1)).to.include({ key: bob.pub, value: false });
  });
});
