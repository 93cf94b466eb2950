// A lookup that is refused or late has no answer yet, and what follows a record on a connection waits for it.
import { expect } from 'chai';
import { held, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt, graphOf, keyPair } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove } from '../support/wire.mjs';

const forMembers = (owner, policy) => SEA.certify({ group: 'members' }, policy, owner);
const entry = (owner, { pub }, isMember) => fieldAt(owner, `members/${pub}`, isMember, owner);

describe('a lookup that has no answer yet', () => {
  it("hides no member's post behind a read rate", async () => {
    const relay = await startRelay({ certify: { rateLimit: { reads: 20 } } });
    const [alice, ...members] = Array.from({ length: 31 }, keyPair);
    const [cert, wire] = [await forMembers(alice, 'posts'), await connect(relay)];
    expectOk(await wire.put(...members.map((member) => entry(alice, member, true))));
    for (const [at, member] of members.entries())
      expectOk(
        await wire.put(
          fieldAt(alice, `posts/${at}`, { '#': `~${alice.pub}/posts/${at}` }, alice),
          fieldAt(alice, `posts/${at}/text`, `post ${at}`, member, cert),
        ),
      );
    const [reader, seen] = [await startPeer(relay), new Set()];
    reader.gun
      .get(`~${alice.pub}/posts`)
      .map()
      .get('text')
      .on((text) => seen.add(text));
    await until(() => seen.size === members.length, 'every post', 25_000);
    expect(reader.rejected.filter(({ action }) => action === 'write')).to.deep.equal([]);
  });

  it("neither refuses a member's own put nor empties the list of members while the relay is slow", async () => {
    const { relay, alice, bob, owner } = await scene();
    await owner.handle.add(bob, 'members');
    const proxy = await startProxy(relay, { delay: 150 });
    const member = await startPeer(proxy, bob, { certify: { lookupTimeout: 50 } });
    expectOk(await member.put(bob, 'name', 'Bob'));
    expectOk(await member.put(alice, 'posts', 'hello', await forMembers(alice, 'posts')));
    expect(await member.handle.members('members', alice)).to.deep.equal([bob.pub]);
  });

  it("does not take a relay for a stock one between GUN's greeting and the relay's terms", async () => {
    const { relay, alice, bob, owner } = await scene();
    await owner.handle.add(bob, 'members');
    const proxy = await startProxy(relay, { delay: (data) => (data.includes('"terms"') ? 400 : 0) });
    const member = await startPeer(proxy, bob, { certify: { lookupTimeout: 100 } });
    expect(await member.handle.members('members', alice)).to.deep.equal([bob.pub]);
  });

  it("leaves no subscriber without a field that a client's answer has brought", async () => {
    const { relay, alice } = await scene();
    const field = fieldAt(alice, 'late/text', 'hello', alice);
    const subscriber = await connect(relay);
    await subscriber.get(field);
    await connect(relay, (message, holder) => {
      if (message['#'] === 'another-read') holder.send({ '@': message['#'], put: graphOf([field]) });
    });
    (await connect(relay)).send({ '#': 'another-read', get: { '#': field.soul, '.': field.key } });
    await subscriber.next((message) => message.put?.[field.soul]?.text === field.value);
  });

  it('leaves no owner without their own protected data because the proof came too fast', async () => {
    const relay = await startRelay({ certify: { rateLimit: { reads: { rate: 2, burst: 1 } } } });
    const alice = await SEA.pair();
    const fields = [
      fieldAt(alice, 'certificates/protected/diary', true, alice),
      fieldAt(alice, 'diary', 'x', alice),
    ];
    expectOk(await (await connect(relay)).put(...fields));
    const reader = await startPeer(relay);
    const seen = reader.follow(alice, 'diary');
    await until(() => reader.rejected.length);
    reader.gun.user().auth(alice);
    await until(() => seen.includes('x'), 'the diary', 25_000);
  });

  it('lets no write in at a relay whose connected peer is late', async () => {
    const { relay, alice, bob, owner } = await scene();
    await owner.handle.block(bob);
    const proxy = await startProxy(relay);
    const edge = await startRelay({ peers: [proxy.url], certify: { lookupTimeout: 200 } });
    const wire = await connect(edge);
    expectOk(await owner.put(alice, 'name', 'Alice'));
    await until(async () => (await wire.get(fieldAt(alice, 'name', '', alice))) ?? held(edge, alice, 'name'));
    proxy.stall();
    const cert = await SEA.certify('*', 'posts', alice);
    expectCode(await wire.put(fieldAt(alice, 'posts/a', 1, bob, cert)), 'unavailable');
    proxy.flow();
    await until(async () => (await wire.put(fieldAt(alice, 'posts/a', 1, bob, cert))).code === 'blocked');
    expect(held(edge, alice, 'posts/a')).to.equal(undefined);
  });
});

describe("what follows a group's entry in one frame", () => {
  const inOneFrame = (wire, ...fields) =>
    wire.socket.send(
      JSON.stringify(fields.map((field, at) => ({ '#': `frame${at}x`, put: graphOf([field]) }))),
    );

  it('is judged with the new member in the group', async () => {
    const [relay, alice, bob] = [await startRelay(), keyPair(), keyPair()];
    const wire = await connect(relay);
    inOneFrame(
      wire,
      entry(alice, bob, true),
      fieldAt(alice, 'posts/a', 1, bob, await forMembers(alice, 'posts')),
    );
    expectOk(await wire.next((message) => message['@'] === 'frame1x'));
  });

  it('does not reach the member who was removed', async () => {
    const { relay, alice, bob, carol, owner } = await scene();
    await owner.handle.protect('room');
    await owner.handle.add(bob, 'members');
    const [reader, wire] = [await connect(relay), await connect(relay)];
    await prove(reader, {
      pair: bob,
      url: relay.url,
      certificates: [[await forMembers(alice, { read: 'room' }), alice]],
    });
    await reader.ask({ get: { '#': `~${alice.pub}/room` } });
    const removal = fieldAt(
      alice,
      `members/${bob.pub}`,
      false,
      carol,
      await SEA.certify(carol, 'members', alice),
    );
    inOneFrame(wire, removal, fieldAt(alice, 'room/a', 'SECRET', alice));
    await reader.next(({ op }) => op === 'withheld');
    expect(reader.saw('SECRET')).to.equal(false);
  });
});
