// No request for a static file harms the relay.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { failure, until } from '../support/wait.mjs';

const onLinux = existsSync('/proc/self/fd') ? it : it.skip;

async function site(nodeFlags) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'docs'));
  const files = {
    'a.txt': '0123456789',
    'empty.txt': '',
    'about.html': 'about',
    'docs/index.html': 'docs',
    big: '',
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  truncateSync(join(folder, 'big'), 2 ** 28);
  const relay = await relayCommand({ static: folder }, nodeFlags);
  const ask = async (path, headers) =>
    (await once(get({ host: '127.0.0.1', port: relay.port, path, headers }), 'response'))[0];
  const page = async (...request) => {
    const response = await ask(...request);
    return [response.statusCode, await text(response)];
  };
  return { folder, relay, ask, page };
}

function openCopies({ child: { pid } }) {
  return readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`).endsWith('/big');
    } catch {
      return false;
    }
  }).length;
}

describe('static pages', () => {
  it('are found with or without an extension, and revalidated', async () => {
    const { ask, page } = await site();
    expect(await page('/about?x=1')).to.deep.equal([200, 'about']);
    for (const path of ['/docs', '/docs/']) expect(await page(path)).to.deep.equal([200, 'docs']);
    expect(await page('/empty.txt')).to.deep.equal([200, '']);
    const { headers } = (await ask('/about')).resume();
    expect(headers['content-type']).to.equal('text/html;charset=utf-8');
    expect(await page('/about', { 'if-none-match': headers.etag })).to.deep.equal([304, '']);
  });

  it('answer every range', async () => {
    const { page } = await site();
    const answers = {
      'bytes=0-0': [206, '0'],
      'bytes=7-99': [206, '789'],
      'bytes=-2': [206, '89'],
      'bytes=5-2': [416, ''],
      'bytes=99999999999999999999-': [416, ''],
      'bytes=x--': [200, '0123456789'],
    };
    for (const [range, answer] of Object.entries(answers))
      expect(await page('/a.txt', { range }), range).to.deep.equal(answer);
  });

  onLinux('are not found for a malformed URL, a FIFO or a bare folder', async () => {
    const { folder, page } = await site();
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    for (const path of ['/%', '/a.txt%00', '/%ff', '//', '/a.txt/b', `/${'n'.repeat(5000)}`, '/', '/pipe'])
      expect((await page(path))[0], path).to.equal(404);
  });

  onLinux('give an error page for a file that the relay may not read', async () => {
    // Root may read anything, so the relay gives that up once it has loaded.
    const hook = join(temporaryFolder(), 'unprivileged.cjs');
    writeFileSync(
      hook,
      "process.on('SIGUSR2', () => (process.getuid() || process.setuid(65534), console.error('done')));",
    );
    const { folder, relay, page } = await site(['--require', hook]);
    for (const each of [folder, dirname(folder)]) chmodSync(each, 0o755);
    chmodSync(join(folder, 'a.txt'), 0);
    relay.child.kill('SIGUSR2');
    await until(() => relay.errors.includes('done'));
    expect((await page('/a.txt'))[0]).to.equal(500);
    expect(await page('/about')).to.deep.equal([200, 'about']);
  });

  onLinux('leave no file open after abandoned downloads, even queued ones', async () => {
    const { relay, page } = await site();
    const socket = connect(relay.port, '127.0.0.1');
    socket.write('GET /big HTTP/1.1\r\nHost: relay\r\n\r\n'.repeat(20));
    await until(() => openCopies(relay) > 0);
    await page('/about');
    expect(openCopies(relay)).to.equal(1);
    socket.destroy();
    await page('/about');
    await until(() => openCopies(relay) === 0);
    expect(relay.errors).to.equal('');
  });

  it('end a download whose file shrinks', async () => {
    const { folder, ask, page } = await site();
    const response = await ask('/big');
    truncateSync(join(folder, 'big'), 0);
    expect((await failure(text(response))).code).to.equal('ECONNRESET');
    expect(await page('/about')).to.deep.equal([200, 'about']);
  });
});
