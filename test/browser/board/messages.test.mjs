// Writing on a board: editing, deleting, working offline, and a long history.
import { expect } from 'chai';
import { fieldAt } from '../../support/signing.mjs';
import { connect, storedValue } from '../../support/wire.mjs';
import {
  choose,
  draftOf,
  expectList,
  expectMessages,
  expectPeople,
  goHome,
  hasRole,
  invite,
  messageWith,
  post,
  press,
  sees,
  useBoard,
} from './driving.mjs';

/** Fills a board with its owner's messages, which are signed here and sent straight to the relay. */
async function seed(page, address, count) {
  const room = { pub: new URLSearchParams(new URL(address).hash).get('board') };
  const { pair, cert } = await page.evaluate(async (id) => {
    const { account, gun } = await import('/board/board.js');
    const { pair } = account();
    const found = await gun.certificates().find(id, pair, { path: `messages/0@${pair.pub}/text` });
    return { pair, cert: found.find((each) => each.includes('maxLength')) };
  }, room.pub);
  const pointer = (path) => fieldAt(room, path, { '#': `~${room.pub}/${path}` }, pair, cert);
  function message(number) {
    const path = `messages/${String(number).padStart(8, '0')}@${pair.pub}`;
    return [pointer(path), fieldAt(room, `${path}/text`, `number ${number}`, pair, cert)];
  }
  const client = await connect({ url: new URL('/gun', page.url()).href });
  const put = async (fields) => expect((await client.put(...fields)).err).to.equal(undefined);
  let next = 0;
  const batch = () => Array.from({ length: 100 }, () => message(next++)).flat();
  // Several puts are in flight, so that signing here and verifying there overlap.
  await Promise.all(
    [1, 2, 3].map(async () => {
      while (next < count) await put(batch());
    }),
  );
}

describe("the board's messages", function () {
  const site = useBoard(this);

  it('lets a writer edit and delete their own messages by keyboard, and shows markup as text', async () => {
    const [alice, markup] = [await site.start(), '<img src=x><i>Bob</i>'];
    const bob = await site.join(markup, await invite(alice));
    await post(alice, 'hello');
    for (const message of ['one', 'two']) await post(bob, message);
    await expectMessages(bob, ['Alice | hello', `${markup} | one`, `${markup} | two`]);
    expect(await messageWith(bob, 'hello').getByRole('button').count()).to.equal(0);

    await messageWith(bob, 'one').getByRole('button', { name: 'Edit' }).press('Enter');
    await bob.getByLabel('Edited text').fill(markup);
    await bob.keyboard.press('Enter');
    await bob.locator('button:focus', { hasText: 'Edit' }).waitFor();
    await messageWith(bob, 'two').getByRole('button', { name: 'Delete' }).press('Enter');
    for (const key of ['Tab', 'Enter']) await bob.keyboard.press(key);
    await expectMessages(alice, ['Alice | hello', `${markup} | ${markup}`]);
    expect(await alice.locator('main img, i').count()).to.equal(0);
    expect(await alice.getByRole('button', { name: 'Edit' }).count()).to.equal(1);
  });

  it('takes a message off the relay when its author or an admin deletes it for good', async () => {
    const alice = await site.start('public');
    const bob = await site.join('Bob', await invite(alice));
    await bob.evaluate(async () => {
      const { gun } = await import('/board/board.js');
      window.texts = [];
      gun.certificates().on('confirm', (field) => field.key === 'text' && window.texts.push(field));
    });
    for (const message of ['regret', 'rude', 'fine']) await post(bob, message);
    await bob.waitForFunction(() => window.texts.length === 3);
    const texts = await bob.evaluate(() => window.texts);
    const atRelay = () => Promise.all(texts.map((field) => storedValue({ url: `${site.url}gun` }, field)));
    expect(await atRelay()).to.eql(['regret', 'rude', 'fine']);

    await choose(bob, 'Delete…', 'Delete for good', messageWith(bob, 'regret'));
    await choose(alice, 'Delete…', 'Delete for good', messageWith(alice, 'rude'));
    for (const page of [alice, bob]) await expectMessages(page, ['Bob | fine']);
    expect(await atRelay()).to.eql([undefined, undefined, 'fine']);
  });

  it('takes 2,000 characters, and leaves a longer text in the form', async () => {
    const [alice, longest] = [await site.start(), '😀'.repeat(2000)];
    await draftOf(alice).fill(`${longest}!`);
    await press(alice, 'Post');
    await sees(alice, 'A message can have at most 2,000 characters');
    expect(await draftOf(alice).inputValue()).to.equal(`${longest}!`);
    await post(alice, longest);
    await expectMessages(alice, [`Alice | ${longest}`]);
  });

  it('marks what is written offline, across a reload, and delivers it when the relay is back', async () => {
    const alice = await site.start();
    const { page: bob, cut, heal } = await site.joinByProxy('Bob', await invite(alice));
    await post(alice, 'one');
    await expectMessages(bob, ['Alice | one']);
    await cut();
    await post(bob, 'two');
    await bob.reload();
    await post(bob, 'three');
    await expectMessages(bob, ['Alice | one', 'Bob | waiting | two', 'Bob | waiting | three']);
    await expectMessages(alice, ['Alice | one']);

    heal();
    for (const page of [alice, bob]) await expectMessages(page, ['Alice | one', 'Bob | two', 'Bob | three']);
  });

  it('offers back a waiting message that the relay refuses, after a reload too', async () => {
    const alice = await site.start();
    const { page: bob, cut, heal } = await site.joinByProxy('Bob', await invite(alice));
    await expectPeople(alice, ['Alice | owner', 'Bob | writer']);
    await cut();
    await press(alice, 'Remove Bob');
    await expectPeople(alice, ['Alice | owner', 'Bob | gone']);
    await post(bob, 'too late');
    await expectMessages(bob, ['Bob | waiting | too late']);

    heal();
    await expectList(bob, '#refused', '.text', ['too late']);
    await bob.reload();
    await hasRole(bob, 'removed');
    await expectList(bob, '#refused', '.text, button', ['too late | Copy the text | Discard']);
    for (const page of [alice, bob]) await expectMessages(page, []);

    await press(alice, 'Add back Bob');
    await press(bob, 'Take the text back');
    await press(bob, 'Post');
    await expectMessages(alice, ['Bob | too late']);
    await expectList(bob, '#refused', '.text', []);
  });

  it('opens 20,000 messages at the latest page, and loads earlier ones on scrolling without jumping', async () => {
    const alice = await site.start();
    const link = await invite(alice);
    const address = alice.url();
    await goHome(alice);
    await seed(alice, address, 20_000);
    await alice.goto(address);
    const bob = await site.join('Bob', link);
    const numbered = (from) =>
      Array.from({ length: 20_000 - from }, (_, at) => `Alice | number ${from + at}`);
    const topOf = async (text) => (await messageWith(bob, text).boundingBox()).y;
    await expectMessages(bob, numbered(19_950));
    const box = await bob.locator('#history').boundingBox();
    expect(await topOf('number 19999')).to.be.within(box.y, box.y + box.height);

    for (const oldest of [19_950, 19_900]) {
      const before = await bob.locator('#history').evaluate((history) => {
        history.scrollTop = 0;
        return history.querySelector('li').getBoundingClientRect().y;
      });
      await expectMessages(bob, numbered(oldest - 50));
      expect(await topOf(`number ${oldest}`)).to.be.closeTo(before, 1);
    }

    const before = await topOf('number 19900');
    await post(alice, 'newest');
    await expectMessages(bob, [...numbered(19_850), 'Alice | newest']);
    expect(await topOf('number 19900')).to.be.closeTo(before, 1);
  });
});
