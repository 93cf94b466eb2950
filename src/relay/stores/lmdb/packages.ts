/** Loads the native packages that a data folder needs. They are optional, and nothing else loads them. */
import { CertifyError } from '../../../support/errors';

interface Packages {
  lmdb: typeof import('lmdb');
  'fs-native-extensions': typeof import('fs-native-extensions');
}

export function loadPackage<Name extends keyof Packages>(name: Name): Packages[Name] {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, and loaded only where it is needed
    return require(name) as Packages[Name];
  } catch (cause) {
    const message = `A data folder needs the package "${name}", which did not load. Run "npm install lmdb fs-native-extensions" on a system that both are built for (not Alpine), or use --database or --memory.`;
    throw Object.assign(new CertifyError('unavailable', message), { cause });
  }
}
