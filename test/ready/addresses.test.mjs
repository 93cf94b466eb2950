// Clients' addresses, in the log and for the limit on connections.
import { expect } from 'chai';
import { readyRelay } from '../support/relays/ready.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { metric, plain } from './helpers.mjs';

const from = ({ url }, forwarded) => connect({ url, headers: { 'x-forwarded-for': forwarded } });

describe("a client's address", () => {
  for (const [proxies, forwarded, address] of [
    [undefined, '203.0.113.9', '127.0.0.1'],
    [['10.0.0.0/8'], '203.0.113.9', '127.0.0.1'],
    [['127.0.0.1'], '198.51.100.1, 203.0.113.9', '203.0.113.9'],
    [['127.0.0.1', '10.0.0.0/8'], '198.51.100.1, 203.0.113.9:4711, ::ffff:10.1.2.3', '203.0.113.9'],
    [['127.0.0.1'], '[2001:DB8:0::1]:443', '2001:db8::1'],
    [['127.0.0.1'], '203.0.113.9, unknown', '127.0.0.1'],
  ]) {
    it(`is ${address} in each kind of refusal, for "${forwarded}" with proxies ${proxies}`, async () => {
      const certify = { public: false, rateLimit: { reads: 0.001 } };
      const relay = await readyRelay({ data: false, proxies, certify });
      const client = await from(relay, forwarded);
      client.socket.send('{');
      await client.put(plain('notes', 'a'));
      for (const soul of ['a', 'b']) await client.ask({ get: { '#': soul } });
      expect(relay.log('refused').map((line) => [line.code, line.address])).to.deep.equal(
        ['malformed', 'relay-policy', 'rate-limited'].map((code) => [code, address]),
      );
    });
  }

  it('has only so many connections, and an IPv6 network counts as one', async () => {
    const relay = await readyRelay({ data: false, proxies: ['127.0.0.1'], connectionsPerAddress: 1 });
    const first = await from(relay, '203.0.113.9');
    for (const other of ['203.0.113.10', '2001:db8::1', '2001:db8:0:1::1']) await from(relay, other);
    for (const again of ['203.0.113.9', '2001:db8::5:0:0:2'])
      expect((await failure(from(relay, again))).message).to.include('429');
    expect(relay.log('turned-away')[0].address).to.equal('203.0.113.9');
    expect(await metric(relay, 'turned_away_total')).to.equal(2);
    first.socket.terminate();
    await until(() => from(relay, '203.0.113.9').catch(() => false));
  });

  it('takes no bad option', async () => {
    for (const bad of [{ proxies: ['nginx'] }, { proxies: ['10.0.0.0/33'] }, { connectionsPerAddress: 0 }])
      expect((await failure(readyRelay({ data: false, ...bad }))).code).to.equal('malformed');
  });
});
