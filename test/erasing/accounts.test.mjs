// Logins and aliases once an account is erased.
import { cpSync } from 'node:fs';
import { expect } from 'chai';
import { inMemory, onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { bytesIn } from './support.mjs';

const [PASSWORD, NEW_PASSWORD] = ['the first password', 'the second password'];

/** SEA's answer to a login is a chain's state, so only its error is kept. */
const call = (peer, method, ...given) =>
  new Promise((done) => peer.gun.user()[method](...given, ({ err }) => done(err)));
const userOf = (peer) => peer.gun.user().is?.pub;

async function signUp(peer, password) {
  expect(await call(peer, 'create', 'alice', password)).to.equal(undefined);
  expect(await call(peer, 'auth', 'alice', password)).to.equal(undefined);
  await until(() => !peer.handle.pending().length);
  return { ...peer.gun.user()._.sea };
}

async function withAccount(options) {
  const relay = await startRelay();
  const way = await startProxy(relay);
  const device = await startPeer(way, undefined, options);
  return { relay, way, device, alice: await signUp(device, PASSWORD) };
}

/** A device that has logged in and out, and was away while the account was erased. */
async function withStaleDevice() {
  const { relay, device, alice } = await withAccount();
  const way = await startProxy(relay);
  const stale = await startPeer(way, undefined, onDisk());
  expect(await call(stale, 'auth', 'alice', PASSWORD)).to.equal(undefined);
  stale.gun.user().leave();
  const file = stale.gun._.opt.file;
  await until(() => holds(file, '~@alice') && holds(file, 'auth'));
  way.cut();
  await device.handle.eraseAccount();
  const restart = () => {
    const disk = onDisk();
    cpSync(file, disk.file, { recursive: true });
    return startPeer(relay, undefined, disk);
  };
  return { relay, device, alice, restart };
}

function holds(file, text) {
  try {
    return bytesIn({ file }).includes(text);
  } catch {
    // Radisk is writing.
    return false;
  }
}

async function expectErased(peer, ...given) {
  expect(await call(peer, 'auth', ...given)).to.equal(
    'This account was erased for good. Create a new one. [erased]',
  );
  expect(userOf(peer)).to.equal(undefined);
}

describe('an erased account', () => {
  it('is logged out here and on other devices, and logs in on none again', async () => {
    const { relay, device, alice } = await withAccount();
    const [byPassword, byPair] = [await startPeer(relay), await startPeer(relay)];
    await call(byPassword, 'auth', 'alice', PASSWORD);
    await call(byPair, 'auth', alice);
    const devices = [device, byPassword, byPair];
    expect(devices.map(userOf)).to.deep.equal(Array(3).fill(alice.pub));
    await device.handle.eraseAccount();
    expect(userOf(device)).to.equal(undefined);
    await until(() => !devices.some(userOf));
    for (const each of devices) await expectErased(each, alice);
    for (const each of [device, byPassword]) await expectErased(each, 'alice', PASSWORD);
  });

  it('is logged out on a device that was away, when it returns', async () => {
    const { relay, device, alice } = await withAccount();
    const way = await startProxy(relay);
    const other = await startPeer(way);
    await call(other, 'auth', alice);
    way.cut();
    await device.handle.eraseAccount();
    expect(userOf(other)).to.equal(alice.pub);
    way.heal();
    await until(() => !userOf(other));
  });

  it('refuses its pair on a new device, where its alias is unknown', async () => {
    const { relay, device, alice } = await withAccount();
    await device.handle.eraseAccount();
    await expectErased(await startPeer(relay), alice);
    await expectErased(await startPeer(relay), { pub: alice.pub }, PASSWORD);
    expect(await call(await startPeer(relay), 'create', alice)).to.include('[erased]');
    const fresh = await startPeer(relay);
    expect(await call(fresh, 'auth', 'alice', PASSWORD)).to.match(/Wrong user or password|\[erased\]/);
    expect(userOf(fresh)).to.equal(undefined);
  });

  it('refuses its pair offline after a restart', async () => {
    const disk = onDisk();
    const { way, device, alice } = await withAccount(disk);
    await device.handle.eraseAccount();
    await until(() => holds(disk.file, JSON.parse(inMemory(device, alice, 'auth'))['!']));
    way.cut();
    const later = onDisk();
    cpSync(disk.file, later.file, { recursive: true });
    await expectErased(await startPeer(way, undefined, later), alice);
  });

  it('refuses its password on a device that has the old account stored', async () => {
    const { restart, relay, alice } = await withStaleDevice();
    // A relay that still has the alias tells of its erasure at once, and the device then knows no such user.
    await until(() => !relay.graph()['~@alice']?.[`~${alice.pub}`]);
    await expectErased(await restart(), 'alice', PASSWORD);
  });

  for (const where of ['the same', 'a new', 'a stale'])
    it(`leaves its alias to a new account on ${where} device`, async () => {
      const { relay, device, alice, restart } = await withStaleDevice();
      const starts = { 'the same': () => device, 'a new': () => startPeer(relay), 'a stale': restart };
      const successor = await signUp(await starts[where](), NEW_PASSWORD);
      expect(successor.pub).not.to.equal(alice.pub);
      for (const other of [await startPeer(relay), await restart()]) {
        expect(await call(other, 'auth', 'alice', NEW_PASSWORD)).to.equal(undefined);
        expect(userOf(other)).to.equal(successor.pub);
      }
      const third = await restart();
      expect(await call(third, 'create', 'alice', NEW_PASSWORD)).to.equal('User already created!');
      expect(await call(third, 'auth', 'alice', PASSWORD)).to.equal('Wrong user or password.');
    });

  it("leaves another user's login alone", async () => {
    const { relay, alice } = await withAccount();
    const [bob] = await pairs(1);
    const device = await startPeer(relay, bob);
    await device.handle.eraseAccount({ pair: alice });
    expect(userOf(device)).to.equal(bob.pub);
    expectOk(await device.put(bob, 'note', 'still here'));
  });

  it("keeps its revocations and blocks, and its writes in others' graphs", async () => {
    const { relay, device, alice } = await withAccount();
    const [bob, carol] = await pairs(2);
    const revoked = await SEA.certify(carol.pub, 'inbox', alice);
    expectOk(await device.put(bob, 'inbox/letter', 'from Alice', await SEA.certify(alice.pub, 'inbox', bob)));
    await device.handle.revoke(revoked);
    await device.handle.block(carol);
    await device.handle.eraseAccount();
    const reader = await startPeer(relay);
    expect(await reader.handle.blocked(alice)).to.deep.equal([carol.pub]);
    expect(await reader.handle.revoked(alice)).to.have.length(1);
    expect(await reader.read(bob, 'inbox/letter')).to.equal('from Alice');
    expect(await reader.once(alice, 'alias')).to.be.oneOf([null, undefined]);
  });
});
