import { join } from 'node:path';
import { expect } from 'chai';
import { run } from '../package/project.mjs';
import { runCli, startCliRelay } from '../support/cli.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { failure } from '../support/wait.mjs';
import {
  CURRENT_GUN,
  expectScene,
  installed,
  lastLine,
  projectOn,
  README_EXAMPLE,
  sceneModule,
} from './support.mjs';

// Neither may look for a newer version of itself, or report a crash.
Object.assign(process.env, { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' });

const NODE = [process.execPath];
const SETUPS = {
  Bun: { runtime: [installed('.bin/bun'), '--no-install'], gun: CURRENT_GUN },
  Deno: {
    runtime: [installed('.bin/deno'), 'run', '-A', '--cached-only', '--node-modules-dir=manual'],
    gun: CURRENT_GUN,
  },
  'Node with GUN 0.2020.1235': { runtime: NODE, gun: installed('gun-1235') },
};

for (const [name, { runtime, gun }] of Object.entries(SETUPS)) {
  describe(name, () => {
    const runModule = (text) => run(projectOn(gun, { 'main.mjs': text }), ...runtime, 'main.mjs');

    it("runs the README's example, with the plugin imported last or first", async () => {
      for (const text of [README_EXAMPLE, `import 'gun-certify';\n${README_EXAMPLE}`])
        expect(lastLine(await runModule(text))).to.equal('stored outside-policy');
    });

    it('runs the relay command, writes and revokes through it, and finds the data after a restart', async () => {
      const options = { runtime, program: join(projectOn(gun, {}), 'node_modules/gun-certify/dist/cli.js') };
      const flags = ['--data', temporaryFolder()];
      const relay = await startCliRelay(flags, options);
      const result = JSON.parse(lastLine(await runModule(sceneModule(relay.url))));
      await expectScene(relay, result);
      expect((await relay.stop()).status).to.equal(0);
      await expectScene(await startCliRelay(flags, options), result);
    });

    it('keeps a second relay out of its data folder, on this runtime and on Node', async () => {
      const [data, onNode] = [temporaryFolder(), temporaryFolder()];
      await Promise.all([startCliRelay(['--data', data], { runtime }), startCliRelay(['--data', onNode])]);
      for (const [folder, options] of [
        [data, { runtime }],
        [data, {}],
        [onNode, { runtime }],
      ]) {
        const { stderr } = await runCli(['relay', '--port', '0', '--data', folder], options);
        expect(stderr).to.include('Another relay uses this data folder');
      }
    });

    it('makes a pair and issues with the command', async () => {
      const { stdout: input } = await runCli(['pair'], { runtime });
      const { stdout } = await runCli(['issue', '--key', '-', '--to', '*', '--write', 'a'], {
        runtime,
        input,
      });
      expect(stdout).to.include(JSON.parse(input).pub);
    });
  });
}

describe('GUN 0.2020.520', () => {
  const ADVICE = "gun-certify does not recognise this GUN's version. Install gun@0.2020.1241.";

  it('makes the import throw', async () => {
    const project = projectOn(installed('gun-520'), {});
    expect((await failure(run(project, ...NODE, '-e', "require('gun-certify')"))).message).to.include(ADVICE);
  });

  it('gets a warning as a second copy, loaded before or after the plugin', async () => {
    const [old, plugin] = [
      `const Old = require(${JSON.stringify(installed('gun-520/gun'))});`,
      "require('gun-certify');",
    ];
    const use = 'Old({ multicast: false, localStorage: false }); process.exit();';
    const project = projectOn(CURRENT_GUN, {});
    for (const load of [old + plugin, plugin + old]) {
      const output = await run(project, ...NODE, '-e', `console.warn = console.log; ${load} ${use}`);
      expect(output).to.include('another copy of GUN is not guarded').and.include(ADVICE);
    }
  });
});
