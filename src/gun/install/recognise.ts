/** Checks that a module is a GUN with SEA whose internals are the ones known here. */
import { ownerOf } from '../../policy/location';
import { refuse } from '../../support/errors';
import { unrecognised, type GunModule } from '../internals';

/** If SEA gave a soul to another owner than the plugin does, one of them would let strangers write to it. */
const SAMPLE_SOULS = ['~a.b', '~a.b/c', 'x~a.b/c~d.e', '~a/b', '~a', 'a.b'];

const areFunctions = (...parts: unknown[]): boolean => parts.every((part) => typeof part === 'function');

/** Whether a value is a GUN module of any version, even one that is still loading. */
export function isGun(given: unknown): given is GunModule {
  const Gun = given as Partial<GunModule> | undefined;
  return areFunctions(given, Gun?.on, Gun?.state, Gun?.is) && Boolean(Gun?.chain);
}

/** 0.2020.520 has no `valid`. It looks the same otherwise, but its messages take another way. */
export function checkVersion(Gun: GunModule): void {
  if (!areFunctions(Gun.valid, Gun.Mesh, Gun.on.get, Gun.chain.put, Gun.chain.set)) unrecognised('version');
}

export function recognise(Gun: unknown): GunModule {
  if (!isGun(Gun)) refuse('unavailable', 'GUN is missing. Load gun.js and sea.js before gun-certify.');
  checkVersion(Gun);
  const { SEA, User } = Gun;
  if (!SEA) refuse('unavailable', 'SEA is missing. Load gun/sea.js after gun.js and before gun-certify.');
  if (!areFunctions(SEA.opt?.pub, User?.prototype.leave)) unrecognised('interface');
  if (SAMPLE_SOULS.some((soul) => SEA.opt?.pub?.(soul) !== ownerOf(soul))) unrecognised('souls');
  return Gun;
}
