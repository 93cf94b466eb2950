// To another relay, the relays on one database are one peer.
import { expect } from 'chai';
import { fieldsOf, fill, plain, read, times } from '../ready/helpers.mjs';
import { pairs, startGunRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove } from '../support/wire.mjs';
import { keysHeard, relaysOn } from './helpers.mjs';

const [identity] = await pairs(1);
const some = (name) => times(50, (n) => plain(name, `k${n}`));
const whenHeld = (relay, name) => until(() => relay.graph()[name]?.k49, `"${name}" at ${relay.url}`);

describe('a cluster in a federation', function () {
  this.timeout(60_000);
  needsPostgres();

  for (const [kind, start] of [
    ['a ready relay', readyRelay],
    ['a relay inside GUN', startGunRelay],
  ]) {
    it(`exchanges all of its relays' writes with ${kind} that reaches any one`, async () => {
      const balancer = await startProxy();
      const certify = { trust: [identity.pub], urls: [balancer.url] };
      const [a, b] = await relaysOn(await newDatabase(), 2, { certify });
      balancer.target = a;
      const [peer, subscriber] = [
        await start({ peers: [balancer.url], certify: { identity } }),
        await connect(b),
      ];
      await until(() => a.log('peer-found').length);
      await read(subscriber, { '#': 'theirs' });
      await Promise.all([fill(b, some('ours')), fill(peer, some('theirs'))]);
      await whenHeld(peer, 'ours');
      await until(() => keysHeard(subscriber).includes('k49'));

      balancer.target = b;
      await a.stop();
      await Promise.all([fill(b, some('ours later')), fill(peer, some('theirs later'))]);
      await Promise.all([whenHeld(peer, 'ours later'), whenHeld(b, 'theirs later')]);
    });
  }

  it('dials a peer from each of its relays, under one identity', async () => {
    const peer = await readyRelay({ certify: { trust: [identity.pub] } });
    const [a, b] = await relaysOn(await newDatabase(), 2, { peers: [peer.url], certify: { identity } });
    await Promise.all([fill(a, some('a')), fill(b, some('b')), fill(peer, some('theirs'))]);
    await Promise.all([whenHeld(peer, 'a'), whenHeld(peer, 'b'), whenHeld(a, 'theirs')]);
    await a.stop();
    await Promise.all([fill(b, some('b later')), fill(peer, some('theirs later'))]);
    await Promise.all([whenHeld(peer, 'b later'), whenHeld(b, 'theirs later')]);
  });

  it('resumes at one relay from the cursor that another gave', async () => {
    const [a, b] = await relaysOn(await newDatabase(), 2, { certify: { trust: [identity.pub] } });
    const pull = async (relay, cursor) => {
      const client = await connect(relay);
      await prove(client, { role: 'relay', pair: identity, url: relay.url });
      client.send({ dam: 'certify', op: 'pull', cursor });
      return client.next(({ op }) => op === 'page');
    };
    await fill(a, some('old'));
    const { cursor, put } = await pull(a);
    expect(fieldsOf(put)).to.have.length(50);
    await fill(a, [plain('new', 'k')]);
    expect(fieldsOf((await pull(b, cursor)).put)).to.deep.equal([plain('new', 'k')]);
  });
});
