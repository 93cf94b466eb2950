// What the number of erasures in a graph costs a new reader and a first write, at a ready relay that has just started.
import { startPeer } from '../../support/peers.mjs';
import { expectOk } from '../../support/refusal.mjs';
import { readyRelay } from '../../support/relays/ready.mjs';
import { erasureAt, fieldAt, keyPair, rawCertificate } from '../../support/signing.mjs';
import { connect } from '../../support/wire.mjs';
import { median, times, whole } from '../figures.mjs';
import { filledStore, padding } from './stores.mjs';

const [ROUNDS, FEW, CARDS] = [41, 10, 50];

/** One list has all the erasures. Fifty of its cards lie evenly among them, and fifty after them. */
function* listOf(owner, erasures, span) {
  const pathAt = (n) => `cards/${String(Math.floor(n)).padStart(9, '0')}`;
  const pointer = (path) => fieldAt(owner, path, { '#': `~${owner.pub}/${path}` }, owner);
  yield pointer('cards');
  for (let n = 0; n < erasures; n++) yield erasureAt(owner, pathAt((n * span) / erasures), owner);
  for (let n = 0; n < CARDS; n++)
    for (const path of [`${pathAt((n * span) / CARDS)}-card`, `cards/new-${n}`])
      yield* [pointer(path), fieldAt(owner, `${path}/title`, 'A card', owner)];
}

/** Other fields bring both stores to one size. */
async function graphWith(erasures, total, cases) {
  const owner = keyPair();
  const place = await filledStore(
    cases,
    listOf(owner, erasures, total),
    padding(owner, 'rest', total - erasures),
  );
  return { owner, place, taken: new Map() };
}

const readers = [];

async function newReader(relay) {
  readers.push(await startPeer(relay));
  return readers.at(-1);
}

async function feedOf(relay, owner, last) {
  const { handle, at } = await newReader(relay);
  const feed = handle.feed(at(owner, 'cards'), { last });
  let end;
  await new Promise((done) => {
    end = feed.subscribe(({ items, status }) => status === 'current' && items.length === last && done());
  });
  end();
}

/** Each makes what it needs, and resolves with the work to time. */
const WORK = {
  async 'first write'(relay, owner, round) {
    const [client, writer] = [await connect(relay), keyPair()];
    const cert = rawCertificate({ c: writer.pub, w: { '*': 'cards' } }, owner);
    const field = fieldAt(owner, `cards/new-0/comment-${round}`, 'Hello', writer, cert);
    return async () => expectOk(await client.put(field));
  },
  async 'new reader of a card'(relay, owner) {
    const reader = await newReader(relay);
    return () => reader.read(owner, 'cards/new-1/title');
  },
  'feed, after the erasures': (relay, owner) => () => feedOf(relay, owner, CARDS),
};

async function measure({ owner, place, taken }, works, round) {
  const relay = await readyRelay(place);
  for (const [name, prepare] of Object.entries(works)) {
    const work = await prepare(relay, owner, round);
    const began = performance.now();
    await work();
    taken.set(name, [...(taken.get(name) ?? []), performance.now() - began]);
  }
  // GUN would dial a stopped relay for ever.
  for (const { opt } of readers.splice(0).map(({ gun }) => gun._))
    for (const peer of Object.values(opt.peers)) opt.mesh.bye(peer);
  await relay.stop();
}

export async function erasures({ keys, cases }) {
  const [few, many] = [await graphWith(FEW, keys, cases), await graphWith(keys, keys, cases)];
  for (let round = 0; round < ROUNDS; round++)
    for (const graph of round % 2 ? [few, many] : [many, few]) await measure(graph, WORK, round);
  const among = { 'feed, among them (once)': (relay, owner) => () => feedOf(relay, owner, 2 * CARDS) };
  for (const graph of [few, many]) await measure(graph, among);

  console.log(
    `\nA graph with ${FEW} erasures and one with ${whole(keys)}, over ${ROUNDS} starts of the ready relay`,
  );
  for (const name of few.taken.keys()) {
    const [small, large] = [few, many].map(({ taken }) => median(taken.get(name)));
    console.log(
      `  ${name.padEnd(26)} ${small.toFixed(2)} ms   ${large.toFixed(2)} ms   ${times(large / small)}`,
    );
  }
}
