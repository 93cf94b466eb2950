import { expect } from 'chai';
import fc from 'fast-check';
import { loadSource } from '../support/source.mjs';

const { SoulTree } = loadSource(['support/soul-tree']).source;

const DEPTH = 2;
const soulOf = (maxLength) =>
  fc.array(fc.constantFrom('a', 'ab', ''), { minLength: 1, maxLength }).map((keys) => keys.join('/'));

describe('SoulTree', () => {
  it('lists what a scan would, for any soul down to its depth, after any additions and deletions', () => {
    const steps = fc.array(fc.tuple(fc.constantFrom('add', 'add', 'delete'), soulOf(DEPTH + 3)), {
      size: 'medium',
    });
    fc.assert(
      fc.property(steps, soulOf(DEPTH + 1), (changes, top) => {
        const [tree, all] = [new SoulTree(DEPTH), new Set()];
        for (const [change, soul] of changes) for (const set of [tree, all]) set[change](soul);
        const below = [...all].filter((soul) => soul === top || soul.startsWith(`${top}/`));
        expect([...tree.within(top)]).to.have.members(below);
      }),
      { numRuns: 500 },
    );
  });

  it('lists each soul once while they are deleted', () => {
    const [tree, souls, listed] = [new SoulTree(DEPTH), ['a', 'a/b', 'a/b/c/d/e', 'a/c/d'], []];
    for (const soul of souls) tree.add(soul);
    for (const soul of tree.within('a')) {
      listed.push(soul);
      tree.delete(soul);
    }
    expect(listed).to.have.members(souls);
    expect([...tree.within('a')]).to.deep.equal([]);
  });

  it('takes a soul of any depth', () => {
    const [tree, soul] = [new SoulTree(DEPTH), 'a/'.repeat(50_000)];
    tree.add(soul);
    expect([...tree.within('a')]).to.deep.equal([soul]);
  });
});
