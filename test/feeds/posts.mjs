// Lists of posts, signed ahead and put over a plain socket.
import { pairs, SEA, startRelay } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { connect } from '../support/wire.mjs';

export const [alice, bob, carol] = await pairs(3);
export const cert = await SEA.certify('*', { '*': 'posts' }, alice);

export const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
export const keyOf = (number) => `k${String(number).padStart(5, '0')}`;

/** A field of Alice's graph, by her or under her certificate. */
export const signed = (path, value, writer = alice, given = cert) =>
  fieldAt(alice, path, value, writer, writer === alice ? undefined : given);

export const pointer = (path) => ({ '#': `~${alice.pub}/${path}` });

/** The two fields of a post whose text is its number. */
export function post(number, writer, given) {
  const path = `posts/${keyOf(number)}`;
  return [signed(path, pointer(path), writer, given), signed(`${path}/text`, number, writer, given)];
}

/** One field for each number, as a list of scalars. */
export const scalars = (numbers) => numbers.map((number) => signed(`posts/${keyOf(number)}`, number));

export const blocking = (writer, isBlocked = true) => signed(`certificates/blocked/${writer.pub}`, isBlocked);

export async function store(relay, ...fields) {
  const client = await connect(relay);
  expectOk(await client.put(...fields.flat(2)));
  client.socket.terminate();
}

/** A relay of the run's kind that holds these fields. */
export async function relayWith(...fields) {
  const relay = await startRelay();
  await store(relay, signed('posts', pointer('posts')), ...fields);
  return relay;
}
