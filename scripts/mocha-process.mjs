// Runs one test file in a Mocha process of its own, and says what came of it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { temporaryFolder } from '../test/support/cleanup.mjs';

const require = createRequire(import.meta.url);
const MOCHA = require.resolve('mocha/bin/mocha.js');
const { timeout, slow, require: hooks } = require('../.mocharc.json');
// With the configuration file, Mocha would add every test file to the one that it is given.
const FLAGS = ['--no-config', '--no-color', '--exit', '--fail-zero', '-t', timeout, '-s', slow, '-r', hooks];

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));

function countIn(output, word) {
  const last = [...output.matchAll(new RegExp(`^ {2}(\\d+) ${word}\\b`, 'gm'))].at(-1);
  return last && Number(last[1]);
}

/** A process that crashes, or ends before Mocha's summary, counts as one failed test. */
export async function runMocha(file, { flags = [], env = {}, limitMs } = {}) {
  // A pipe would stay open for as long as any process that a test has left behind.
  const log = join(temporaryFolder(), 'output');
  const descriptor = openSync(log, 'a');
  const start = performance.now();
  const child = spawn(process.execPath, [MOCHA, ...FLAGS, ...flags, file], {
    env: { ...process.env, ...env },
    stdio: ['ignore', descriptor, descriptor],
    timeout: limitMs,
    killSignal: 'SIGKILL',
  });
  running.add(child);
  const [status, signal] = await once(child, 'exit');
  running.delete(child);
  closeSync(descriptor);

  const output = readFileSync(log, 'utf8');
  const passed = countIn(output, 'passing');
  const isClean = status === 0 && passed !== undefined;
  return {
    output: isClean ? output : `${output}\nThe process ended with ${signal ?? `status ${status}`}.\n`,
    seconds: (performance.now() - start) / 1000,
    passed: passed ?? 0,
    skipped: countIn(output, 'pending') ?? 0,
    failed: countIn(output, 'failing') ?? (isClean ? 0 : 1),
  };
}

/** Calls `work` for each item in order, with at most `width` calls under way. */
export async function sideBySide(items, width, work) {
  const waiting = [...items];
  const worker = async () => {
    while (waiting.length > 0) await work(waiting.shift());
  };
  await Promise.all(Array.from({ length: width }, worker));
}
