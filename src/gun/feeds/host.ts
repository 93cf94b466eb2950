/** GUN's part in this process's feeds: its chains, its storage, and the page's frames. */
import type { FeedHost, FeedStore } from '../../peer/feeds/types';
import { newId } from '../../peer/wire/message';
import { refuse } from '../../support/errors';
import type { PlaceReads } from '../chains/place-reads';
import { keysOf, targetOf, type Target } from '../chains/target';
import type { GunModule, Root } from '../internals';
import type { Storage } from '../storage/storage';
import { indexedFeedStore } from './indexed-store';

const FRAME_MS = 17;
/** A hidden tab draws no frames, and its feeds still have to move on. */
const HIDDEN_FRAME_MS = 250;

function nextFrame(task: () => void): void {
  if (typeof requestAnimationFrame !== 'function') return void setTimeout(task, FRAME_MS);
  const run = (): void => {
    clearTimeout(timer);
    cancelAnimationFrame(frame);
    task();
  };
  const [timer, frame] = [setTimeout(run, HIDDEN_FRAME_MS), requestAnimationFrame(run)];
}

export function feedHost(
  Gun: GunModule,
  root: Root,
  places: PlaceReads,
  storage: Storage,
  keeper: Pick<FeedHost, 'look'>,
): FeedHost {
  let store: FeedStore | undefined;
  const inFiles = (): FeedStore | undefined =>
    storage.isRadisk ? storage.feedFiles?.(root.opt.store!) : undefined;
  return {
    pathOf(chain) {
      const isOwnChain = Gun.is(chain) && chain._.root === root;
      const { base, steps, fault }: Target = isOwnChain ? targetOf(chain) : { steps: [] };
      if (fault) throw fault;
      if (!base)
        refuse('malformed', "Give feed a chain of this instance, such as gun.user(pub).get('posts').");
      return { soul: base._.soul!, keys: keysOf(steps) };
    },
    async follow({ soul, key }) {
      await places.load(soul, key, 'all');
      // A field that was at hand has not been asked for, and only a read subscribes to it.
      if (places.fieldAt(soul, key)) root.on('in', { '#': newId(), get: { '#': soul, '.': key } });
    },
    loadStored: (soul) => storage.load(soul, undefined, 'answer'),
    look: (fields) => keeper.look(fields),
    // An application that has turned storage off wants nothing left on the device.
    store: () => (storage.exists ? (store ??= indexedFeedStore(root) ?? inFiles()) : undefined),
    nextFrame,
  };
}
