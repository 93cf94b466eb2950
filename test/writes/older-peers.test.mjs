// Peers that do not know a format must find no rights in it.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { inMemory, onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { buildRelease } from '../support/relays/release.mjs';
import { erasureAt, fieldAt, graphOf, onWire } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const BOX = { '*': 'box' };
const HASH = createHash('sha256').update('x').digest('hex');

function releaseOrSkip(test, version = '0.1') {
  const file = buildRelease(version);
  if (file) return file;
  console.warn(`Skipped: version ${version} is built from the git history, which is not here.`);
  test.skip();
}

const issue = (who, policy, by, parent) => SEA.certify(who, policy, by, null, { parent });

async function ofFormat2() {
  const limited = { ...BOX, fields: { '*': { type: 'string' } } };
  return [
    await issue({ group: 'members' }, BOX, alice),
    await issue('*', limited, alice),
    await issue(carol, { ...BOX, frozen: true }, alice),
    await issue(carol, limited, bob, await issue(bob, BOX, alice)),
    await issue(carol, BOX, bob, await issue(bob, limited, alice)),
    await issue(carol, BOX, bob, await issue({ group: 'members' }, BOX, alice)),
  ];
}

async function ofFormat3() {
  const places = { path: 'box/*' };
  return [
    await issue('*', places, alice),
    await issue(carol, [BOX, places], alice),
    await issue(carol, { ...BOX, erase: true }, alice),
    await issue(carol, [BOX, { ...BOX, erase: 'only' }], alice),
    await issue(carol, { write: BOX, read: places }, alice),
    await issue(carol, places, bob, await issue(bob, BOX, alice)),
    await issue(carol, BOX, bob, await issue(bob, places, alice)),
  ];
}

/** Writes of Carol's under these certificates, as whole chains and as their last links, in Alice's graph and in Bob's. */
async function attempts(certs) {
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

describe('a certificate of a later format', () => {
  for (const [format, certs, version] of [
    [2, ofFormat2, '0.1'],
    [2, ofFormat2],
    [3, ofFormat3, '0.2'],
    [3, ofFormat3, '0.1'],
    [3, ofFormat3],
  ]) {
    const name = version ? `version ${version}` : 'stock GUN';
    it(`lets no write of format ${format} into ${name}, in the owner's graph or a delegate's`, async function () {
      const relay = await relayProcess({
        ready: false,
        plugin: Boolean(version) && releaseOrSkip(this, version),
      });
      const client = await connect(relay);
      for (const key of [bob, carol])
        expectOk(await client.put(fieldAt(alice, `members/${key.pub}`, true, alice)));
      // Stock GUN answers none of these, so writes of format 1 follow them through the same checks.
      for (const field of await attempts(await certs())) client.send({ put: graphOf([field]) });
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

describe('an erasure', () => {
  const cards = `~${alice.pub}/cards`;
  const card = (key) => fieldAt(alice, `cards/${key}`, 'old', alice, undefined, { state: Date.now() - 5000 });

  /** Two cards and a field below the first, then Alice's erasure of the first card and Bob's of the second. */
  async function story() {
    const cert = await issue(bob, { path: 'cards/*', erase: true }, alice);
    return {
      old: [card('a'), card('b'), card('a/title')],
      erasures: [erasureAt(alice, 'cards/a', alice), erasureAt(alice, 'cards/b', bob, cert)],
    };
  }

  for (const version of ['0.2', '0.1', undefined]) {
    const name = version ? `version ${version}` : 'stock GUN';
    const effect = version ? 'changes nothing' : "is a plain null if it is the owner's, and else nothing";
    const pluginFor = (test) => Boolean(version) && releaseOrSkip(test, version);
    const expected = ({ old, erasures }) =>
      [version ? old[0] : erasures[0], old[1], old[2]].map(({ value }) => value);

    it(`${effect}, at a relay of ${name}`, async function () {
      const [given, relay] = [await story(), await relayProcess({ ready: false, plugin: pluginFor(this) })];
      const client = await connect(relay);
      for (const field of given.old) expectOk(await client.put(field));
      for (const erasure of given.erasures) {
        if (version) expectCode(await client.put(erasure), 'malformed');
        else client.send({ put: graphOf([erasure]) });
      }
      // Stock GUN does not answer a refusal, so a write below the erasure follows them through the same checks.
      expectOk(await client.put(card('a/later')));
      expect(await Promise.all(given.old.map((field) => stored(relay, field)))).to.deep.equal(
        expected(given),
      );
    });

    it(`${effect}, at a reader of ${name} that has the data`, async function () {
      const [given, plugin, relay] = [await story(), pluginFor(this), await startRelay()];
      const client = await connect(relay);
      for (const field of given.old) expectOk(await client.put(field));
      const [reader, souls] = [await peerProcess(relay, undefined, { plugin }), [cards, `${cards}/a`]];
      const valuesOf = async (fields) => {
        const nodes = await reader.call('nodes', souls);
        return fields.map(({ soul, key }) => nodes[soul]?.[key]);
      };
      const hears = (fields) => until(async () => (await valuesOf(fields)).every(Boolean));
      await reader.call('follow', souls);
      await hears(given.old);
      const last = card('c');
      for (const field of [...given.erasures, last]) expectOk(await client.put(field));
      await hears([last]);
      expect(await valuesOf(given.old)).to.deep.equal(expected(given));
    });
  }
});
