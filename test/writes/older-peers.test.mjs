// Peers that do not know format 2 must find no rights in it.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { inMemory, onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { expectOk } from '../support/refusal.mjs';
import { buildRelease } from '../support/relays/release.mjs';
import { fieldAt, graphOf, onWire } from '../support/signing.mjs';
import { connect } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const BOX = { '*': 'box' };
const HASH = createHash('sha256').update('x').digest('hex');

function releaseOrSkip(test) {
  const file = buildRelease();
  if (file) return file;
  console.warn('Skipped: version 0.1.0 is built from the git history, which is not here.');
  test.skip();
}

/** Writes of Carol's under format 2, as whole chains and as their last links, in Alice's graph and in Bob's. */
async function attempts() {
  const limited = { ...BOX, fields: { '*': { type: 'string' } } };
  const issue = (who, policy, by, parent) => SEA.certify(who, policy, by, null, { parent });
  const certs = [
    await issue({ group: 'members' }, BOX, alice),
    await issue('*', limited, alice),
    await issue(carol, { ...BOX, frozen: true }, alice),
    await issue(carol, limited, bob, await issue(bob, BOX, alice)),
    await issue(carol, BOX, bob, await issue(bob, limited, alice)),
    await issue(carol, BOX, bob, await issue({ group: 'members' }, BOX, alice)),
  ];
  const { handle, ...writer } = await startPeer(undefined, carol, onDisk());
  for (const key of [bob, carol]) await handle.add(key, 'members', { pair: alice });
  const forms = [];
  for (const cert of certs) {
    // The certificate as the plugin puts it in an envelope.
    expectOk(await writer.put(alice, `box/${HASH}`, 'x', cert));
    forms.push(JSON.parse(inMemory(writer, alice, `box/${HASH}`))['+'], [onWire(cert)].flat().at(-1));
  }
  return forms.flatMap((cert, at) =>
    [alice, bob].map((owner) =>
      fieldAt(owner, `box/${at}-${HASH}`, 'x', carol, cert, { extra: { '+': cert } }),
    ),
  );
}

describe('a certificate of format 2', () => {
  for (const name of ['version 0.1.0', 'stock GUN']) {
    it(`lets no write into ${name}, in the owner's graph or a delegate's`, async function () {
      const relay = await relayProcess({ ready: false, plugin: name !== 'stock GUN' && releaseOrSkip(this) });
      const client = await connect(relay);
      for (const key of [bob, carol])
        expectOk(await client.put(fieldAt(alice, `members/${key.pub}`, true, alice)));
      // Stock GUN answers none of these, so writes of format 1 follow them through the same checks.
      for (const field of await attempts()) client.send({ put: graphOf([field]) });
      for (const owner of [alice, bob])
        expectOk(
          await client.put(fieldAt(owner, 'box/plain', 'x', carol, await SEA.certify(carol, BOX, owner))),
        );
      const nodes = await relay.call('nodes', [`~${alice.pub}/box`, `~${bob.pub}/box`]);
      expect(Object.values(nodes).map((node) => Object.keys(node._['>']))).to.deep.equal([
        ['plain'],
        ['plain'],
      ]);
    });
  }

  it('hides no published certificate of format 1 from version 0.1.0', async function () {
    const [plugin, relay] = [releaseOrSkip(this), await startRelay()];
    const { handle } = await startPeer(relay, alice);
    const plain = await SEA.certify(bob, BOX, alice);
    for (const cert of [plain, await SEA.certify(bob, { ...BOX, frozen: true }, alice)])
      await handle.publish(cert);
    const old = await peerProcess(relay, bob, { plugin });
    expect(await old.call('handle', 'find', alice.pub)).to.deep.equal([plain]);
  });
});
