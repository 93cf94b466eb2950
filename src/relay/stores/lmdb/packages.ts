/** Loads the native packages that a data folder needs. They are optional, and nothing else loads them. */
import { CertifyError } from '../../../support/errors';

interface Packages {
  lmdb: typeof import('lmdb');
  /** Held at 1.5.1, which has no types: 1.6.0 ends Node 20 with a signal as it loads. */
  'fs-native-extensions': {
    tryLock: (descriptor: number, offset: number, length: number, options?: { shared: boolean }) => boolean;
  };
}

export interface DenoFile {
  tryLockSync(exclusive: boolean): boolean;
  close(): void;
}

/** Deno lacks a function of libuv's, and ends at the first call into `fs-native-extensions`. It has file locks of its own. */
export const { Deno: deno } = globalThis as {
  Deno?: { openSync(path: string, options: { write: boolean }): DenoFile };
};

export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, and loaded only where it is needed
    return require(name) as Packages[Name];
  } catch (cause) {
    const message = `A data folder needs the package "${name}", which did not load. Run "npm install lmdb fs-native-extensions@1.5.1" on a system that both are built for (not Alpine), or use --database or --memory.`;
    throw Object.assign(new CertifyError('unavailable', message), { cause });
  }
}
