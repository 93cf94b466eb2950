// What the number of erasures in a graph costs a new reader and a first write, at a ready relay that has just started.
import { startPeer } from '../../support/peers.mjs';
import { expectOk } from '../../support/refusal.mjs';
import { readyRelay } from '../../support/relays/ready.mjs';
import { erasureAt, fieldAt, keyPair, rawCertificate } from '../../support/signing.mjs';
import { connect } from '../../support/wire.mjs';
import { median, times, whole } from '../figures.mjs';
import { filledStore, padding } from './stores.mjs';

const [FEW, CARDS] = [10, 50];

/** One list has all the erasures. Fifty of its cards lie after them, and `among` more lie evenly among them. */
function* listOf(owner, erasures, span, among) {
  const pathAt = (n) => `cards/${String(Math.floor(n)).padStart(9, '0')}`;
  const pointer = (path) => fieldAt(owner, path, { '#': `~${owner.pub}/${path}` }, owner);
  yield pointer('cards');
  for (let n = 0; n < erasures; n++) yield erasureAt(owner, pathAt((n * span) / erasures), owner);
  const card = (path) => [pointer(path), fieldAt(owner, `${path}/title`, 'A card', owner)];
  for (let n = 0; n < among; n++) yield* card(`${pathAt((n * span) / among)}-card`);
  for (let n = 0; n < CARDS; n++) yield* card(`cards/new-${n}`);
}

/** Other fields bring both stores to one size. */
async function graphWith(erasures, total, among, cases) {
  const owner = keyPair();
  const place = await filledStore(
    cases,
    listOf(owner, erasures, total, among),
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
const AMONG_CARDS = {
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
  'feed, among them': (relay, owner) => () => feedOf(relay, owner, 2 * CARDS),
};
const BEFORE_CARDS = {
  'feed, all erasures before the last 50': (relay, owner) => () => feedOf(relay, owner, CARDS),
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

async function compare(works, among, { keys, cases, rounds }) {
  const [few, many] = [await graphWith(FEW, keys, among, cases), await graphWith(keys, keys, among, cases)];
  for (let round = 0; round < rounds; round++)
    for (const graph of round % 2 ? [few, many] : [many, few]) await measure(graph, works, round);
  for (const name of few.taken.keys()) {
    const [small, large] = [few, many].map(({ taken }) => median(taken.get(name)));
    console.log(
      `  ${name.padEnd(38)} ${small.toFixed(2)} ms   ${large.toFixed(2)} ms   ${times(large / small)}`,
    );
  }
}

export async function erasures(options) {
  const { keys, rounds } = options;
  console.log(
    `\nA graph with ${FEW} erasures and one with ${whole(keys)}, over ${rounds} starts of the ready relay`,
  );
  await compare(AMONG_CARDS, CARDS, options);
  await compare(BEFORE_CARDS, 0, options);
}
