// docs/room-recipes.md: its blocks become the files of a project, which is run as the page says.
// The samples of docs/rooms.md become one page.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { build, createServer } from 'vite';
import { projectWith, run } from '../package/project.mjs';
import { useChromium } from '../support/chromium.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { startCliRelay } from '../support/cli.mjs';

const textOf = (page) => readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
const FILES = Object.fromEntries(
  [...textOf('room-recipes').matchAll(/^```\w+\n((?:\/\/|<!--) (\S+).*?)^```/gms)].map(([, code, name]) => [
    name,
    code,
  ]),
);

/** The page's project, with one text replaced in one of its files. */
function project(name, text, replacement) {
  if (name) expect(FILES[name]).to.include(text);
  const changed = name && { [name]: FILES[name].replace(text, replacement) };
  return projectWith({ ...FILES, ...changed }, ['gun', 'react', 'react-dom']);
}

describe('the recipes for rooms', function () {
  this.timeout(120_000);
  const runTests = (root) => run(root, process.execPath, '--test', '--test-reporter=tap');

  it('test the rules with no relay', async () => {
    expect(await runTests(project())).to.match(/^ok 1 - a guest replies/m);
  });

  it('have a test that fails when the rules are too wide', async () => {
    const error = await runTests(project('forum.mjs', "write: 'author'", "write: 'guest'")).catch((e) => e);
    expect(error.message).to.include('Missing expected rejection');
  });

  it('change a definition', async () => {
    const [, promised] = /\/\/ → (.*)/.exec(FILES['change.mjs']);
    const printed = await run(project(), process.execPath, 'change.mjs');
    expect(printed.trim().split('\n').at(-1)).to.equal(promised);
  });

  describe('run React', () => {
    const chromium = useChromium();
    const SERVERS = {
      async 'built by Vite'() {
        const root = project();
        await build({ root, logLevel: 'error' });
        return (await startCliRelay(['--static', join(root, 'dist')])).origin;
      },
      async "on Vite's own server"() {
        const root = project('main.jsx', 'http://127.0.0.1:8765', (await startCliRelay([])).origin);
        // A build in this process has set it to production, and the page would dial Vite in place of the relay.
        delete process.env.NODE_ENV;
        const server = await createServer({ root, logLevel: 'error', server: { host: '127.0.0.1' } });
        afterTest(() => server.close());
        return (await server.listen()).resolvedUrls.local[0];
      },
    };

    for (const [way, serve] of Object.entries(SERVERS))
      it(way, async () => {
        const [page, stranger, errors] = [await chromium.newPage(), await chromium.newPage(), []];
        for (const each of [page, stranger]) each.on('pageerror', (error) => errors.push(error.message));
        async function add(text) {
          await page.getByLabel('New topic').fill(text);
          await page.keyboard.press('Enter');
        }

        await page.goto(await serve());
        await page.getByRole('heading', { name: 'Garden: admin' }).waitFor();
        await add('x'.repeat(201));
        await page.getByRole('alert').getByText('[outside-policy]').waitFor();
        await add('Roses');
        await page.getByText('Roses').waitFor();
        await page.getByRole('alert').waitFor({ state: 'detached' });
        await page.reload();
        await page.getByText('Roses').waitFor();
        expect(await page.locator('li').allTextContents()).to.deep.equal(['Roses']);

        await stranger.goto(page.url());
        await stranger.getByRole('heading', { name: 'visitor' }).waitFor();
        expect(await stranger.locator('li, form').count()).to.equal(0);
        expect(errors).to.deep.equal([]);
      });
  });
});

describe('the samples of the page on rooms', function () {
  this.timeout(120_000);
  const chromium = useChromium();

  it('show a reply, and sign one user in on two devices', async () => {
    const samples = [...textOf('rooms').matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code).join('\n');
    const root = projectWith({
      'index.html': '<script type="module" src="/main.js"></script>',
      'main.js': `${samples.replace("'http://127.0.0.1:8765/gun'", "location.origin + '/gun'")}
        window.enter = async (isNew) => {
          gun.user().leave();
          await (isNew ? signUp : signIn)('bob', 'a long password');
          return gun.user().is.pub;
        };`,
    });
    await build({ root, logLevel: 'error' });
    const { origin } = await startCliRelay(['--static', join(root, 'dist')]);

    const keys = [];
    for (const isNew of [true, false]) {
      const page = await chromium.newPage();
      const shown = page.waitForEvent('console', (line) => line.text() === '[Prune them in March]');
      await Promise.all([shown, page.goto(origin), page.waitForFunction(() => window.enter)]);
      keys.push(await page.evaluate((isNew) => window.enter(isNew), isNew));
    }
    expect(keys[1]).to.be.a('string').and.equal(keys[0]);
  });
});
