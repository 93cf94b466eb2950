// A page that loads many fields at once verifies them in workers, or by itself where workers are forbidden.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { certifiedWrites } from '../bench/data.mjs';
import { useChromium } from '../support/chromium.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { readyRelay } from '../support/relays/ready.mjs';

const SCRIPTS = ['gun', 'sea', 'gun-certify']
  .map((name) => `<script src="/gun/${name}.js"></script>`)
  .join('');
const STRICT = `<meta http-equiv="Content-Security-Policy" content="default-src 'self'">`;

/** Runs in the page: hears the fields from a peer, and resolves with the keys that it took and refused. */
function hear(fields) {
  let workers = 0;
  window.Worker = new Proxy(window.Worker, {
    construct(Worker, given) {
      const worker = new Worker(...given);
      worker.addEventListener('message', () => workers++, { once: true });
      return worker;
    },
  });
  Object.defineProperty(navigator, 'hardwareConcurrency', { value: 2 });
  const gun = window.Gun({ localStorage: false, multicast: false });
  const refused = [];
  let verdicts = 0;
  return new Promise((resolve) => {
    const count = () => {
      if (++verdicts < fields.length) return;
      const absent = fields.filter(({ soul, key }) => gun._.graph[soul]?.[key] === undefined);
      resolve({ workers, refused, absent: absent.map(({ key }) => key) });
    };
    gun.certificates().on('accept', () => setTimeout(count));
    gun.certificates().on('reject', ({ code }) => count(refused.push(code)));
    const peer = { id: 'sender', wire: { send() {} } };
    gun._.opt.mesh.hi(peer);
    fields.forEach(({ soul, key, value, state }, at) => {
      const put = { [soul]: { _: { '#': soul, '>': { [key]: state } }, [key]: value } };
      gun._.opt.mesh.hear(JSON.stringify({ '#': `put${at}`, put }), peer);
    });
  });
}

describe('a large load in a browser', () => {
  const chromium = useChromium();

  async function load(head, count) {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'index.html'), `<!doctype html>${head}${SCRIPTS}`);
    const page = await chromium.newPage();
    await page.goto(new URL('/', (await readyRelay({ data: false, static: folder })).url).href);
    const fields = certifiedWrites({ count, writers: 5 });
    // Each is now dated otherwise than it was signed.
    const forged = [fields[3], fields.at(-2)];
    for (const field of forged) field.state--;
    const { workers, refused, absent } = await page.evaluate(hear, fields);
    expect(refused).to.deep.equal(['bad-signature', 'bad-signature']);
    expect(absent).to.deep.equal(forged.map(({ key }) => key));
    return workers;
  }

  it('is verified in a worker, which tells forged fields from the rest', async () => {
    expect(await load('', 1500)).to.equal(1);
  });

  it('is verified by the page where its Content Security Policy forbids workers', async () => {
    expect(await load(STRICT, 1500)).to.equal(0);
  });

  it('starts no worker while it is small', async () => {
    expect(await load('', 100)).to.equal(0);
  });
});
