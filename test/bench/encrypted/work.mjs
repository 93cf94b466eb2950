// The work that both sides do, and how it is timed.
import { median } from '../figures.mjs';

export const [MEMBERS, REMOVALS, OBJECTS] = [1000, 5, 2000];
export const note = (n) => ({ text: `Note ${n} `.padEnd(64, '.') });

/** In milliseconds. `cpu` is that of all this process's threads. */
export async function timed(work) {
  const [began, used] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(used);
  return { wall: performance.now() - began, cpu: (user + system) / 1000 };
}

export const medianTimes = (all) => ({
  wall: median(all.map(({ wall }) => wall)),
  cpu: median(all.map(({ cpu }) => cpu)),
});

/** Does the job that the parent process sends. */
export function serve(jobs) {
  process.on('disconnect', () => process.exit());
  process.once('message', async (request) => process.send(await jobs[request.job](request)));
}
