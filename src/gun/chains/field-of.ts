/** Finds the signed field behind a chain's value. */
import type { Field } from '../../pipeline/field';
import { refuse } from '../../support/errors';
import type { GunModule, Root } from '../internals';
import type { PlaceReads } from './place-reads';
import { follow } from './souls';
import { keysOf, targetOf } from './target';
import { earlierPuts } from './turns';

export async function fieldOf(
  Gun: GunModule,
  chain: unknown,
  root: Root,
  places: PlaceReads,
): Promise<Field | undefined> {
  if (!Gun.is(chain) || chain._.root !== root)
    refuse('malformed', "Give authorOf a chain of this instance, such as gun.get(soul).get('text').");
  const { base, steps, fault } = targetOf(chain);
  if (fault) throw fault;
  if (!base || !steps.length) return undefined;
  // This also settles the keys of the items that `set` is adding.
  await earlierPuts(root);
  return follow(places, base._.soul!, keysOf(steps), 'all');
}
