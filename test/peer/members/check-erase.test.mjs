// What `check`, `checkField`, `find` and `list` say of erasing.
import { expect } from 'chai';
import { failure } from '../../support/wait.mjs';
import { provider, source } from '../fake/source.mjs';
import { alice, bob, expectTaken, format2, forMembers, scene, START, writing } from '../scene.mjs';

const checker = new source.Checker(new source.Signatures(provider), () => START);
const ask = (cert, more) =>
  checker.check({ action: 'erase', cert: cert?.text, owner: alice, writer: bob, path: 'inbox/a', ...more });
const erasing = format2({ v: 3, pw: { path: 'inbox/*', erase: 'only' } });

describe('check, for an erasure', () => {
  it('allows the owner, and a rule with erase', async () => {
    const verdicts = [
      ask(erasing),
      ask(erasing, { path: 'inbox/a~item' }),
      ask(undefined, { writer: alice }),
    ];
    expect((await Promise.all(verdicts)).map(({ ok }) => ok)).to.deep.equal([true, true, true]);
  });

  it('refuses a writer without such a rule, and an eraser who writes', async () => {
    expect(await ask()).to.include({ code: 'no-certificate' });
    for (const verdict of [await ask(writing), await ask(erasing, { action: 'write' })])
      expect(verdict).to.include({ code: 'outside-policy', stage: 'policy' });
  });

  it('rejects a value, and a path that erase would not take', async () => {
    for (const mistake of [{ value: null }, { path: 'certificates' }, { path: 'auth', writer: alice }])
      expect((await failure(ask(erasing, mistake))).code).to.equal('malformed');
  });
});

describe('checkField', () => {
  it('applies the erasures among its records', async () => {
    const s = scene();
    const erased = (path) => ({ ...s.byAlice(path, null), value: null, erases: true });
    const codeOf = async (field, ...records) => (await checker.checkField({ ...field, records })).code;
    const member = { ...s.entry(bob), value: true };
    expect([
      await codeOf(s.erasure('inbox/a', bob, erasing)),
      await codeOf(s.erasure('inbox/a'), erased('inbox')),
      await codeOf(s.byBob('inbox/a', 1), { ...erased('inbox'), erases: false }),
      await codeOf(s.byBob('inbox/a', 1), erased('inbox')),
      await codeOf(s.signed('inbox/a', 1, bob, forMembers()), member, erased('members')),
    ]).to.deep.equal([undefined, undefined, undefined, 'erased', 'revoked']);
  });
});

describe('published certificates', () => {
  it('are found for a place that they can only erase, and not once their group is erased', async () => {
    const s = scene();
    const [relay, group] = [s.host({ user: bob }), forMembers()];
    const published = [erasing, group].map(({ id, text }) => s.byAlice(`certificates/published/${id}`, text));
    await expectTaken(relay, ...published, s.entry(bob), s.erasure('members'));
    const handle = relay.certificates();
    const [found, listed] = await Promise.all([
      handle.find(alice, bob, 'inbox/a'),
      handle.list(alice),
      s.clock.settle(),
    ]);
    expect(found).to.deep.equal([erasing.text]);
    expect(Object.fromEntries(listed.map(({ id, status }) => [id, status]))).to.deep.equal({
      [erasing.id]: 'active',
      [group.id]: 'revoked',
    });
  });
});
