// docs/tutorial.md, followed as a reader would: its blocks become the page, and the command serves it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { startCliRelay } from '../support/cli.mjs';
import { until } from '../support/wait.mjs';

const TUTORIAL = readFileSync(new URL('../../docs/tutorial.md', import.meta.url), 'utf8');
const blocks = (language) =>
  [...TUTORIAL.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))]
    .map(([, code]) => code)
    .join('\n');

describe('the tutorial', () => {
  const chromium = useChromium();
  let home;

  beforeEach(async () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'index.html'), blocks('html'));
    writeFileSync(join(folder, 'app.js'), blocks('js'));
    home = new URL('/', (await startCliRelay(['--static', folder])).url).href;
  });

  async function visit(url) {
    const page = await chromium.newPage();
    await page.goto(url);
    return page;
  }

  const press = (scope, name) => scope.getByRole('button', { name }).click();

  async function post(page, text, status = 'Delivered') {
    await page.getByLabel('Message').fill(text);
    await press(page, 'Post');
    await page.locator('#status', { hasText: status }).waitFor();
  }

  async function enter(url, name) {
    const page = await visit(url);
    await page.getByLabel('Your name').fill(name);
    await page.getByLabel('Your name').blur();
    await page.locator('#members', { hasText: name }).waitFor();
    return page;
  }

  async function invitationOf(page) {
    await press(page, 'Invite');
    return page.getByText('Invitation link').evaluate((link) => link.href);
  }

  async function expectPosts(page, expected) {
    const read = async () => (await page.locator('li').allTextContents()).map((text) => text.trim());
    await until(async () => isDeepStrictEqual(await read(), expected)).catch(() => {});
    expect(await read()).to.deep.equal(expected);
  }

  it("leads to an invited member's first post, while the owner is away", async () => {
    const owner = await enter(home, 'Alice');
    await post(owner, 'Welcome');
    const invitation = await invitationOf(owner);
    await owner.goto('about:blank');

    const member = await enter(invitation, 'Bob');
    await post(member, 'x'.repeat(281), /280.*outside-policy/);
    expect(await member.getByLabel('Message').inputValue()).to.have.length(281);
    await post(member, 'Hello');
    await expectPosts(member, ['Alice: Welcome', 'Bob: Hello Erase']);
    expect(await member.locator('#invite').isHidden()).to.equal(true);

    await Promise.all([owner.goto(home), member.reload()]);
    await expectPosts(member, ['Alice: Welcome', 'Bob: Hello Erase']);
    await expectPosts(owner, ['Alice: Welcome Erase', 'Bob: Hello Erase']);
    await press(member, 'Erase');
    await expectPosts(owner, ['Alice: Welcome Erase']);
  });

  it("takes a blocked member's posts away, and tells the member", async () => {
    const owner = await enter(home, 'Alice');
    const member = await enter(await invitationOf(owner), 'Bob');
    await post(member, 'Spam');
    await expectPosts(owner, ['Bob: Spam Erase']);
    await press(owner, 'Block');
    await expectPosts(owner, []);
    await member.locator('#status', { hasText: 'blocked' }).waitFor();
    await member.reload();
    await member.locator('#status', { hasText: 'blocked' }).waitFor();
    expect(await member.locator('form').isHidden()).to.equal(true);
  });

  it('says why a damaged invitation does not work', async () => {
    const visitor = await visit((await invitationOf(await visit(home))).slice(0, -20));
    await visitor.locator('#status', { hasText: '[malformed]' }).waitFor();
    expect(await visitor.locator('form').isHidden()).to.equal(true);
  });
});
