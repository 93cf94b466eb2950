// Starts the board example, and drives it through its page.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { useChromium } from '../../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { startProxy } from '../../support/proxy.mjs';
import { until } from '../../support/wait.mjs';

const SERVE = fileURLToPath(new URL('../../../examples/board/serve.js', import.meta.url));

export function serve(env) {
  const folder = temporaryFolder();
  const child = spawn(process.execPath, [SERVE], { env: { ...process.env, PORT: 0, DATA: folder, ...env } });
  const exited = once(child, 'exit');
  const stop = () => (child.kill('SIGINT'), exited);
  afterTest(stop);
  async function address() {
    for await (const line of createInterface(child.stdout)) {
      if (line.startsWith('Board:')) return line.split(' ').at(-1);
    }
    throw new Error(`The board did not start: ${await text(child.stderr)}`);
  }
  return { child, folder, exited, stop, address };
}

export const PASSWORD = 'correct horse';

export const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();
export const goHome = (page) => page.getByRole('link', { name: 'Boards', exact: true }).click();
export const hasRole = (page, role) => page.locator('#role').getByText(role).waitFor();
export const sees = (page, text) => page.getByText(text).waitFor();
export const draftOf = (page) => page.locator('#compose textarea');
export const messageWith = (page, hasText) => page.locator('#messages li', { hasText });
export const keyOf = (page) => page.locator('#me code').getAttribute('title');

/** Presses a button that asks first, and answers. */
export async function choose(page, button, answer, scope = page) {
  await press(scope, button);
  await press(page.getByRole('dialog'), answer);
}

export async function enter(page, name, button, password = PASSWORD) {
  await page.getByLabel('Name', { exact: true }).fill(name);
  await page.getByLabel('Password').fill(password);
  await press(page, button);
  return page;
}

export async function create(page, title, kind = 'private') {
  await page.getByLabel('Board title').fill(title);
  await page.getByRole('radio', { name: kind }).check();
  await press(page, 'Create board');
  await hasRole(page, 'owner');
}

export async function invite(page, { role = 'writer', once = false } = {}) {
  await page.getByLabel('Join as').selectOption(role);
  await page.getByLabel('For one use').setChecked(once);
  await press(page, 'Make a link');
  await page.getByLabel('Invitation link').waitFor();
  return page.getByLabel('Invitation link').inputValue();
}

/** The form is emptied once the text is safe on the device. */
export async function post(page, message) {
  await draftOf(page).fill(message);
  await press(page, 'Post');
  await page.waitForFunction(() => !document.querySelector('#compose textarea').value);
}

/** Waits until a list's items are these, each given as the texts of its `parts`. */
export async function expectList(page, list, parts, expected) {
  const textsOf = (items, parts) =>
    items.map((item) =>
      [...item.querySelectorAll(parts)].map((part) => part.value || part.textContent).join(' | '),
    );
  const shown = () => page.locator(`${list} li`).evaluateAll(textsOf, parts);
  await until(async () => String(await shown()) === String(expected), list, 20_000).catch(() => {});
  expect(await shown()).to.eql(expected);
}

export const expectMessages = (page, expected) =>
  expectList(page, '#messages', 'strong, .text, .badge', expected);
export const expectPeople = (page, expected) =>
  expectList(page, '#people', 'strong, .badge, select', expected);
export const expectBoards = (page, expected) => expectList(page, '#boards', 'strong, .badge', expected);

/** Gives each test of the enclosing `describe` a server, and fails it for a script error or a breach of the CSP. */
export function useBoard(suite) {
  // Each test runs several browsers.
  suite.timeout(120_000);
  const chromium = useChromium();
  let errors, way;

  const site = {
    /** Each visit has a browser context of its own. */
    async visit(url = site.url, contextOptions) {
      const page = await chromium.newPage(contextOptions);
      page.on('pageerror', ({ stack }) => errors.push(stack));
      page.on(
        'console',
        (line) => line.text().includes('Content Security Policy') && errors.push(line.text()),
      );
      await page.goto(url);
      return page;
    },
    signUp: async (name, url) => enter(await site.visit(url), name, 'Sign up'),
    async join(name, link, role = 'writer') {
      const page = await site.signUp(name, link);
      await hasRole(page, role);
      return page;
    },
    /** Alice's page, on a new board. */
    async start(kind) {
      const alice = await site.signUp('Alice');
      await create(alice, 'Plans', kind);
      return alice;
    },
    /** A member whose way to the relay can be cut, for pages and data alike. */
    async joinByProxy(name, link, role) {
      const page = await site.join(name, link.replace(site.url, new URL('/', way.url).href), role);
      await page.waitForFunction(() => navigator.serviceWorker.controller);
      const cut = () => (way.cut(), sees(page, 'The relay is out of reach'));
      return { page, cut, heal: way.heal };
    },
  };

  beforeEach(async () => {
    errors = [];
    // A relay that is told its addresses takes no others, and its own port is not known yet. So all go through a proxy.
    const server = {};
    const open = await startProxy(server);
    way = await startProxy(server);
    site.relay = serve({ PUBLIC_URLS: `${open.url},${way.url}` });
    server.url = await site.relay.address();
    site.url = new URL('/', open.url).href;
  });
  afterEach(() => expect(errors).to.eql([]));
  return site;
}
