/** Finds the signed field behind a chain's value. */
import type { Held } from '../../peer/host';
import type { Field } from '../../pipeline/field';
import { orTimeout } from '../../support/async';
import { refuse } from '../../support/errors';
import type { Chain, GunModule, Root } from '../internals';
import { whenPlaced } from './sets';
import { chainsAlong, soulOf, type Held as SoulOrNone } from './souls';
import { targetOf } from './target';

/** A peer that is out of reach never says "not found". */
const PATIENCE_MS = 3000;

export async function fieldOf(
  Gun: GunModule,
  chain: unknown,
  root: Root,
  memory: Held,
): Promise<Field | undefined> {
  if (!Gun.is(chain) || chain._.root !== root)
    refuse('malformed', "Give authorOf a chain of this instance, such as gun.get(soul).get('text').");
  const { base, steps, fault } = targetOf(chain);
  if (fault) throw fault;
  if (!base || !steps.length) return undefined;
  // Being new, the number makes each read wait for every earlier put.
  const load = (step: Chain): Promise<SoulOrNone> =>
    orTimeout(new Promise<SoulOrNone>((done) => soulOf(step, ++root.once!, done)), PATIENCE_MS);

  const keys = await new Promise<string[]>((done) => whenPlaced(steps, done));
  const chains = chainsAlong(base, keys);
  const soul = await load(chains.at(-2) ?? base);
  if (!soul) return undefined;
  await load(chains.at(-1)!);
  return memory.fieldAt(soul, keys.at(-1)!);
}
