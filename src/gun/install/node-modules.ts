/** Loads GUN and SEA on Node, Bun and Deno, and finds the copies of GUN that have been loaded there. */
import type { GunModule } from '../internals';
import { copiesInWindow } from './copies';
import { checkVersion } from './recognise';

/* eslint-disable @typescript-eslint/no-require-imports -- SEA must load after a global is set, and perhaps again */
export function loadGun(): unknown {
  const Gun = require('gun/gun') as GunModule;
  if (Gun.SEA) return Gun;
  // The SEA of an old version may fail to load, with an error that names no cause.
  checkVersion(Gun);
  // Bun and Deno have `self`, so SEA takes them for a browser, and attaches only to a global GUN.
  const globals = globalThis as { GUN?: unknown };
  const before = globals.GUN;
  globals.GUN = Gun;
  try {
    require('gun/sea');
    if (!Gun.SEA) {
      // `require('gun')` has run it already, in vain.
      delete require.cache[require.resolve('gun/sea')];
      require('gun/sea');
    }
  } finally {
    if (before === undefined) delete globals.GUN;
    else globals.GUN = before;
  }
  return Gun;
}

export function loadedCopies(): unknown[] {
  // A bundler may leave `require` without a cache.
  const cache = require.cache ?? {};
  const files = Object.keys(cache).filter((file) => /[/\\]gun(\.min)?\.js$/.test(file));
  return [...files.map((file): unknown => cache[file]?.exports), ...copiesInWindow()];
}
