/** What the system tells about a process. Linux tells enough to know a relay of 0.1 or 0.2 from a later process with its id. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** The unit of times in /proc, which is the same on every Linux. */
const TICK_MS = 10;
const LISTENING = '0A';

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const proc = (path: string): string | undefined => attempt(() => readFileSync(`/proc/${path}`, 'utf8'));

/** In ticks since boot. The fields are counted from the end of the command's name, which may hold anything. */
const startOf = (pid: number): string | undefined => proc(`${pid}/stat`)?.split(') ').at(-1)?.split(' ')[19];

/** A signal also reaches a thread, and a process that has ended but that its parent has not collected. */
export function isRunning(pid: number): boolean {
  try {
    if (!(pid > 0)) return false;
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false;
  }
  const status = proc(`${pid}/status`);
  return !status || (status.includes(`\nTgid:\t${pid}\n`) && !status.includes('\nState:\tZ'));
}

/** When it started, by the clock as it is now. */
export function startTimeOf(pid: number): number | undefined {
  const [start, uptime] = [startOf(pid), proc('uptime')];
  return start && uptime ? Date.now() - parseFloat(uptime) * 1000 + Number(start) * TICK_MS : undefined;
}

/** Whether it listens on a TCP port or has a file open in the folder, or the system does not tell. */
export function mayBeRelayOn(folder: string, pid: number): boolean {
  const descriptors = attempt(() => readdirSync(`/proc/${pid}/fd`));
  const table = proc(`${pid}/net/tcp`);
  if (!descriptors || !table) return true;
  const targets = descriptors.map((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)));
  if (targets.length && !targets.some(Boolean)) return true;
  if (targets.some((target) => target?.startsWith(`${folder}/`))) return true;
  return (table + (proc(`${pid}/net/tcp6`) ?? ''))
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .some((fields) => fields[3] === LISTENING && targets.includes(`socket:[${fields[9]}]`));
}
