/** Hooks the plugin into a GUN module, once, so that every instance made afterwards is guarded. */
import type { Signatures } from '../crypto/signatures';
import { readOptions, type Settings } from '../peer/options';
import type { OperatorRules } from '../pipeline/operator';
import { ownerOf } from '../policy/location';
import { refuse } from '../support/errors';
import { mendAccounts } from './chains/accounts';
import { extendChain } from './chains/chain';
import { guardInstance, type Guard, type StartServing } from './guard';
import { unrecognised, type GunModule, type GunOptions, type Root } from './internals';
import { ProcessClock } from './process-clock';

/** What the entry point for Node adds. */
export interface NodeParts {
  rules: OperatorRules;
  serve: StartServing;
}

/** Shared between copies of the package, so that a second copy does not guard an instance twice. */
const INSTALLED = Symbol.for('gun-certify');

/** If SEA gave a soul to another owner than the plugin does, one of them would let strangers write to it. */
const SAMPLE_SOULS = ['~a.b', '~a.b/c', 'x~a.b/c~d.e', '~a/b', '~a', 'a.b'];

/** Checks that a module is a GUN with SEA whose internals are the ones known here. */
export function recognise(given: unknown): GunModule {
  const Gun = given as Partial<GunModule> | undefined;
  if (typeof given !== 'function' || !Gun?.chain)
    refuse('unavailable', 'GUN is missing. Load gun.js and sea.js before gun-certify.');
  if (!Gun.SEA) refuse('unavailable', 'SEA is missing. Load gun/sea.js after gun.js and before gun-certify.');
  const { chain, SEA, User } = Gun;
  const parts = [
    Gun.on,
    Gun.state,
    Gun.is,
    Gun.Mesh,
    chain.put,
    chain.set,
    SEA.opt?.pub,
    User?.prototype.leave,
  ];
  if (parts.some((part) => typeof part !== 'function')) unrecognised('interface');
  if (SAMPLE_SOULS.some((soul) => SEA.opt?.pub?.(soul) !== ownerOf(soul))) unrecognised('souls');
  return Gun as GunModule;
}

/** Returns the clock that the process's instances share, whichever copy of the package guards them. */
export function install(
  Gun: GunModule,
  signatures: Signatures,
  certify: unknown,
  parts?: NodeParts,
): ProcessClock {
  const clock = new ProcessClock(() => Gun.state());
  if (INSTALLED in Gun) return Gun[INSTALLED] === true ? clock : (Gun[INSTALLED] as ProcessClock);
  Object.defineProperty(Gun, INSTALLED, { value: clock });
  const settings = new WeakMap<Root, Settings>();
  const guards = new WeakMap<Root, Guard>();
  const namedPeers = (options?: GunOptions): string[] => Object.keys(options?.peers ?? {});

  Gun.on('opt', function (root) {
    const { certify: given, from } = root.opt;
    if (!root.once) {
      if (given !== false) settings.set(root, readOptions(given, parts?.rules));
    } else if (from?.certify !== undefined && from.certify !== given) {
      refuse('malformed', 'Give the "certify" options to Gun(), not to a later opt().');
    }
    // Only local code calls `opt`, so the peers that it names are the trusted ones.
    guards.get(root)?.dialling.adopt(namedPeers(from));
    this.to.next(root);
  });

  Gun.on('create', function (root) {
    const own = settings.get(root);
    if (own) {
      const guard = guardInstance(Gun, root, own, signatures, parts?.serve);
      guards.set(root, guard);
      clock.add(guard.timed, root);
      guard.dialling.adopt(namedPeers(root.opt));
    }
    this.to.next(root);
  });

  extendChain(Gun, (root) => guards.get(root)?.chains);
  mendAccounts(Gun, (root) => guards.has(root));
  Gun.chain.certificates = function () {
    const reason =
      'This instance is not guarded. Load gun-certify before Gun(), and leave out certify: false.';
    return guards.get(this._.root)?.handle ?? refuse('unavailable', reason);
  };
  const { prototype } = Gun.User!;
  const { leave } = prototype;
  prototype.leave = function (...rest) {
    const result = leave.apply(this, rest);
    guards.get(this._.root)?.prover.update();
    return result;
  };
  Gun.SEA!.certify = certify;
  return clock;
}
