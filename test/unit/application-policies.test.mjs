import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const text = readFileSync(new URL('../fixtures/application-policies.json', import.meta.url), 'utf8');
const [bob, other] = await pairs(2);
const cases = JSON.parse(
  text
    .replaceAll('$BOB', bob.pub)
    .replaceAll('$OTHER', other.pub)
    .replaceAll('"$TOMORROW"', Date.now() + 86_400_000)
    .replaceAll('"$CERT"', JSON.stringify(await SEA.certify('*', 'chat', other))),
);

const leaves = (path, value) =>
  value && typeof value === 'object'
    ? Object.entries(value).flatMap(([key, inner]) => leaves([...path, key], inner))
    : [[path, value]];

describe('policies of public applications', () => {
  it('has 55 writes', () => expect(cases.flatMap(({ writes }) => writes)).to.have.length(55));

  cases.forEach(({ certificants, policy, options, writes }, index) => {
    writes.forEach(({ method, path, value, expect: outcome }, number) => {
      it(`${outcome}s write ${number + 1} of policy ${index + 1}, ${JSON.stringify(policy)}`, async () => {
        const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
        const cert = await SEA.certify(certificants, policy, alice, null, options);
        const writer = await startPeer(relay, bob);
        const ack = await writer[method](alice, path, value, cert);
        const reader = await startPeer(relay);

        if (outcome === 'refuse') {
          expectCode(ack, 'outside-policy');
          expect(await reader.once(alice, path)).to.equal(undefined);
          for (const { gun } of [writer, relay]) expect(gun._.graph).to.deep.equal({});
          return;
        }
        expectOk(ack);
        if (method === 'set') {
          const items = [];
          reader
            .at(alice, path)
            .map()
            .on((item) => items.push(item));
          await until(() => items.includes(value));
        } else {
          for (const [keys, leaf] of leaves(path, value))
            expect(await reader.read(alice, keys)).to.equal(leaf);
        }
      });
    });
  });
});
