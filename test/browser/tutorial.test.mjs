// docs/tutorial.md, followed as a reader would: its blocks become the page, and the command serves it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { startCliRelay } from '../support/cli.mjs';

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

  async function post(page, text, status = 'Delivered') {
    await page.getByLabel('Message').fill(text);
    await page.getByRole('button').click();
    await page.locator('#status', { hasText: status }).waitFor();
  }

  const keyOf = (page) => page.evaluate(() => JSON.parse(localStorage.getItem('me')).pub);
  const invitationOf = (page) => page.getByText('Invitation link').evaluate((link) => link.href);
  async function postsOn(page, count) {
    await page.waitForFunction((count) => document.querySelectorAll('li').length === count, count);
    return page.locator('li').allTextContents();
  }

  it("leads to an invited member's first post, while the owner is away", async () => {
    const owner = await visit(home);
    await post(owner, 'Welcome');
    const [ownerKey, invitation] = [await keyOf(owner), await invitationOf(owner)];
    await owner.goto('about:blank');

    const member = await visit(invitation);
    await post(member, 'x'.repeat(281), /280.*outside-policy/);
    expect(await member.getByLabel('Message').inputValue()).to.have.length(281);
    await post(member, 'Hello');
    const expected = [`${ownerKey.slice(0, 8)}: Welcome`, `${(await keyOf(member)).slice(0, 8)}: Hello`];
    expect(await postsOn(member, 2)).to.deep.equal(expected);

    await Promise.all([owner.goto(home), member.reload()]);
    for (const page of [owner, member]) expect(await postsOn(page, 2)).to.deep.equal(expected);
    expect(await invitationOf(owner)).to.equal(invitation);
  });

  it("takes a blocked member's posts off the open pages", async () => {
    const owner = await visit(home);
    const member = await visit(await invitationOf(owner));
    await post(member, 'Spam');
    await postsOn(owner, 1);
    await owner.evaluate(
      async (key) => {
        const gun = window.Gun({ peers: [`${location.origin}/gun`], localStorage: false, multicast: false });
        await gun.certificates().block(key, { pair: JSON.parse(localStorage.getItem('me')) });
      },
      await keyOf(member),
    );
    for (const page of [owner, member]) expect(await postsOn(page, 0)).to.deep.equal([]);
    await post(member, 'More', 'blocked');
    await member.reload();
    await member.locator('#status', { hasText: 'You cannot post here' }).waitFor();
  });

  it('says why a damaged invitation does not work', async () => {
    const visitor = await visit((await invitationOf(await visit(home))).slice(0, -20));
    await visitor.locator('#status', { hasText: '[malformed]' }).waitFor();
    expect(await visitor.locator('form').isHidden()).to.equal(true);
  });
});
