// Lists of posts at a relay, each in the graph of a new owner. A post is a pointer and two fields.
import { fieldAt, keyPair, rawCertificate } from '../../support/signing.mjs';
import { connect } from '../../support/wire.mjs';
import { newPair } from '../data.mjs';

const WRITERS = 50;
const MEMBERS = 500;
/** Large puts fill a store sooner than a put for each field does. */
const POSTS_IN_PUT = 100;
const CONNECTIONS = 4;

const keyPairs = (length) => Array.from({ length }, keyPair);

function withCertificateEach(owner) {
  const certify = (pair) => rawCertificate({ c: pair.pub, w: { '*': 'posts' } }, owner);
  return { writers: keyPairs(WRITERS).map((pair) => ({ pair, cert: certify(pair) })), records: [] };
}

/** For each kind of list: its writers, the owner's records, and the reader if it needs one. */
const ACCESS = {
  plain: withCertificateEach,

  group(owner) {
    const cert = rawCertificate(
      { a: owner.pub, g: 'members', i: Date.now() - 1000, pw: 'posts', v: 2 },
      owner,
    );
    const members = keyPairs(MEMBERS);
    return {
      writers: members.map((pair) => ({ pair, cert })),
      records: members.map(({ pub }) => fieldAt(owner, `members/${pub}`, true, owner)),
    };
  },

  protected(owner) {
    const pair = newPair();
    const cert = `SEA${JSON.stringify(rawCertificate({ c: pair.pub, r: { '*': 'posts' } }, owner))}`;
    return {
      ...withCertificateEach(owner),
      records: [fieldAt(owner, 'certificates/protected/posts', true, owner)],
      reader: { pair, cert },
    };
  },
};

/** Resolves with what a page needs in order to read the list. */
export async function fillList(relay, kind, count) {
  const owner = keyPair();
  const { writers, records, reader } = ACCESS[kind](owner);
  const pointer = (path, pair, cert) => fieldAt(owner, path, { '#': `~${owner.pub}/${path}` }, pair, cert);
  function post(n) {
    const { pair, cert } = writers[n % writers.length];
    const path = `posts/p${String(n).padStart(8, '0')}`;
    return [
      pointer(path, pair, cert),
      fieldAt(owner, `${path}/title`, `Post ${n}`, pair, cert),
      fieldAt(owner, `${path}/text`, `The text of post ${n}`.padEnd(64, '.'), pair, cert),
    ];
  }
  async function put(client, fields) {
    const { err } = await client.put(...fields);
    if (err) throw new Error(err);
  }

  const clients = await Promise.all(Array.from({ length: CONNECTIONS }, () => connect(relay)));
  await put(clients[0], [pointer('posts', owner), ...records]);
  let made = 0;
  const nextPosts = () => Array.from({ length: Math.min(POSTS_IN_PUT, count - made) }, () => post(made++));
  await Promise.all(
    clients.map(async (client) => {
      while (made < count) await put(client, nextPosts().flat());
      client.socket.terminate();
    }),
  );
  return { url: relay.url, owner: owner.pub, count, reader };
}
