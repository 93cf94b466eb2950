// What erasures cost a feed at the ready relay, in entries that it reads from its store.
import { expect } from 'chai';
import { listen } from '../../feeds/listen.mjs';
import { alice, keyOf, post } from '../../feeds/posts.mjs';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { startPeer } from '../../support/peers.mjs';
import { erasureAt } from '../../support/signing.mjs';
import { loadSource } from '../../support/source.mjs';
import { fill, times } from '../helpers.mjs';

const { source } = loadSource(['relay/index', 'relay/stores/lmdb/lmdb-store']);
const LIST = `~${alice.pub}/posts`;

/** Counts the entries that a relay's pages bring from the list and its items, apart from the sweeper's pages. */
function countPages() {
  const { prototype } = source.LmdbStore;
  const { fields } = prototype;
  const counted = { entries: 0 };
  prototype.fields = async function (soul, keys, size) {
    const page = await fields.call(this, soul, keys, size);
    if (soul.startsWith(LIST) && 'reverse' in keys) counted.entries += page.length;
    return page;
  };
  afterTest(() => (prototype.fields = fields));
  return counted;
}

describe('a feed at a ready relay', () => {
  it('reads no more entries once there are erasures before, among, after and inside its items', async () => {
    const relay = await source.startRelay({ port: 0, data: temporaryFolder(), log: () => undefined });
    afterTest(() => relay.stop());
    const counted = countPages();
    const entriesRead = async () => {
      counted.entries = 0;
      await listen(await startPeer(relay), alice, 'posts', { last: 3 }).shows([1, 2, 3]);
      return counted.entries;
    };
    await fill(relay, [post(1), post(2), post(3)].flat());
    const without = await entriesRead();
    expect(without).to.be.at.least(6);

    const stems = [`${keyOf(0)}-`, `${keyOf(1)}-`, `${keyOf(2)}/`, `${keyOf(4)}-`];
    await fill(
      relay,
      stems.flatMap((stem) => times(25, (n) => erasureAt(alice, `posts/${stem}${n}`, alice))),
    );
    expect(await entriesRead()).to.equal(without);
  });
});
