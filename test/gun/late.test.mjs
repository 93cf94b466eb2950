import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { certify, guard } from '../../dist/index.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { Gun, inMemory, NO_STORAGE, onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

const STOCK = { certify: false };

describe('guarding an instance that is running', () => {
  let alice, bob, cert;
  before(async () => {
    [alice, bob] = await pairs(2);
    cert = await certify(bob, { '*': 'inbox' }, alice);
  });
  const uncertified = (path) => fieldAt(alice, path, 'forged', bob, undefined, { extra: { '*': bob.pub } });

  for (const [name, storage] of Object.entries({ 'on disk': {}, 'in memory': NO_STORAGE })) {
    it(`keeps what is valid ${name}, drops the rest, and checks the sockets that are open`, async () => {
      const relay = await startRelay({ ...STOCK, ...storage });
      const client = await connect(relay);
      const [own, certified] = [
        fieldAt(alice, 'name', 'Alice', alice),
        fieldAt(alice, 'inbox/a', 'hi', bob, cert),
      ];
      for (const field of [own, certified, uncertified('bio')]) void client.put(field);
      await until(() => ['name', 'inbox/a', 'bio'].every((path) => inMemory(relay, alice, path)));

      expect(guard(relay.gun)).to.equal(relay.gun.certificates());
      expect(inMemory(relay, alice, 'bio')).to.equal(undefined);
      expect((await client.put(uncertified('later'))).err).to.include('[no-certificate]');
      expect((await client.put(fieldAt(alice, 'inbox/b', 'ho', bob, cert))).err).to.equal(undefined);
      await until(() => inMemory(relay, alice, 'inbox/a'));
      expect([await storedValue(relay, own), await storedValue(relay, certified)]).to.eql(['Alice', 'hi']);
      for (const path of ['bio', 'later']) expect(await stored(relay, uncertified(path))).to.equal(undefined);
    });
  }

  it('applies the blocks and protections that only its memory holds', async () => {
    const relay = await startRelay({ ...STOCK, ...NO_STORAGE });
    const client = await connect(relay);
    const [post, secret] = [
      fieldAt(alice, 'inbox/a', 'hi', bob, cert),
      fieldAt(alice, 'diary/a', 'secret', alice),
    ];
    const owner = await startPeer(undefined, alice);
    await Promise.all([owner.handle.block(bob.pub), owner.handle.protect('diary')]);
    for (const field of [post, secret]) void client.put(field);
    client.send({
      put: Object.fromEntries(Object.entries(owner.gun._.graph).filter(([soul]) => soul[0] === '~')),
    });
    await until(
      () => inMemory(relay, alice, `certificates/blocked/${bob.pub}`) && inMemory(relay, alice, 'inbox/a'),
    );
    await until(() => Object.keys(relay.gun._.graph).some((soul) => soul.includes('/protect')));

    const refused = [];
    guard(relay.gun).on('reject', ({ code }) => refused.push(code));
    expect(await client.get(secret)).to.equal(undefined);
    await until(() => refused.includes('blocked'));
    expect(inMemory(relay, alice, 'inbox/a')).to.equal(undefined);
    expect(inMemory(relay, alice, 'diary/a')).to.be.a('string');
    expect(await stored(relay, secret)).to.equal(undefined);
  });

  it("tells a client's listeners what is gone, and keeps its login and its relay", async () => {
    const relay = await startRelay(STOCK);
    const wire = await connect(relay);
    await wire.put(fieldAt(alice, 'name', 'Alice', alice));
    const peer = await startPeer(relay, bob, STOCK);
    const [bios, names] = [peer.follow(alice, 'bio'), peer.follow(alice, 'name')];
    await wire.put(uncertified('bio'));
    await until(() => bios.length && names.length);

    const handle = guard(peer.gun, { grace: 1 });
    await until(() => bios.at(-1) === null);
    expect(names).to.not.include(null);
    expect(await peer.once(alice, 'name')).to.equal('Alice');
    expect(await peer.once(alice, 'bio')).to.equal(undefined);
    expect((await peer.put(alice, 'other', 1, cert)).code).to.equal('outside-policy');
    expect(await handle.block(alice.pub)).to.include({ relayed: true });
  });

  it("proves its user on the socket that is open, and so reads the user's protected data", async () => {
    const relay = await startRelay();
    const owner = await startPeer(relay, alice);
    await owner.handle.protect('diary');
    await owner.put(alice, 'diary/a', 'secret');
    await until(() => inMemory(relay, alice, 'diary/a'));
    const peer = await startPeer(relay, alice, STOCK);
    const { wire } = peer.gun._.opt.peers[relay.url];
    guard(peer.gun);
    expect(await peer.read(alice, 'diary/a')).to.equal('secret');
    expect(peer.gun._.opt.peers[relay.url].wire).to.equal(wire);
  });

  it('refuses a field that SEA was still verifying', async () => {
    const relay = await startRelay(STOCK);
    const client = await connect(relay);
    const { verify } = Gun.SEA;
    afterTest(() => void (Gun.SEA.verify = verify));
    Gun.SEA.verify = (...given) => {
      guard(relay.gun);
      return verify(...given);
    };
    expect((await client.put(uncertified('bio'))).err).to.include('[unavailable]');
    expect(inMemory(relay, alice, 'bio')).to.equal(undefined);
  });

  it('loses no write that was waiting for the disk', async () => {
    const disk = { ...onDisk(), until: 250 };
    const relay = await startRelay({ ...STOCK, ...disk });
    const client = await connect(relay);
    const fields = ['a', 'b'].map((key) => fieldAt(alice, key, key, alice));
    const early = client.put(fields[0]);
    await until(() => inMemory(relay, alice, 'a'));
    guard(relay.gun);
    for (const { err } of await Promise.all([early, client.put(fields[1])])) expect(err).to.not.be.ok;
    const file = join(temporaryFolder(), 'copy');
    cpSync(disk.file, file, { recursive: true });
    const restarted = await startRelay({ file });
    for (const field of fields) expect(await storedValue(restarted, field)).to.equal(field.key);
  });

  it('takes options once, and only an instance', async () => {
    const { gun } = await startPeer(undefined, undefined, STOCK);
    expect(() => guard(gun, { grase: 1 })).to.throw('Did you mean "grace"?');
    expect(guard(gun.user())).to.equal(guard(gun));
    expect(() => guard(gun, { grace: 1 })).to.throw('guarded already');
    expect(() => guard(Gun)).to.throw('install(Gun)');
  });
});
