import { expect } from 'chai';
import { certify, check, inspect } from '../../dist/index.js';
import { inMemory, pairs, startPeer } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, onWire, rawCertificate } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice, bob, carol, dave] = await pairs(4);
const issue = (from, to, policy, options) => certify(to, policy, from, null, options);
const write = (pair, cert, path = 'data/subset/a', owner = alice) => fieldAt(owner, path, 'x', pair, cert);

describe('delegation', () => {
  let relay;
  beforeEach(async () => (relay = await relayProcess()));

  it('works with a bound certificate, within every link', async () => {
    const parent = await issue(alice, bob, 'data');
    const bound = await issue(bob, carol, ['data/subset', 'beyond'], { parent });
    const writer = await startPeer(relay, carol);
    expectOk(await writer.put(alice, 'data/subset/a', 'hi', bound));
    expectOk(await writer.put(alice, 'data/subset/b', 'hi', [parent, bound]));
    expect(await (await startPeer(relay)).read(alice, 'data/subset/a')).to.equal('hi');
    for (const path of ['data/other', 'beyond'])
      await expectRefused(relay, write(carol, bound, path), 'outside-policy');
    await expectRefused(relay, write(bob, bound), 'not-certificant');
  });

  it("grants nothing on the delegator's own graph, on plugin or stock peers", async () => {
    const bound = await issue(
      bob,
      carol,
      { '*': 'data' },
      { parent: await issue(alice, bob, 'data'), raw: true },
    );
    const alone = { m: bound.m, s: bound.s };
    await expectRefused(relay, write(carol, bound, 'data', bob), 'wrong-authority');
    await expectRefused(relay, write(carol, alone, 'data', bob), 'bad-chain');

    const stock = await relayProcess({ plugin: false });
    const client = await connect(stock);
    client.put(write(carol, alone, 'data', bob));
    expectOk(await client.put(write(carol, await issue(bob, carol, { '*': 'data' }), 'data2', bob)));
    expect(await stored(stock, write(carol, alone, 'data', bob))).to.equal(undefined);
  });

  it("never opens Alice's graph with Bob's own certificate, unless she allowed it", async () => {
    const own = await issue(bob, carol, 'data/subset');
    const { err } = await expectRefused(
      relay,
      write(carol, [await issue(alice, bob, 'data'), own]),
      'bad-chain',
    );
    expect(err).to.include('parent').and.include("delegate: 'any'");

    const open = await issue(alice, [dave, bob], 'data', { delegate: 'any' });
    await expectAccepted(relay, write(carol, [open, own]));
    await expectAccepted(
      relay,
      write(carol, [open, rawCertificate({ c: carol.pub, w: 'data' }, bob)], 'data/b'),
    );
    for (const link of [
      await issue(bob, '*', 'data'),
      await issue(carol, carol, 'data'),
      rawCertificate({ c: carol.pub, w: '*' }, carol),
    ]) {
      await expectRefused(relay, write(carol, [open, link], 'data/c'), 'bad-chain');
    }
  });

  it("does not move a bound link to another parent, or to another owner's equal one", async () => {
    const body = { c: bob.pub, w: 'data' };
    const [, link] = onWire(await issue(bob, carol, 'data', { parent: rawCertificate(body, alice) }));
    await expectRefused(relay, write(carol, [await issue(alice, bob, 'data'), link]), 'bad-chain');
    await expectRefused(relay, write(carol, [rawCertificate(body, dave), link], 'data/a', dave), 'bad-chain');
  });

  it('is forbidden by delegate: false', async () => {
    const parent = await issue(alice, bob, 'data', { delegate: false });
    expect((await failure(issue(bob, carol, 'data', { parent }))).code).to.equal('bad-chain');
    const { m, s } = onWire(parent);
    const p = `${(await inspect(parent)).id}.${Buffer.from(s, 'base64').toString('hex', 0, 16)}`;
    await expectRefused(
      relay,
      write(carol, [{ m, s }, rawCertificate({ a: bob.pub, c: carol.pub, p, pw: 'data' }, bob)]),
      'bad-chain',
    );
  });

  it("lets a second device write in the delegator's own place", async () => {
    const parent = await issue(alice, '*', [{ '?': 'posts/*' }, { '*': 'inbox', '+': '*' }]);
    const [bound, device] = [await issue(bob, carol, '*', { parent }), await startPeer(relay, carol)];
    expectOk(await device.put(alice, `posts/${bob.pub}/a`, 'hi', bound));
    expectOk(await device.set(alice, 'inbox', { text: 'hi' }, bound));
    expect(inMemory(device, alice, `posts/${bob.pub}/a`)).to.include(`"*":"${carol.pub}"`);
    await expectRefused(relay, write(carol, bound, `posts/${carol.pub}`), 'outside-policy');
  });

  const cuts = {
    'its issuer revokes it': [bob, (chain) => ['handle', 'revoke', chain[1]], 'revoked'],
    'the owner revokes it': [alice, (chain) => ['handle', 'revoke', chain[1]], 'revoked'],
    'its issuer empties its slot': [
      bob,
      () => ['put', bob.pub, ['certificates', carol.pub], null],
      'revoked',
    ],
    'the owner blocks its holder': [alice, () => ['handle', 'block', carol.pub], 'blocked'],
  };
  for (const [when, [who, command, code]] of Object.entries(cuts)) {
    it(`cuts off all below a middle link when ${when}`, async () => {
      const chain = [await issue(alice, bob, 'data')];
      chain.push(await issue(bob, carol, 'data', { parent: chain[0] }));
      chain.push(await issue(carol, dave, 'data', { parent: chain[1] }));
      await expectAccepted(relay, write(dave, chain[2], 'data/before'));
      await (await peerProcess(relay, who)).call(...command(chain));
      await expectRefused(relay, write(dave, chain[2]), code);
      await expectRefused(relay, write(carol, chain[1]), code);
      await expectAccepted(relay, write(bob, chain[0]));
    });
  }

  it('applies an inline block to everyone below it', async () => {
    const parent = await issue(alice, bob, 'data', { block: carol });
    await expectRefused(relay, write(carol, await issue(bob, carol, 'data', { parent })), 'blocked');
  });
});

describe('a chain', () => {
  it('shows each link in check and inspect', async () => {
    const parent = await issue(alice, bob, 'data', { expiry: 1000 });
    const cert = await issue(bob, carol, 'data/subset', { parent });
    const { links, stock } = await inspect(cert);
    expect(links.map(({ issuer, write: policy }) => [issuer, policy])).to.deep.equal([
      [alice.pub, 'data'],
      [bob.pub, 'data/subset'],
    ]);
    expect([links[1].parent, stock.understood]).to.deep.equal([links[0].id, false]);
    const verdict = await check({ cert, owner: alice, writer: carol, path: 'data/subset' });
    expect(verdict.links).to.deep.equal(links);
    expect(verdict.message).to.include('(link 1)');
  });

  it('has at most eight links, and starts from a certificant', async () => {
    let parent = await issue(alice, bob, 'data');
    expect((await failure(issue(carol, dave, 'data', { parent }))).code).to.equal('bad-chain');
    for (let links = 1; links < 8; links++) parent = await issue(bob, bob, 'data', { parent });
    expect((await check({ cert: parent, owner: alice, writer: bob, path: 'data' })).ok).to.equal(true);
    expect((await failure(issue(bob, bob, 'data', { parent }))).code).to.equal('too-large');
  });
});
