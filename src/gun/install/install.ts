/** Hooks the plugin into a GUN module, once, so that every instance made afterwards is guarded. */
import type { Signatures } from '../../crypto/signatures';
import type { Certificates } from '../../peer/handle';
import { readOptions, type Settings } from '../../peer/options';
import type { OperatorRules } from '../../pipeline/operator';
import { refuse, warn } from '../../support/errors';
import { mendAccounts } from '../chains/accounts';
import { extendChain } from '../chains/chain';
import { useSortedIds } from '../chains/item-ids';
import { guardInstance, type Guard, type StartServing } from '../guard';
import type { GunModule, GunOptions, Root } from '../internals';
import { firstInModule } from '../junctions';
import { ProcessClock } from '../process-clock';
import { guardLate } from './late';
import { ensureSeaCheck } from './listeners';

/** What the entry point for Node adds. */
export interface NodeParts {
  rules: OperatorRules;
  serve: StartServing;
}

export interface Installation {
  /** The clock that the process's instances share, whichever copy of the package guards them. */
  clock: ProcessClock;
  /** Guards an instance that exists already. */
  guard: (root: Root, options: unknown) => Certificates;
}

/** Holds a module's `Installation`. Copies of the package share it, so that none guards an instance twice. */
const INSTALLED = Symbol.for('gun-certify');

const NOT_GUARDED = 'Load gun-certify before Gun(), or call its guard(gun).';

const namedPeers = (options?: GunOptions): string[] => Object.keys(options?.peers ?? {});

export function install(
  Gun: GunModule & { [INSTALLED]?: Installation | true },
  signatures: Signatures,
  certify: unknown,
  parts?: NodeParts,
  clock: ProcessClock = new ProcessClock(() => Gun.state()),
): Installation {
  const installed = Gun[INSTALLED];
  // Release 0.1 leaves `true` there.
  if (installed === true)
    return { clock, guard: () => refuse('unavailable', 'An older gun-certify is loaded too. Remove it.') };
  if (installed) return installed;

  const settings = new WeakMap<Root, Settings>();
  const guards = new WeakMap<Root, Guard>();
  const assemble = (root: Root, own: Settings): Guard => {
    const guard = guardInstance(Gun, root, own, signatures, parts?.serve);
    guards.set(root, guard);
    clock.add(guard.timed, root);
    return guard;
  };

  const sortIds = (root: Root): void =>
    useSortedIds(root, () => guards.get(root)?.chains.time.now() ?? Gun.state());

  const opt = firstInModule(Gun, 'opt');
  opt.handle = (root) => {
    opt.pass(root);
    const { certify: given, from } = root.opt;
    if (root.once) {
      if (from?.certify !== undefined && from.certify !== given)
        refuse('malformed', 'Give the "certify" options to Gun(), not to a later opt().');
      // Only local code calls `opt`, so the peers that it names are the trusted ones.
      guards.get(root)?.dialling.adopt(namedPeers(from));
    } else if (given !== false) {
      settings.set(root, readOptions(given, parts?.rules));
      sortIds(root);
    }
  };
  const create = firstInModule(Gun, 'create');
  create.handle = (root) => {
    const own = settings.get(root);
    if (own) {
      ensureSeaCheck(Gun, root);
      assemble(root, own).dialling.adopt(namedPeers(root.opt));
    }
    create.pass(root);
  };

  const guardOf = warningOfUnguarded(Gun, (root) => guards.get(root));
  extendChain(Gun, (root) => guardOf(root)?.chains);
  mendAccounts(Gun, (root) => guards.get(root)?.accounts);
  Gun.chain.certificates = function () {
    const reason = `This instance is not guarded. Leave out certify: false. ${NOT_GUARDED}`;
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

  const guardExisting: Installation['guard'] = (root, options) => {
    const known = guards.get(root);
    if (known && options !== undefined && options !== root.opt.certify)
      refuse(
        'malformed',
        'This instance is guarded already. Give the options to Gun(), or to its first guard().',
      );
    if (known) return known.handle;
    const given = options ?? (root.opt.certify || undefined);
    const own = readOptions(given, parts?.rules);
    root.opt.certify = given;
    sortIds(root);
    return guardLate(Gun, root, () => assemble(root, own)).handle;
  };
  const installation = { clock, guard: guardExisting };
  Object.defineProperty(Gun, INSTALLED, { value: installation });
  return installation;
}

/** GUN keeps no list of its instances, so one from before the plugin shows itself only when it reads or writes. */
function warningOfUnguarded(Gun: GunModule, find: (root: Root) => Guard | undefined): typeof find {
  const noticed = new WeakSet<Root>();
  const guardOf: typeof find = (root) => {
    const guard = find(root);
    if (guard || root.opt.certify === false || noticed.has(root)) return guard;
    noticed.add(root);
    // The application may be about to call `guard`.
    setTimeout(() => find(root) ?? warn(`a GUN instance is not guarded. ${NOT_GUARDED}`));
    return undefined;
  };
  const { get } = Gun.on;
  const hearRead: typeof get = (message, gun) => {
    guardOf(gun._.root);
    get(message, gun);
  };
  Gun.on.get = Object.assign(hearRead, get);
  return guardOf;
}
