// Encrypted rooms beside cojson, which is installed in this folder at the first run. Each measurement has a new process.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cleanUp } from '../../support/cleanup.mjs';
import { inProcess, startMeasured } from '../drive.mjs';
import { times, whole } from '../figures.mjs';
import { medianTimes, MEMBERS, OBJECTS } from './work.mjs';

const PROVIDERS = { 'cojson, native': 'NapiCrypto', 'cojson, Wasm': 'WasmCrypto' };
const PRIVACIES = { encrypted: 'encrypted', unencrypted: 'members' };
const TITLES = {
  remove: `Removing one of ${whole(MEMBERS)} members`,
  write: `Writing ${whole(OBJECTS)} separate objects`,
  load: `A new device loads a feed of ${whole(2 * OBJECTS)}`,
};

export async function encrypted({ runs, cases }) {
  if (!existsSync(new URL('node_modules/cojson', import.meta.url)))
    execSync('npm install --no-audit --no-fund', { cwd: new URL('.', import.meta.url), stdio: 'inherit' });
  const jobs = cases ? cases.split(',') : ['remove', 'write'];
  const results = { remove: {}, write: {}, load: {} };
  async function measure(name, script, request) {
    const result = await inProcess(`encrypted/${script}.mjs`, request);
    (results[request.job][name] ??= []).push(result);
    return result;
  }

  for (let run = 0; run < runs; run++)
    for (const job of jobs) {
      for (const name of job === 'write' ? Object.keys(PRIVACIES) : ['encrypted']) {
        const request = { url: (await startMeasured('command')).url, privacy: PRIVACIES[name] };
        const { pair, id } = await measure(name, 'rooms', { ...request, job });
        if (job === 'write') await measure(name, 'rooms', { ...request, job: 'load', pair, id });
        await cleanUp();
      }
      for (const [name, provider] of Object.entries(PROVIDERS))
        await measure(name, 'cojson', { job, provider }).finally(cleanUp);
    }

  for (const [job, sides] of Object.entries(results).filter(([, each]) => each.encrypted)) {
    console.log(`\n${TITLES[job]}: wall and CPU time, each with the encrypted room's as a multiple of it`);
    const ours = medianTimes(sides.encrypted);
    for (const [name, all] of Object.entries(sides)) {
      const cells = Object.entries(medianTimes(all)).map(
        ([clock, taken]) => `${whole(taken).padStart(7)} ms ${times(ours[clock] / taken).padStart(7)}`,
      );
      console.log(`  ${name.padEnd(16)}${cells.join('  ')}`);
    }
  }
}
