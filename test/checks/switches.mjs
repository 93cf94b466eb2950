// Makes a scratch copy of the source in which each check has a switch, so that one build serves for all.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/cleanup.mjs';

/** Each check asks `isSwitchedOff` with its index. Returns the folder that holds the copy's src/. */
export function copyWithSwitches(checks) {
  const folder = temporaryFolder();
  for (const name of ['src', 'tsconfig.json']) cpSync(name, join(folder, name), { recursive: true });
  const insertions = checks.flatMap(({ file, start, end, off }, index) => [
    { file, at: start, length: end - start, text: `(isSwitchedOff(${index}) ? (${off}) : (` },
    { file, at: end, length: Infinity, text: '))' },
  ]);
  // From the end, so that positions hold. Of two checks that start together, the longer one ends up outside.
  insertions.sort((a, b) => b.at - a.at || a.length - b.length);
  for (const file of new Set(checks.map((check) => check.file))) {
    let code = readFileSync(file, 'utf8');
    for (const { at, text } of insertions.filter((insertion) => insertion.file === file))
      code = code.slice(0, at) + text + code.slice(at);
    writeFileSync(join(folder, file), code);
  }
  return folder;
}
