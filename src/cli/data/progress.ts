/** Shows how far a long command has come. A short one prints nothing. */
import type { OnProgress } from '../../relay/stores/scan';
import { print } from '../output';

const EVERY_MS = 2000;

export function showProgress(): OnProgress {
  let shownAt = performance.now();
  return ({ step, done, total }) => {
    if (performance.now() - shownAt < EVERY_MS) return;
    shownAt = performance.now();
    print([total ? `${step}: ${Math.min(done, total)} of ${total}` : `${step}…`], process.stderr);
  };
}
