// One relay to a data folder, whatever has become of the last one's process id.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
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
    'a process other than the one that claimed it': async () => {
      const pid = await bystander();
      const data = lockedBy(pid);
      writeFileSync(join(data, `#lock-${pid}-1.0`), '');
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

  it('holds for a running relay that left only its process id, as 0.1.0 does', async () => {
    const { data } = await relayCommand();
    for (const name of locksIn(data)) if (name !== '#lock') rmSync(join(data, name));
    expect((await failure(relayCommand({ data }))).message).to.include('Another relay');
    expect(locksIn(data)).to.deep.equal(['#lock']);
  });

  it('goes to exactly one of the relays that start at once after a crash', async () => {
    const crashed = await relayCommand();
    await crashed.kill();
    const starts = await Promise.allSettled([1, 2, 3, 4].map(() => relayCommand({ data: crashed.data })));
    expect(starts.filter(({ status }) => status === 'fulfilled')).to.have.length(1);
  });
});
