// Who may read and write on a board, and how that changes.
import { expect } from 'chai';
import {
  choose,
  draftOf,
  enter,
  expectBoards,
  expectList,
  expectMessages,
  expectPeople,
  goHome,
  hasRole,
  invite,
  post,
  press,
  sees,
  useBoard,
} from './driving.mjs';

describe("the board's people", function () {
  const site = useBoard(this);

  it('admits people to a private board by a link while the owner is away, and nobody without it', async () => {
    const alice = await site.start('private');
    const [address, link] = [alice.url(), await invite(alice)];
    await post(alice, 'welcome');
    await expectMessages(alice, ['Alice | welcome']);
    await alice.context().close();

    const [bob, eve] = await Promise.all([site.join('Bob', link), site.signUp('Eve', link.slice(0, -30))]);
    expect(bob.url()).to.equal(address);
    await post(bob, 'hello');
    await expectMessages(bob, ['Alice | welcome', 'Bob | hello']);
    await sees(eve, 'You could not join');
    await eve.goto(address);
    await hasRole(eve, 'visitor');
    expect(await eve.locator('main').textContent()).to.not.match(/welcome|hello|Plans|Alice/);
  });

  it('shows a public board to anyone, and lets an admin add a visitor by key', async () => {
    const alice = await site.start('public');
    await post(alice, 'news');
    const bob = await site.visit(alice.url());
    await expectMessages(bob, ['Alice | news']);
    expect(await draftOf(bob).isVisible()).to.equal(false);
    await bob.getByRole('link', { name: 'Sign in' }).click();
    await enter(bob, 'Bob', 'Sign up');

    await alice.getByText('Add a writer by key').click();
    await alice.getByLabel('Public key').fill('Bob');
    await press(alice, 'Add');
    await sees(alice, 'not a public key');
    await alice.getByLabel('Public key').fill(await bob.getByLabel('your key').inputValue());
    await press(alice, 'Add');
    await post(bob, 'thanks');
    await expectMessages(alice, ['Alice | news', 'Bob | thanks']);
    await goHome(bob);
    await expectBoards(bob, ['Plans | public']);
  });

  it('admits one person by a link for one use, and nobody by a revoked link', async () => {
    const alice = await site.start();
    const [single, revoked] = [await invite(alice, { once: true }), await invite(alice, { role: 'reader' })];
    await press(alice, 'Revoke the invitation for any reader');
    await expectList(alice, '#invitations', 'strong', ['One writer']);
    await site.join('Bob', single);
    await expectList(alice, '#invitations', 'strong', []);

    const carol = await site.signUp('Carol', single);
    await carol
      .getByRole('alert')
      .getByText(/used.*\[revoked\]/)
      .waitFor();
    await carol.goto(revoked);
    await carol.getByRole('alert').getByText('was revoked').waitFor();
    await expectPeople(alice, ['Alice | owner', 'Bob | writer']);
  });

  it('changes roles, and lets an admin invite, block and remove', async () => {
    const alice = await site.start();
    const bob = await site.join('Bob', await invite(alice, { role: 'reader' }), 'reader');
    expect(await draftOf(bob).isVisible()).to.equal(false);
    await alice.getByLabel('Role of Bob').selectOption('admin');
    await hasRole(bob, 'admin');
    await post(bob, 'hello');
    const sam = await site.join('Sam', await invite(bob));
    await post(sam, 'buy now');
    await expectMessages(alice, ['Bob | hello', 'Sam | buy now']);
    expect(await sam.locator('#people').locator('button, select').count()).to.equal(0);

    await press(bob, 'Block Sam');
    await hasRole(sam, 'blocked');
    for (const page of [alice, bob]) await expectMessages(page, ['Bob | hello']);
    await press(bob, 'Unblock Sam');
    await hasRole(sam, 'writer');
    await expectMessages(alice, ['Bob | hello', 'Sam | buy now']);

    await press(bob, 'Remove Sam');
    await hasRole(sam, 'removed');
    await post(alice, 'later');
    await expectMessages(bob, ['Bob | hello', 'Sam | buy now', 'Alice | later']);
    await expectPeople(alice, ['Alice | owner', 'Bob | admin', 'Sam | gone']);
    expect(await sam.locator('main').textContent()).to.not.contain('later');
  });

  it('lets people leave, with or without their messages', async () => {
    const alice = await site.start();
    const link = await invite(alice);
    const [bob, carol] = await Promise.all([site.join('Bob', link), site.join('Carol', link)]);
    await post(bob, 'stays');
    await post(carol, 'goes');
    await expectMessages(alice, ['Bob | stays', 'Carol | goes']);

    await choose(bob, 'Leave…', 'Leave');
    await choose(carol, 'Leave…', 'Leave and delete my messages');
    for (const page of [bob, carol]) {
      await page.locator('#boards[data-empty^=None]').waitFor();
      await expectBoards(page, []);
    }
    await expectPeople(alice, ['Alice | owner', 'Bob | gone']);
    await expectMessages(alice, ['Bob | stays']);
  });

  it('hands a board over, and lets the new owner delete it for everyone', async () => {
    const alice = await site.start();
    const bob = await site.join('Bob', await invite(alice));
    await post(alice, 'yours now');
    await choose(alice, 'Make Bob the owner', 'Hand over');
    await Promise.all([hasRole(bob, 'owner'), hasRole(alice, 'admin')]);
    await expectPeople(alice, ['Bob | owner', 'Alice | admin']);
    expect(await alice.getByRole('button', { name: 'Delete board' }).count()).to.equal(0);

    const address = bob.url();
    await choose(bob, 'Delete board…', 'Delete for good');
    await sees(alice, 'This board was deleted');
    await expectMessages(alice, []);
    await sees(await site.visit(address), 'This board was deleted');
    await goHome(alice);
    for (const page of [alice, bob]) {
      await page.locator('#boards[data-empty^=None]').waitFor();
      await expectBoards(page, []);
    }
  });
});
