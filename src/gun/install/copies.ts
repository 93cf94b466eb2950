/** Finds the other copies of GUN in a program: a second one from npm, or one inside a library's bundle. */
import { asRefusal, warn } from '../../support/errors';
import type { GunModule } from '../internals';
import { firstInModule } from '../junctions';
import { isGun } from './recognise';

interface Globals {
  Gun?: unknown;
  SEA?: { GUN?: unknown };
  window?: Globals;
}

/** Where there is a `window`, each copy puts itself there, and SEA notes the one that it belongs to. */
export function copiesInWindow(): unknown[] {
  const { Gun, SEA } = (globalThis as Globals).window ?? {};
  return [Gun, SEA?.GUN];
}

/** Calls `hear` after each assignment to a property, which goes on working as before. */
function watchProperty(holder: object, name: string, hear: () => void): void {
  const before = Object.getOwnPropertyDescriptor(holder, name);
  let value: unknown = Reflect.get(holder, name);
  Reflect.defineProperty(holder, name, {
    configurable: true,
    enumerable: true,
    get: () => value,
    set(given) {
      value = given;
      // Another copy of the plugin may be watching too.
      before?.set?.call(holder, given);
      hear();
    },
  });
}

/** For a copy that is still loading, or that cannot be guarded. Its first instance settles which. */
function installOnUse(Gun: GunModule, install: (Gun: unknown) => void, certify: unknown): void {
  // A certificate can be issued before any instance is made. In a window, all copies also share one SEA.
  watchProperty(Gun, 'SEA', () => Gun.SEA && (Gun.SEA.certify = certify));
  const opt = firstInModule(Gun, 'opt');
  let hasWarned = false;
  const pass = opt.handle;
  opt.handle = (root) => {
    try {
      install(Gun);
    } catch (thrown) {
      if (root.opt.certify === false || hasWarned) return pass(root);
      hasWarned = true;
      warn(`another copy of GUN is not guarded. ${asRefusal(thrown).message}`);
      return pass(root);
    }
    opt.handle = pass;
    // From the top, for the listener that has just been put there.
    Gun.on('opt', root);
  };
}

/** Installs the plugin in the copies that were loaded `earlier`, and in those that `find` gives, now or when one loads. */
export function followCopies(
  earlier: unknown[],
  find: () => unknown[],
  install: (Gun: unknown) => void,
  certify: unknown,
): void {
  const known = new WeakSet<GunModule>();
  const meet = (copies: unknown[]): boolean => {
    const fresh = copies.filter(isGun).filter((Gun) => !known.has(Gun));
    for (const Gun of new Set(fresh)) {
      known.add(Gun);
      try {
        install(Gun);
      } catch {
        installOnUse(Gun, install, certify);
      }
    }
    return fresh.length > 0;
  };
  meet([...earlier, ...find()]);
  // Every version of GUN sets `console.only` as it loads, just after it has exported itself.
  watchProperty(console, 'only', () => {
    if (!meet(find()))
      warn('a copy of GUN has loaded out of reach. Pass it to install(Gun), or it is not guarded.');
  });
}
