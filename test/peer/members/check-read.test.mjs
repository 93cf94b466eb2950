// What `check` says of a read.
import { expect } from 'chai';
import { failure } from '../../support/wait.mjs';
import { provider, source } from '../fake/source.mjs';
import { alice, bob, carol, certificate, forMembers, reading, writing } from '../scene.mjs';

const checker = new source.Checker(new source.Signatures(provider), Date.now);
const ask = (cert, more) =>
  checker.check({ action: 'read', cert: cert?.text, owner: alice, writer: bob, path: 'files/plan', ...more });

describe('check, for a read', () => {
  const group = forMembers({ pr: 'files' });

  it('allows a certificant, a member, the owner, and anyone where nothing can be protected', async () => {
    const verdicts = await Promise.all([
      ask(reading),
      ask(group, { groups: { members: [bob] } }),
      ask(undefined, { writer: alice }),
      ask(undefined, { path: 'certificates/revoked' }),
    ]);
    expect(verdicts.map(({ ok }) => ok)).to.deep.equal([true, true, true, true]);
  });

  for (const [code, stage, cert, more] of [
    ['no-certificate', 'certificate'],
    ['not-certificant', 'certificant', reading, { writer: carol }],
    ['not-certificant', 'certificant', group],
    ['expired', 'time', certificate({ r: 'files', e: 5 })],
    ['outside-policy', 'policy', writing, { path: 'inbox/a' }],
    ['blocked', 'blocklist', certificate({ r: 'files', rb: bob.pub })],
  ])
    it(`says ${code} at the stage ${stage}`, async () =>
      expect(await ask(cert, more)).to.include({ ok: false, code, stage }));

  it('rejects a value, and an unknown action', async () => {
    for (const mistake of [{ value: 1 }, { action: 'list' }])
      expect((await failure(ask(reading, mistake))).code).to.equal('malformed');
  });
});
