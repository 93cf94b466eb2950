import { expect } from 'chai';
import { held, onDisk, pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const acked = (write) => new Promise((resolve) => void write(resolve));

describe('a local put', () => {
  it('takes the certificate in every spelling, for put and set, and leaves the options alone', async () => {
    const { relay, alice, bob, writer } = await scene();
    const cert = await SEA.certify(bob, 'a', alice);
    const raw = await SEA.certify(bob, 'a', alice, null, { raw: true });
    const spellings = [
      Object.freeze({ cert }),
      Object.freeze({ opt: Object.freeze({ cert }) }),
      cert,
      { cert: raw },
      { cert: [cert] },
    ];
    for (const [n, options] of [...spellings, ...spellings].entries()) {
      expectOk(await acked((done) => writer.at(alice, `a/put/${n}`).put(n, done, options)));
      expectOk(await acked((done) => writer.at(alice, 'a/set').set(n, done, options)));
      expect(held(relay, alice, `a/put/${n}`)).to.include(`":":${n},`);
    }
    expect(Object.keys(relay.graph()[`~${alice.pub}/a/set`])).to.have.length(11);
  });

  it('stores falsy values, and text that looks like JSON or like an envelope, unchanged', async () => {
    const { relay, alice, bob, writer, owner } = await scene();
    const cert = await SEA.certify(bob, 'a', alice);
    const reader = await startPeer(relay);
    const values = [
      0,
      false,
      '',
      null,
      '{"*":"x","+":1}',
      '{":":"x","~":"y"}',
      cert,
      '☃\u2028"\\\ud800',
      1e21,
    ];
    for (const [n, value] of values.entries()) {
      expectOk(await writer.put(alice, `a/${n}`, value, cert));
      expectOk(await owner.put(alice, `own/${n}`, value));
      for (const path of [`a/${n}`, `own/${n}`]) expect(await reader.read(alice, path)).to.equal(value);
    }
  });

  const refusals = {
    'not-certificant': ({ alice, carol }) => SEA.certify([carol, alice], 'a', alice),
    'wrong-authority': ({ bob, carol }) => SEA.certify(bob, 'a', carol),
    'outside-policy': ({ alice, bob }) => SEA.certify(bob, { read: 'a' }, alice),
    expired: ({ alice, bob }) => SEA.certify(bob, 'a', alice, null, { expiry: new Date(Date.now() - 1) }),
    'not-yet-valid': ({ alice, bob }) => SEA.certify(bob, 'a', alice, null, { notBefore: Date.now() + 1e6 }),
    blocked: ({ alice, bob, carol }) =>
      SEA.certify('*', 'a', alice, null, { block: { write: [carol, bob] } }),
    'bad-signature': async ({ alice, bob }) => (await SEA.certify(bob, 'b', alice)).replace('"b"', '"a"'),
    'no-certificate': () => undefined,
    malformed: () => 'SEA{junk',
    'too-large': () => 'x'.repeat(200_000),
  };
  for (const [code, make] of Object.entries(refusals)) {
    it(`is refused as ${code}, leaves nothing, and spoils no later read or write`, async () => {
      const people = await scene();
      const { relay, alice, bob, writer } = people;
      const refused = writer.put(alice, 'a/b', { c: 1 }, await make(people));
      const read = writer.once(alice, 'a/b/c');
      expectCode(await refused, code);
      expect(await read).to.equal(undefined);
      expect([writer.gun._.graph, relay.graph()]).to.deep.equal([{}, {}]);
      expect(writer.rejected.map((event) => event.code)).to.deep.equal([code]);

      expectOk(await writer.put(alice, 'a/b', { c: 2 }, await SEA.certify([alice, bob], 'a', alice)));
      expect(await writer.once(alice, 'a/b/c')).to.equal(2);
    });
  }

  it('refuses junk of any type as a certificate', async () => {
    const { alice, writer } = await scene();
    const cyclic = {};
    cyclic.m = cyclic;
    for (const cert of [7, true, [], [[]], {}, { m: 1, s: 2 }, cyclic, () => {}, Symbol('x'), 1n]) {
      expectCode(await writer.put(alice, 'a', 1, cert), 'malformed');
    }
    expect(writer.gun._.graph).to.deep.equal({});
  });

  it('refuses data and keys that GUN cannot store', async () => {
    const { relay, alice, owner } = await scene();
    const bad = [
      undefined,
      NaN,
      [1],
      { b: { c: new Date() } },
      { '': 1 },
      { 'x\x1by': 1 },
      JSON.parse('{"x__proto__":1}'),
    ];
    for (const value of bad) {
      const read = [owner.put(alice, 'a', value), owner.once(alice, 'a')];
      expectCode(await read[0], 'malformed');
      expect(await read[1]).to.equal(undefined);
    }
    expectCode(await owner.put(alice, ['a', ''], 1), 'malformed');
    expect([owner.gun._.graph, relay.graph()]).to.deep.equal([{}, {}]);
  });

  it('is refused when nobody is logged in, and writes nothing public instead', async () => {
    const { relay, alice, bob } = await scene();
    const nobody = await startPeer(relay);
    expectCode(await nobody.set(alice, 'a', { x: 1 }, await SEA.certify(bob, 'a', alice)), 'not-logged-in');
    expectCode(await acked((done) => nobody.gun.user().get('a').put(1, done)), 'not-logged-in');
    expect(nobody.gun._.graph).to.deep.equal({});
  });

  it('is signed by whoever was logged in when it was called', async () => {
    const { relay, alice, owner } = await scene();
    const ack = owner.put(alice, 'a/b', 1);
    owner.gun.user().leave();
    expectOk(await ack);
    expect(held(relay, alice, 'a/b')).to.be.a('string');
  });

  it('is all or nothing', async () => {
    const { relay, alice, bob, writer } = await scene();
    const cert = await SEA.certify(bob, 'a/yes', alice);
    expectCode(await writer.put(alice, 'a', { yes: 1, no: 2 }, cert), 'outside-policy');
    expectCode(
      await writer.put(alice, 'a', { yes: { _: { '#': '#hashes' }, wrong: 'x' } }, cert),
      'malformed',
    );
    expect([writer.gun._.graph, relay.graph()]).to.deep.equal([{}, {}]);
  });

  it("holds a value to the instance's limit", async () => {
    const { relay, alice } = await scene();
    const owner = await startPeer(relay, alice, { certify: { limits: { value: 9 } } });
    expectOk(await owner.put(alice, 'a', '☃☃☃'));
    expectCode(await owner.put(alice, 'b', '☃☃☃☃'), 'too-large');
    expect(held(relay, alice, 'b')).to.equal(undefined);
  });

  it('dates a way link at 1, so that it never replaces a value', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob, ['a/b', 'kept/b'], alice);
    expectOk(await writer.put(alice, 'a/b', 1, cert));
    expect(relay.graph()[`~${alice.pub}`]._['>'].a).to.equal(1);

    expectOk(await owner.put(alice, 'kept', 'mine'));
    expectOk(await writer.put(alice, 'kept/b', 1, cert));
    expect(await (await startPeer(relay)).read(alice, 'kept')).to.equal('mine');
    expectCode(await writer.put(alice, 'a', { '#': 'elsewhere' }, cert), 'outside-policy');
  });

  it('tells listeners what was accepted, and counts it', async () => {
    const { relay, alice, bob, writer } = await scene();
    const accepted = [];
    const stop = relay.certificates.on('accept', (event) => accepted.push(event));
    const cert = await SEA.certify(bob, 'a', alice);
    await writer.put(alice, 'a', 'hi', cert);
    stop();
    await writer.put(alice, 'a', 'again', cert);
    await writer.put(alice, 'b', 'no', cert);
    expect(accepted).to.have.length(1);
    expect(accepted[0]).to.include({
      owner: alice.pub,
      writer: bob.pub,
      location: 'a',
      value: 'hi',
      source: 'peer',
    });
    expect(writer.handle.stats()).to.deep.include({
      accepted: 2,
      rejected: 1,
      rejectedByCode: { 'outside-policy': 1 },
    });
  });

  const setups = {
    'a relay with no storage': async (bob) => startPeer(await startRelay({ radisk: false, rfs: false }), bob),
    'a relay with AXE off': async (bob) => startPeer(await startRelay({ axe: false }), bob),
    "Node's defaults on the client": async (bob) =>
      startPeer(await startRelay(), bob, { axe: true, super: true }),
    'no relay and no storage': (bob) => startPeer(undefined, bob),
    'no relay, and a disk': (bob) => startPeer(undefined, bob, onDisk()),
  };
  for (const [name, start] of Object.entries(setups)) {
    it(`is acknowledged on an empty graph with ${name}`, async () => {
      const [alice, bob] = await pairs(2);
      const writer = await start(bob);
      expectOk(await writer.put(alice, 'a/b/c/d', 1, await SEA.certify(bob, 'a/b/c', alice)));
      expect(await writer.once(alice, 'a/b/c/d')).to.equal(1);
    });
  }
});

describe('set', () => {
  it("stores an object, signed, below the set's own path", async () => {
    const { relay, alice, bob, writer } = await scene();
    expectOk(
      await writer.set(
        alice,
        'inbox',
        { text: 'hi', more: { n: 1 } },
        await SEA.certify(bob, 'inbox', alice),
      ),
    );
    const souls = Object.keys(relay.graph());
    expect(souls).to.have.length(4);
    expect(souls.filter((soul) => !soul.startsWith(`~${alice.pub}/inbox`))).to.deep.equal([`~${alice.pub}`]);
  });

  it("puts the writer's key into the generated key under a + rule", async () => {
    const { relay, alice, bob, writer } = await scene();
    const cert = await SEA.certify('*', { '*': 'inbox', '+': '*' }, alice);
    const note = writer.gun.get('a public note').put({ n: 1 });
    for (const item of [{ text: 'hi' }, 'text', { '#': 'somewhere' }, note])
      expectOk(await writer.set(alice, 'inbox', item, cert));
    const keys = Object.keys(relay.graph()[`~${alice.pub}/inbox`]).filter((key) => key !== '_');
    expect(keys.filter((key) => key.includes(bob.pub))).to.have.length(4);
  });

  it("keys an owner's item by its soul, which lies below the set", async () => {
    const { relay, alice, owner } = await scene();
    const item = { name: 'x', inner: { n: 1 } };
    item.inner.back = item;
    expectOk(await acked((done) => owner.gun.user().get('files').set(item, done)));
    const seen = [];
    (await startPeer(relay))
      .at(alice, 'files')
      .map()
      .on((node, key) => seen.push([key, node._['#']]));
    const [key, soul] = await until(() => seen[0]);
    expect(key).to.equal(soul).and.include(`~${alice.pub}/files/`);
    expect(item).to.have.keys('name', 'inner');
  });
});
