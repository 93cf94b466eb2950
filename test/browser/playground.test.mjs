// The playground example, driven through its page.
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { startRelay } from '../../dist/relay.mjs';
import { useChromium } from '../support/chromium.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { pairs, SEA } from '../support/peers.mjs';

const PAGES = fileURLToPath(new URL('../../examples/board/pages', import.meta.url));

describe('the playground', () => {
  const chromium = useChromium();
  let page, errors;

  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  const hasVerdict = (heading) => page.getByRole('status').getByText(heading, { exact: true }).waitFor();
  const outcomes = async () => (await page.locator('#stages .badge').allTextContents()).join(' ');
  const stagesThat = (outcome) =>
    page
      .locator('#stages li', { has: page.getByText(outcome, { exact: true }) })
      .locator('strong')
      .allTextContents();

  async function fillIn(values) {
    for (const [name, value] of Object.entries(values))
      await page.getByLabel(new RegExp(`^${name}`)).fill(value);
  }

  /** Each link's facts, once there are `count` links. */
  async function links(count) {
    await page.getByRole('heading', { name: `Link ${count}` }).waitFor();
    return page
      .locator('#links dl')
      .evaluateAll((lists) =>
        lists.map((list) =>
          Object.fromEntries(
            [...list.querySelectorAll('dt')].map((term) => [term.textContent, term.nextSibling.textContent]),
          ),
        ),
      );
  }

  beforeEach(async () => {
    const relay = await startRelay({ port: 0, data: false, static: PAGES, log: () => {} });
    afterTest(relay.stop);
    page = await chromium.newPage();
    errors = [];
    page.on('pageerror', ({ message }) => errors.push(message));
    await page.goto(new URL('/playground.html', relay.url).href);
    await hasVerdict('Accepted');
  });

  afterEach(() => expect(errors).to.eql([]));

  it('opens on an accepted write, and skips the stages that need more than a certificate', async () => {
    expect(await stagesThat('pass')).to.eql(['certificate', 'certificant', 'time', 'policy', 'blocklist']);
    expect(await stagesThat('skip')).to.eql(['envelope', 'signature', 'revocation', 'rules']);
  });

  for (const [example, code, stage] of [
    ["Someone else's place", 'outside-policy', 'policy'],
    ['Too late', 'expired', 'time'],
    ['Everyone but Carol', 'blocked', 'blocklist'],
    ['Members only', 'not-certificant', 'certificant'],
    ['Too long', 'outside-policy', 'policy'],
  ]) {
    it(`fails the example "${example}" at the ${stage} stage`, async () => {
      await press(example);
      await hasVerdict(`Refused: ${code}`);
      expect(await stagesThat('fail')).to.eql([stage]);
    });
  }

  it('judges an erasure, and a write under a rule that only erases', async () => {
    await press('Too late');
    await hasVerdict('Refused: expired');
    await press('Erasing, not writing');
    await hasVerdict('Accepted');
    await page.getByLabel(/^Action/).selectOption('Write');
    await hasVerdict('Refused: outside-policy');
  });

  it('judges again when the writer or the owner changes, and skips what follows a failure', async () => {
    await fillIn({ Writer: '@Carol' });
    await hasVerdict('Refused: not-certificant');
    expect(await outcomes()).to.equal('skip skip pass fail skip skip skip skip skip');
    await fillIn({ Owner: '@Bob' });
    await hasVerdict('Refused: wrong-authority');
    expect(await outcomes()).to.equal('skip skip fail skip skip skip skip skip skip');
  });

  it('builds a certificate, and tries it before, in and after its time', async () => {
    await fillIn({
      Policy: 'inbox',
      'Not before': '2040-01-01T00:00',
      Expiry: '2040-02-01T00:00',
      Path: 'inbox/a',
    });
    await press('Issue');
    await hasVerdict('Refused: not-yet-valid');
    await fillIn({ Time: '2040-01-15T00:00' });
    await hasVerdict('Accepted');
    await fillIn({ Time: '2040-02-02T00:00' });
    await hasVerdict('Refused: expired');
    expect(await stagesThat('fail')).to.eql(['time']);
  });

  it('delegates, and shows each link of the chain', async () => {
    await page.getByLabel('Issuer').selectOption('@Bob');
    await fillIn({ Certificants: '@Carol', Policy: 'posts/@Bob' });
    await press('Delegate from the one below');
    const [root, leaf] = await links(2);
    expect(root).to.include({ Issuer: '@Alice', 'Issued to': '@Bob', Writes: '{"?":"posts/*"}' });
    expect(leaf).to.include({
      Issuer: '@Bob',
      'Issued to': '@Carol',
      Writes: '"posts/@Bob"',
      Parent: root.Id,
    });
    expect(root.Id).to.match(/^[\da-f]{64}$/);
    expect(await page.locator('#stock').textContent()).to.contain('delegation');
    await fillIn({ Writer: '@Carol' });
    await hasVerdict('Accepted');
  });

  it('accepts its example of a path rule, from that writer alone', async () => {
    await press('Your comment on any card');
    await hasVerdict('Accepted');
    await fillIn({ Writer: '@Carol' });
    await hasVerdict('Refused: outside-policy');
  });

  it('accepts its example of a chain', async () => {
    await press('A chain of two');
    expect(await links(2)).to.have.length(2);
    expect(await page.locator('#verdict strong').textContent()).to.equal('Accepted');
  });

  it('issues to a group, and accepts a writer once they are in it', async () => {
    await fillIn({ Certificants: 'group:staff' });
    await press('Issue');
    await hasVerdict('Refused: not-certificant');
    expect((await links(1))[0]['Issued to']).to.equal('the group "staff"');
    await fillIn({ Groups: '{"staff": ' });
    await hasVerdict('No verdict');
    await fillIn({ Groups: '{"staff": ["@Bob"]}' });
    await hasVerdict('Accepted');
  });

  it('judges a value by its length and its type', async () => {
    await press('Too long');
    await page.getByRole('status').getByText('at most 20 characters').waitFor();
    await fillIn({ Value: 'Short' });
    await hasVerdict('Accepted');
    await fillIn({ Value: '5' });
    await page.getByRole('status').getByText('the type string').waitFor();
  });

  it('takes a frozen entry, and no other value in its place', async () => {
    await press('A frozen entry');
    await page.locator('#links').getByText('"frozen":true').waitFor();
    await hasVerdict('Accepted');
    await fillIn({ Value: 'changed' });
    await hasVerdict('Refused: outside-policy');
  });

  it('keeps the verdict in view on a phone, whichever field is being filled in', async () => {
    await page.setViewportSize({ width: 360, height: 640 });
    await press('Too long');
    await hasVerdict('Refused: outside-policy');
    for (const name of ['Policy', 'Value', 'Time']) {
      const field = page.getByLabel(new RegExp(`^${name}`));
      await field.focus();
      const [verdict, filled] = [await page.getByRole('status').boundingBox(), await field.boundingBox()];
      expect(verdict.y).to.be.at.least(0);
      expect(filled.y).to.be.within(verdict.y + verdict.height, 640);
    }
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).to.equal(360);
  });

  it('judges a pasted certificate, and notices an edit to it', async () => {
    const [owner, writer] = await pairs(2);
    const cert = await SEA.certify(writer.pub, { '*': 'inbox' }, owner);
    await fillIn({ Certificate: cert, Owner: owner.pub, Writer: writer.pub, Path: 'inbox/first' });
    await page.getByText('Stock SEA understands this certificate.').waitFor();
    await hasVerdict('Accepted');
    expect((await links(1))[0]).to.include({ Issuer: owner.pub, 'Issued to': writer.pub });
    await fillIn({ Certificate: cert.replace('"inbox"', '"in"') });
    await page
      .getByRole('status')
      .getByText(/^Refused/)
      .waitFor();
    expect(await stagesThat('fail')).to.eql(['certificate']);
  });

  it('explains a bad policy, a bad certificate and a bad question', async () => {
    await fillIn({ Policy: '{"*": ' });
    await press('Issue');
    expect(await page.getByRole('alert').textContent()).to.contain('not valid JSON');
    await fillIn({ Certificate: 'junk' });
    await hasVerdict('Refused: malformed');
    expect(await page.locator('#links li').count()).to.equal(0);
    await fillIn({ Writer: 'nobody' });
    await hasVerdict('No verdict');
    expect(await page.getByRole('status').textContent()).to.contain('The writer is not a public key');
  });

  it('shows markup in a policy and in a path as text', async () => {
    await fillIn({ Policy: '<b>rule', Path: '<img src=x>' });
    await press('Issue');
    await page.locator('#links').getByText('<b>rule').waitFor();
    expect(await page.getByRole('status').textContent()).to.contain('<img src=x>');
    expect(await page.locator('main img, b').count()).to.equal(0);
  });
});
