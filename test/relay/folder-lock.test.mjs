// One relay to a data folder, whatever has become of the last one's process id.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { failure } from '../support/wait.mjs';

const onLinux = existsSync('/proc/self/task') ? it : it.skip;
const locksIn = (data) => readdirSync(data).filter((name) => name.startsWith('#lock'));

function lockedBy(pid) {
  const data = temporaryFolder();
  writeFileSync(join(data, '#lock'), String(pid));
  return data;
}

async function bystander() {
  const child = spawn(process.execPath, ['-e', 'process.stdin.resume()']);
  afterTest(() => void child.kill());
  await once(child, 'spawn');
  return child.pid;
}

describe("the data folder's lock", () => {
  const STALE = {
    'a thread': () => lockedBy(readdirSync('/proc/self/task').find((id) => Number(id) !== process.pid)),
    'a process that is no relay': async () => lockedBy(await bystander()),
    'a relay that started long after it was taken': async () => {
      const data = lockedBy((await relayCommand()).child.pid);
      utimesSync(join(data, '#lock'), 1000, 1000);
      return data;
    },
    nobody: () => lockedBy(''),
  };
  for (const [holder, prepare] of Object.entries(STALE)) {
    onLinux(`is taken over from ${holder}`, async () => {
      const data = await prepare();
      const relay = await relayCommand({ data });
      expect(readFileSync(join(data, '#lock'), 'utf8')).to.equal(String(relay.child.pid));
      await relay.kill('SIGTERM');
      expect(locksIn(data)).to.deep.equal([]);
    });
  }

  it('holds for an old relay, which leaves only its process id', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    afterTest(() => server.close());
    const data = lockedBy(process.pid);
    expect((await failure(relayCommand({ data }))).message).to.include('Another relay');
    expect(readdirSync(data)).to.deep.equal(['#lock']);
  });

  it('holds for an old relay that has its files open, and does not listen yet', async () => {
    const data = temporaryFolder();
    const file = openSync(join(data, 'file'), 'w');
    const child = spawn(process.execPath, ['-e', 'process.stdin.resume()'], { stdio: ['pipe', file] });
    afterTest(() => void child.kill());
    closeSync(file);
    writeFileSync(join(data, '#lock'), String(child.pid));
    expect((await failure(relayCommand({ data }))).message).to.include('Another relay');
  });

  it('holds without the file of the process id', async () => {
    const { data } = await relayCommand();
    rmSync(join(data, '#lock'));
    expect((await failure(relayCommand({ data }))).message).to.include('Another relay');
  });

  it('goes to exactly one of the relays that start at once after a crash', async () => {
    const crashed = await relayCommand();
    await crashed.kill();
    const starts = await Promise.allSettled([1, 2, 3, 4].map(() => relayCommand({ data: crashed.data })));
    expect(starts.filter(({ status }) => status === 'fulfilled')).to.have.length(1);
  });
});
