import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { pairs, startPeer, startRelay } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';

/** Adds two items to a set, and resolves with the warnings about file names. */
async function warningsFor(relayOptions, isNested) {
  const [warnings, { warn }] = [[], console];
  console.warn = (text) => warnings.push(text);
  afterTest(() => void (console.warn = warn));
  const [relay, [alice]] = await Promise.all([startRelay(relayOptions), pairs(1)]);
  const lists = (await startPeer(relay, alice)).at(alice, 'lists');
  const acks = [];
  const add = (set) => {
    let item;
    acks.push(new Promise((resolve) => void (item = set.set({ n: 1 }, resolve, { confirm: 'relay' }))));
    return item;
  };
  const set = isNested ? add(lists).get('items') : lists;
  add(set);
  add(set);
  (await Promise.all(acks)).forEach(expectOk);
  return warnings.filter((text) => text.includes('too long for a file'));
}

describe("an item whose name is too long for a stock relay's files", () => {
  it('gets one warning on a stock relay', async () => {
    const warnings = await warningsFor({ certify: false }, true);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('lists/').and.include('/items/');
  });

  it('gets none on a relay with the plugin', async () => {
    expect(await warningsFor({}, true)).to.deep.equal([]);
  });

  it('does not come from a set at a short path', async () => {
    expect(await warningsFor({ certify: false }, false)).to.deep.equal([]);
  });
});
