// Projects outside the checkout that depend on the package.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { temporaryFolder } from '../support/cleanup.mjs';

export const CHECKOUT = fileURLToPath(new URL('../../', import.meta.url));

/** `npm test` and git hooks point their variables at the checkout, which a command elsewhere must not follow. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(GIT_(DIR|INDEX_FILE|WORK_TREE)|NODE_PATH|npm_config_local_prefix)$/.test(name),
  ),
);

/** Runs a program, and resolves with its standard output. */
export async function run(cwd, program, ...args) {
  const { stdout } = await promisify(execFile)(program, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** A new folder with these files in it. */
export function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** The working tree's files, committed or not. Packing the checkout itself would rebuild dist/ under other tests. */
export async function copyOfCheckout() {
  const folder = temporaryFolder();
  const names = await run(CHECKOUT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const name of names.split('\0'))
    if (name && existsSync(join(CHECKOUT, name))) cpSync(join(CHECKOUT, name), join(folder, name));
  return folder;
}

/** A project with the present build in its node_modules, made without npm. `linked` names the checkout's packages to add. */
export function projectWith(files, linked = ['gun']) {
  const folder = folderWith({ 'package.json': '{ "private": true }', ...files });
  const modules = join(folder, 'node_modules');
  for (const name of ['package.json', 'dist'])
    cpSync(join(CHECKOUT, name), join(modules, 'gun-certify', name), { recursive: true });
  for (const name of linked)
    symlinkSync(join(CHECKOUT, 'node_modules', name), join(modules, name), 'junction');
  return folder;
}
