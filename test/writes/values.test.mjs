import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { held, onDisk, pairs, scene, SEA, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');

describe('a rule with fields', () => {
  it('takes nested puts, sets and removals, and names the key and the limit of a refusal', async () => {
    const { relay, alice, bob, writer } = await scene();
    const fields = { text: { type: 'string', maxLength: 5 } };
    const [cert, own] = [await SEA.certify('*', { '?': 'posts/*', fields }, alice), `posts/${bob.pub}`];
    expectOk(await writer.set(alice, own, { text: 'hi', reply: { text: '😀😀😀😀😀' } }, cert));
    expectOk(await writer.put(alice, `${own}/a`, { text: null, other: null }, cert));
    const ack = await writer.put(alice, `${own}/b`, { text: 'too long' }, cert);
    expectCode(ack, 'outside-policy');
    expect(ack.err).to.match(/"text".* 5 /);
    expect(held(relay, alice, `${own}/b/text`)).to.equal(undefined);
    expectCode(await writer.put(alice, `${own}/c`, { text: { text: 'deep' } }, cert), 'outside-policy');
    for (const value of [1, { '#': 'elsewhere' }])
      await expectRefused(relay, fieldAt(alice, `${own}/d/other`, value, bob, cert), 'outside-policy');
  });

  it('binds a delegate whose own link has none', async () => {
    const { relay, alice, bob, carol, writer } = await scene();
    const parent = await SEA.certify(
      carol,
      { '#': 'votes', fields: { '*': { enum: ['yes', 'no'] } } },
      alice,
    );
    const cert = await SEA.certify(bob, '*', carol, null, { parent });
    expectOk(await writer.put(alice, 'votes/a', 'yes', cert));
    for (const value of ['maybe', null])
      await expectRefused(relay, fieldAt(alice, 'votes/a', value, bob, cert), 'outside-policy');
  });
});

describe('a frozen rule', () => {
  for (const rule of [{ '#': 'app/log' }, { '*': 'app/log', '+': '*' }]) {
    it(`lets set add under ${JSON.stringify(rule)}, and nobody change, null or cut off an entry`, async () => {
      const { relay, alice, bob, writer } = await scene();
      const cert = await SEA.certify('*', { ...rule, frozen: true }, alice);
      for (const value of ['one', 'one', 2, '2', { '#': 'elsewhere' }])
        expectOk(await writer.set(alice, 'app/log', value, cert));
      expectCode(await writer.set(alice, 'app/log', { text: 'an object' }, cert), 'outside-policy');
      const keys = Object.keys(relay.graph()[`~${alice.pub}/app/log`]).filter((key) => key !== '_');
      expect(keys).to.have.length(5);
      const [one, two] = ['one', '2'].map(
        (text) => `app/log/${keys.find((key) => key.includes(sha256(text)))}`,
      );
      const attempts = [
        [one, 'other'],
        [one, null],
        [two, '2'],
        ['app/log', null],
        ['app', null],
        ['app/log', { '#': 'elsewhere' }],
      ];
      for (const [path, value] of attempts)
        await expectRefused(relay, fieldAt(alice, path, value, bob, cert), 'outside-policy');
      await expectRefused(
        relay,
        fieldAt(alice, one, { '#': `~${alice.pub}/${one}` }, bob, cert),
        'outside-policy',
      );
      expect(await (await startPeer(relay)).read(alice, one)).to.equal('one');
    });
  }

  it('gives a key with two hashes one value', async () => {
    const { relay, alice, bob } = await scene();
    const [cert, path] = [
      await SEA.certify('*', { '#': 'log', frozen: true }, alice),
      `log/${sha256('a')}-${sha256('b')}`,
    ];
    await expectAccepted(relay, fieldAt(alice, path, 'b', bob, cert));
    await expectRefused(relay, fieldAt(alice, path, 'a', bob, cert), 'outside-policy');
  });
});

describe('the option pair', () => {
  it('signs puts and sets without a login, and is not sent', async () => {
    const { relay, alice, bob } = await scene();
    const [peer, spy] = [await startPeer(relay), await connect(relay)];
    await spy.get({ soul: `~${alice.pub}/inbox`, key: 'a' });
    const cert = await SEA.certify(bob, { '*': 'inbox', '+': '*' }, alice);
    const write = (method, path, options) =>
      new Promise((done) => peer.at(alice, path)[method]('hi', done, options));
    expectOk(await write('set', 'inbox', { cert, pair: bob }));
    expectOk(await write('put', 'inbox/a', { pair: alice }));
    expectCode(await write('put', 'inbox/b', { pair: { pub: alice.pub } }), 'malformed');
    expectCode(await write('put', 'inbox/b', { pair: { pub: alice.pub, priv: bob.priv } }), 'bad-signature');
    expect(held(relay, alice, 'inbox/b')).to.equal(undefined);
    await spy.next((message) => message.put?.[`~${alice.pub}/inbox`]?.a);
    expect(spy.saw(alice.priv) || spy.saw(bob.priv)).to.equal(false);
  });
});

describe('a put with a pair that no relay has confirmed', () => {
  it('is journalled without the private key', async () => {
    const [[alice, bob], disk] = [await pairs(2), onDisk()];
    const relay = await relayProcess();
    await relay.kill();
    const peer = await startPeer({ url: relay.url, down: true }, undefined, disk);
    const cert = await SEA.certify(bob, 'inbox', alice);
    expectOk(await new Promise((done) => peer.at(alice, 'inbox').put('hi', done, { cert, pair: bob })));
    const files = () =>
      readdirSync(disk.file)
        .map((name) => readFileSync(join(disk.file, name), 'utf8'))
        .join();
    await until(() => files().includes('put/'));
    expect(files()).to.include(bob.pub).and.not.include(bob.priv);
  });
});

describe('authorOf', () => {
  it("names a field's writer on a peer that has yet to read it", async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob, 'inbox', alice);
    expectOk(await writer.put(alice, 'inbox/a/text', 'hi', cert));
    expectOk(await owner.put(alice, 'name', 'Alice'));
    const { gun, handle, at } = await startPeer(relay);
    const author = await handle.authorOf(at(alice, 'inbox/a/text'));
    expect(author).to.include({ writer: bob.pub, owner: alice.pub, certificate: (await inspect(cert)).id });
    expect(author.state).to.equal(relay.graph()[`~${alice.pub}/inbox/a`]._['>'].text);
    expect(await handle.authorOf(at(alice, 'name'))).to.include({ writer: alice.pub, certificate: null });
    expect(await handle.authorOf(at(alice, 'inbox/a/missing'))).to.equal(undefined);
    await new Promise((done) => gun.get('public').get('a').put(1, done));
    expect(await handle.authorOf(gun.get('public').get('a'))).to.equal(undefined);
  });

  it('reads storage', async () => {
    const [[alice, bob], disk] = [await pairs(2), onDisk()];
    const first = await startPeer(undefined, bob, disk);
    expectOk(await first.put(alice, 'inbox/a', 'hi', await SEA.certify(bob, 'inbox', alice)));
    const { handle, at } = await startPeer(undefined, undefined, disk);
    expect(await handle.authorOf(at(alice, 'inbox/a'))).to.include({ writer: bob.pub });
  });
});
