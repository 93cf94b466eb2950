/** Where a chain points, as far as its keys tell. */
import { ownerOf } from '../../policy/location';
import { CertifyError } from '../../support/errors';
import type { Chain, ChainState } from '../internals';
import { NOT_LOGGED_IN } from '../../peer/writes/signer';

export interface Target {
  /** The nearest chain that names a soul. Without one, GUN writes to a random node. */
  base?: Chain;
  /** The chains from below `base` down to the target, one for each key. */
  steps: ChainState[];
  /** Whose graph `base` lies in. A pointer on the way can still lead out of it. */
  owner?: string;
  /** Why nothing can be written there. GUN would write to a random node instead. */
  fault?: CertifyError;
}

export const BAD_KEY = new CertifyError(
  'malformed',
  'A key is empty or invalid. Use non-empty strings as keys.',
);

const NO_SINGLE_NODE = new CertifyError(
  'malformed',
  'This chain names no single node. After map() or a range, write through "this" in the callback.',
);

export function targetOf(chain: Chain): Target {
  const { user } = chain._.root;
  const steps: ChainState[] = [];
  let fault: CertifyError | undefined;
  for (let at: ChainState | undefined = chain._; at; at = at.back) {
    if (at.$ === user && !user.is) return { steps, fault: new CertifyError('not-logged-in', NOT_LOGGED_IN) };
    // Logging in gives `gun.user()` a new state, and chains from before still hang from the old one.
    const { soul } = at.$._;
    if (soul) {
      const owner = ownerOf(soul);
      return fault ? { steps, fault: owner ? fault : undefined } : { base: at.$, steps, owner };
    }
    if (at.get) steps.unshift(at);
    else fault ??= at.err ? BAD_KEY : NO_SINGLE_NODE;
  }
  return { steps };
}

export const keysOf = (steps: ChainState[]): string[] => steps.map((step) => step.get!);
