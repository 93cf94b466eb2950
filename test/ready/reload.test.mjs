// New rules and limits for a relay that is running.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, keyPair } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { plain } from './helpers.mjs';

const [alice, bob] = [keyPair(), keyPair()];
const own = (pair, path, value = 'v') => fieldAt(pair, path, value, pair);

describe('reload', () => {
  for (const [code, options] of [
    ['relay-policy', { certify: { owners: [bob.pub] } }],
    ['relay-policy', { quota: { owner: 10 } }],
    ['too-large', { certify: { limits: { value: 10 } } }],
    ['rate-limited', { certify: { rateLimit: { connection: 0.001 } } }],
    ['rate-limited', { certify: { rateLimit: { writer: 0.001 } } }],
  ]) {
    it(`sets and lifts ${JSON.stringify(options).replace(bob.pub, 'bob')} on an open connection`, async () => {
      const relay = await readyRelay();
      const client = await connect(relay);
      expect(await relay.reload(options)).to.deep.equal({ needsRestart: [] });
      // A rate lets one through.
      await client.put(own(alice, 'first'));
      const field = own(alice, 'second', 'x'.repeat(100));
      expectCode(await client.put(field), code);
      expect(await stored(relay, field)).to.equal(undefined);
      await relay.reload({});
      expectOk(await client.put(field));
    });
  }

  it('limits connections, and names what needs a restart', async () => {
    const relay = await readyRelay();
    await connect(relay);
    const certify = { trust: [bob.pub], limits: { value: 1e8 } };
    const { needsRestart } = await relay.reload({ port: 1, connectionsPerAddress: 1, certify });
    expect(needsRestart).to.have.members(['port', 'trust', 'limits']);
    expect((await failure(connect(relay))).message).to.include('429');
  });

  it('changes nothing if any option is bad', async () => {
    const relay = await readyRelay({ certify: { public: false } });
    expect((await failure(relay.reload({ certify: {}, quota: { owner: -1 } }))).code).to.equal('malformed');
    await expectRefused(relay, plain('notes', 'a'), 'relay-policy');
  });
});

describe('SIGHUP', () => {
  it('rereads the config file and its rule, and keeps the old ones if they are bad', async () => {
    const relay = await relayCommand();
    const hangUp = async (config) => {
      writeFileSync(relay.file, config);
      relay.log.length = 0;
      relay.child.kill('SIGHUP');
      return until(() => relay.log.find(({ event }) => event.startsWith('reload')));
    };
    for (const [file, start] of [
      ['rule.mjs', 'export default'],
      ['rule.cjs', 'module.exports ='],
    ]) {
      for (const word of ['spam', 'eggs']) {
        writeFileSync(join(relay.file, '..', file), `${start} ({ value }) => value !== '${word}';`);
        const line = await hangUp(JSON.stringify({ data: 'data', publicRule: file }));
        expect(line).to.deep.include({ event: 'reloaded', needsRestart: [] });
        await expectRefused(relay, plain('notes', word, word), 'relay-policy');
      }
      await expectAccepted(relay, plain('notes', file, 'spam'));
    }
    for (const [config, reason] of [
      ['{', 'JSON'],
      ['{"maxChain":-1}', 'maxChain'],
      ['{"rule":"lost.mjs"}', 'lost.mjs'],
    ]) {
      const { event, message } = await hangUp(config);
      expect(event).to.equal('reload-failed');
      expect(message).to.include(reason);
      await expectRefused(relay, plain('notes', 'eggs', 'eggs'), 'relay-policy');
    }
  });
});
