// The board's accounts, and a person's several boards.
import { expect } from 'chai';
import { startProxy } from '../../support/proxy.mjs';
import {
  choose,
  create,
  enter,
  expectBoards,
  expectMessages,
  goHome,
  hasRole,
  invite,
  keyOf,
  post,
  press,
  sees,
  useBoard,
} from './driving.mjs';

describe("the board's accounts", function () {
  const site = useBoard(this);

  it('gives a person their boards on a second device, which stays signed in until they sign out', async () => {
    const alice = await site.start('private');
    await post(alice, 'secret');
    await expectMessages(alice, ['Alice | secret']);
    await goHome(alice);
    await create(alice, 'News', 'public');
    await expectMessages(alice, []);

    const second = await site.visit();
    await enter(second, 'Alice', 'Sign in', 'not the password');
    await sees(second, 'Wrong user or password');
    await enter(second, 'Alice', 'Sign in');
    await expectBoards(second, ['News | public', 'Plans | private']);

    const tab = await second.context().newPage();
    await second.close();
    await tab.goto(site.url);
    await tab.getByRole('link', { name: 'Plans' }).click();
    await hasRole(tab, 'owner');
    await expectMessages(tab, ['Alice | secret']);

    const address = tab.url();
    await press(tab, 'Sign out');
    await sees(tab, 'Welcome');
    expect(await tab.evaluate(() => localStorage.length)).to.equal(0);
    await tab.goto(address);
    await hasRole(tab, 'visitor');
    expect(await tab.locator('main').innerText()).to.not.match(/secret|Plans/);
  });

  it('refuses a name that is taken, on a slow connection too', async () => {
    const alice = await site.signUp('Alice');
    await sees(alice, 'Start a board');
    const slow = await startProxy(site, { delay: 150 });
    const second = await site.signUp('Alice', new URL('/', slow.url).href);
    await sees(second, 'User already created');
    await enter(second, 'Alice', 'Sign in');
    await sees(second, 'Start a board');
    expect(await keyOf(second)).to.equal(await keyOf(alice));
  });

  it('deletes an account with its boards and its messages, signs its devices out, and frees its name', async () => {
    const alice = await site.start();
    const bob = await site.join('Bob', await invite(alice));
    await post(bob, 'hello');
    await expectMessages(alice, ['Bob | hello']);
    await goHome(bob);
    await create(bob, 'Own', 'public');
    await post(bob, 'mine');
    const [visitor, second] = await Promise.all([site.visit(bob.url()), site.visit()]);
    await expectMessages(visitor, ['Bob | mine']);
    await enter(second, 'Bob', 'Sign in');
    await expectBoards(second, ['Own | public', 'Plans | private']);

    await goHome(bob);
    await choose(bob, 'Delete account…', 'Delete for good');
    for (const page of [bob, second]) await sees(page, 'Welcome');
    await sees(visitor, 'This board was deleted');
    for (const page of [alice, visitor]) await expectMessages(page, []);

    await enter(bob, 'Bob', 'Sign in');
    await bob
      .getByRole('alert')
      .getByText(/erased|Wrong user/)
      .waitFor();
    await sees(await site.signUp('Bob'), 'Start a board');
  });
});
