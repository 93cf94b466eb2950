// The built command, run as a child process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterTest, temporaryFolder } from './cleanup.mjs';
import { until } from './wait.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export function launchCli(
  args,
  { cwd = temporaryFolder(), input = '', program = CLI, runtime = [process.execPath] } = {},
) {
  const child = spawn(runtime[0], [...runtime.slice(1), program, ...args.map(String)], { cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  // The command may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));
  const stop = (signal = 'SIGTERM') => (child.kill(signal), ended);
  afterTest(() => stop('SIGKILL'));
  return { child, cwd, output, ended, stop };
}

/** Runs the command to its end. Resolves with `{ status, stdout, stderr }`. Options: `cwd`, `input`, `program`, `runtime`. */
export const runCli = (args, options) => launchCli(args, options).ended;

/** Runs the command with `--json`, and adds what it printed as `json`. */
export async function runCliJson(args, options) {
  const result = await runCli([...args, '--json'], options);
  return { ...result, json: JSON.parse(result.stdout) };
}

/**
 * Starts `gun-certify relay` in a new folder, on a free loopback port unless `args` has `--port` or `--config`.
 * It is killed when the test ends.
 */
export async function startCliRelay(args = [], options) {
  const port = args.includes('--port') || args.includes('--config') ? [] : ['--port', '0'];
  const { child, cwd, output, stop } = launchCli(['relay', ...port, ...args], options);
  /** The log so far, or its lines for one event. */
  const log = (event) =>
    output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter((line) => !event || line.event === event);
  const logged = (event, test = () => true) => until(() => log(event).find(test), `a "${event}" line`);

  const { url } = await until(() => {
    if (child.exitCode !== null) throw new Error(`The relay did not start. ${output.stderr}`);
    return log('listening')[0];
  }, 'the relay to listen');
  const { origin, port: bound } = new URL(url);
  return { url, origin, port: Number(bound), child, cwd, output, log, logged, stop };
}

/** Saves text, bytes or JSON in a new folder, and returns the file's path. */
export function saved(content, name = 'file') {
  const file = join(temporaryFolder(), name);
  const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
  writeFileSync(file, isRaw ? content : JSON.stringify(content, null, 2));
  return file;
}
