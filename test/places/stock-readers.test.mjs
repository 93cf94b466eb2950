// Nobody's pointer takes from a stock reader what they could reach before.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { pairs, startPeer, startRelay } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { openList, startWriter } from './support.mjs';

const [alice, bob, carol, dave] = await pairs(4);
const forStock = await certify('*', { '*': 'notes' }, alice);
const forGroup = await certify({ group: 'members' }, 'notes', alice);
const delegated = await certify(bob, 'notes', dave, null, { parent: await certify(dave, 'notes', alice) });

const RULES = 'notes/board/rules/text';

/** Bob posts beside the rules, under a certificate that stock SEA cannot read. */
async function postBesideRules(relay, author, cert) {
  const owner = await startWriter(relay, alice, alice);
  await owner.handle.add(bob.pub, 'members');
  await (author === alice ? owner : await startWriter(relay, author, alice, forStock)).write(
    RULES,
    'be kind',
  );
  await expectRulesInReach(relay);
  await (await startWriter(relay, bob, alice, cert)).write('notes/board/hello', { text: 'hello' });
  return { owner };
}

async function expectRulesInReach(relay) {
  const stock = await peerProcess(relay, undefined, { plugin: false });
  expect(await stock.call('read', alice.pub, RULES.split('/'))).to.equal('be kind');
  // A relay may pass the next reader's question on to this one.
  await stock.kill();
}

describe('a new stock reader', () => {
  const cases = {
    "the owner's note after a post under a group's certificate": [alice, forGroup],
    "the owner's note after a post under a delegated certificate": [alice, delegated],
    "another writer's note after a post under a group's certificate": [carol, forGroup],
  };
  for (const [name, [author, cert]] of Object.entries(cases)) {
    it(`reaches ${name}`, async () => {
      const relay = await startRelay();
      await postBesideRules(relay, author, cert);
      await expectRulesInReach(relay);
      await openList(await startPeer(relay), alice, 'notes/board')('be kind', 'hello');
    });
  }

  it("reaches the owner's note after such a post, when the member is blocked and the relay has restarted", async () => {
    const relay = await relayProcess();
    const { owner } = await postBesideRules(relay, alice, forGroup);
    await owner.handle.block(bob.pub);
    await relay.restart();
    await expectRulesInReach(relay);
  });
});
