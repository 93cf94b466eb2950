// What a group's size costs a write, at the ready relay with its entries on disk.
import { createHash } from 'node:crypto';
import { temporaryFolder } from '../support/cleanup.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';
import { connect } from '../support/wire.mjs';
import { median, times, whole } from './figures.mjs';

const [ROUNDS, WRITES, BATCH] = [41, 20, 1000];

/** Text in the form of a public key, which is all that an entry needs. */
const keyLike = (n) =>
  ['x', 'y']
    .map((half) =>
      createHash('sha256')
        .update(half + n)
        .digest('base64url'),
    )
    .join('.');

async function timed(client, fields) {
  const began = performance.now();
  const { err } = await client.put(...fields);
  if (err) throw new Error(err);
  return performance.now() - began;
}

/** Entries in another node fill the store to `total`, because a commit to a deeper tree syncs more pages, whatever is in it. */
async function groupOf(size, total) {
  const [owner, member, data] = [keyPair(), keyPair(), temporaryFolder()];
  const relay = await readyRelay({ data });
  const client = await connect(relay);
  const paths = Array.from(
    { length: total },
    (_, n) => `${n < size ? 'members' : 'others'}/${n ? keyLike(n) : member.pub}`,
  );
  for (let at = 0; at < total; at += BATCH)
    await timed(
      client,
      paths.slice(at, at + BATCH).map((path) => fieldAt(owner, path, true, owner)),
    );
  await relay.stop();
  const cert = rawCertificate({ a: owner.pub, g: 'members', i: Date.now(), pw: 'chat', v: 2 }, owner);
  return {
    data,
    write: (key) => [fieldAt(owner, `chat/${key}`, 'hello', member, cert)],
    first: [],
    later: [],
  };
}

export async function groups({ keys }) {
  const [few, many] = [await groupOf(10, keys), await groupOf(keys, keys)];
  for (let round = 0; round < ROUNDS; round++) {
    for (const { data, write, first, later } of round % 2 ? [few, many] : [many, few]) {
      const relay = await readyRelay({ data });
      const client = await connect(relay);
      first.push(await timed(client, write(round)));
      for (let n = 0; n < WRITES; n++) later.push(await timed(client, write(`${round}-${n}`)));
      await relay.stop();
    }
  }
  console.log(`\nA member's write at the ready relay, in a group of 10 and of ${whole(keys)}`);
  for (const [name, title] of Object.entries({ first: 'first after a start', later: 'later' })) {
    const [small, large] = [median(few[name]), median(many[name])];
    console.log(
      `  ${title.padEnd(20)} ${small.toFixed(2)} ms   ${large.toFixed(2)} ms   ${times(large / small)}`,
    );
  }
}
