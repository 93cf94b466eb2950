// A board whose relay cannot read it.
import { expect } from 'chai';
import { runCli } from '../../support/cli.mjs';
import {
  enter,
  expectList,
  expectMessages,
  expectPeople,
  hasRole,
  invite,
  post,
  press,
  sees,
  useBoard,
} from './driving.mjs';

describe('an encrypted board', function () {
  const site = useBoard(this);

  it('admits Bob while every admin is away, opens on his second device, and leaves no text at the relay', async () => {
    const alice = await site.start('encrypted');
    const [address, link] = [alice.url(), await invite(alice)];
    await post(alice, 'welcome all');
    await expectMessages(alice, ['Alice | welcome all']);
    await alice.context().close();

    const bob = await site.join('Bob', link);
    await post(bob, 'hello there');
    const phone = await enter(await site.visit(`${address}&signin=1`), 'Bob', 'Sign in');
    await post(phone, 'from my phone');
    for (const page of [bob, phone])
      await expectMessages(page, ['Alice | welcome all', 'Bob | hello there', 'Bob | from my phone']);
    expect(await phone.locator('#title').textContent()).to.equal('Plans');

    const { stdout } = await runCli(['export', '--data', site.relay.folder]);
    const lines = stdout.trim().split('\n').map(JSON.parse);
    expect(lines.filter(({ key }) => key === 'text')).to.have.length(3);
    expect(stdout).to.not.match(/welcome all|hello there|from my phone|\bPlans\b/);
    // An account's alias is public. The name on the board is not.
    const names = lines.filter(({ key }) => key === 'name');
    expect(names).to.have.length(2);
    expect(JSON.stringify(names)).to.not.match(/"(Alice|Bob)\\?"/);
  });

  it('delivers what was written offline, and offers a removed writer his text back without storing it', async () => {
    const alice = await site.start('encrypted');
    const { page: bob, cut, heal } = await site.joinByProxy('Bob', await invite(alice));
    await post(alice, 'one');
    await expectMessages(bob, ['Alice | one']);
    await cut();
    await bob.reload();
    await post(bob, 'two');
    await expectMessages(bob, ['Alice | one', 'Bob | waiting | two']);
    heal();
    for (const page of [alice, bob]) await expectMessages(page, ['Alice | one', 'Bob | two']);

    await cut();
    await press(alice, 'Remove Bob');
    await expectPeople(alice, ['Alice | owner', 'Bob | gone']);
    await post(alice, 'without Bob');
    await post(bob, 'too late');
    heal();
    await expectList(bob, '#refused', '.text', ['too late']);
    expect(await bob.evaluate(() => localStorage.refused))
      .to.contain('revoked')
      .and.not.contain('too late');
    await bob.reload();
    await hasRole(bob, 'removed');
    await expectList(bob, '#refused', '.text', ['too late']);
    expect(await bob.locator('main').textContent()).to.not.contain('without Bob');

    await press(alice, 'Add back Bob');
    await press(bob, 'Take the text back');
    await press(bob, 'Post');
    for (const page of [alice, bob])
      await expectMessages(page, ['Alice | one', 'Bob | two', 'Alice | without Bob', 'Bob | too late']);
  });

  it('has Bob wait for a key that was made without knowing of him, until an admin admits him', async () => {
    const alice = await site.start('encrypted');
    const {
      page: carol,
      cut,
      heal,
    } = await site.joinByProxy('Carol', await invite(alice, { role: 'admin' }), 'admin');
    const link = await invite(alice);
    await site.join('Sam', link);
    await expectPeople(carol, ['Alice | owner', 'Carol | admin', 'Sam | writer']);
    await cut();
    const bob = await site.join('Bob', link);
    await post(bob, 'hello');
    await press(carol, 'Remove Sam');
    await expectPeople(carol, ['Alice | owner', 'Carol | admin', 'Sam | gone']);
    heal();
    await expectPeople(alice, ['Alice | owner', 'Carol | admin', 'Bob | no key | writer', 'Sam | gone']);
    await post(alice, 'new key');
    await sees(bob, "You do not have this board's present key");
    await expectMessages(bob, [
      'Bob | hello',
      'Alice | This message opens once an admin has given you its key.',
    ]);

    await press(alice, 'Admit Bob');
    await expectMessages(bob, ['Bob | hello', 'Alice | new key']);
    await post(bob, 'thanks');
    await expectMessages(carol, ['Bob | hello', 'Alice | new key', 'Bob | thanks']);
  });
});
