// Ready relays with far more owners and writers than their tables hold.
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { startProxy } from '../support/proxy.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';
import { loadSource } from '../support/source.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { fieldsOf, fill, metric, plain, read, times } from './helpers.mjs';

const { source } = loadSource(['relay/index', 'support/table-sizes', 'crypto/signatures']);
Object.assign(source.TABLE_SIZES, { watches: 16, certificateBytes: 10_000, publicKeys: 4, signedLinks: 4 });

const bob = keyPair();

async function smallRelay(options) {
  const where = options?.database ? {} : { data: false };
  const relay = await source.startRelay({ port: 0, log: () => {}, ...where, ...options });
  let stopped;
  const stop = () => (stopped ??= relay.stop());
  afterTest(stop);
  return { url: relay.url, certificates: relay.certificates, stop };
}

/** Bob's write in a new owner's graph, under a delegate's certificate. */
function delegatedPost() {
  const [owner, delegate] = [keyPair(), keyPair()];
  const root = rawCertificate({ c: delegate.pub, d: 'any', w: 'doc', wb: 'banned' }, owner);
  return fieldAt(owner, 'doc/title', 'x', bob, [root, rawCertificate({ c: bob.pub, w: 'doc' }, delegate)]);
}

describe('with more owners and writers than its tables hold', function () {
  this.timeout(60_000);

  async function copied(fields) {
    const [identity, proxy] = [keyPair(), await startProxy()];
    const origin = (proxy.target = await smallRelay({
      certify: { trust: [identity.pub], urls: [proxy.url] },
    }));
    await fill(origin, fields, 1);
    const replica = await smallRelay({ peers: [proxy.url], certify: { identity } });
    await until(async () => (await metric(replica, 'store_fields')) === fields.length);
    return { origin, replica };
  }

  it('a new replica serves every graph that it has copied, once its peer is away', async () => {
    const posts = times(60, delegatedPost);
    const { origin, replica } = await copied(posts);
    await origin.stop();
    const reader = await connect(replica);
    const values = await Promise.all(posts.map((post) => reader.get(post)));
    expect(values).to.deep.equal(posts.map(({ value }) => value));
  });

  it('a relay reads a list without checking its certificates again, and still hides a blocked writer', async () => {
    const [relay, owner, writers] = [await smallRelay(), keyPair(), times(40, keyPair)];
    const posts = writers.map((by, n) =>
      fieldAt(owner, `list/k${n}`, n, by, rawCertificate({ c: by.pub, w: 'list' }, owner)),
    );
    await fill(relay, [...posts, fieldAt(owner, 'other/a', 1, owner)]);
    await fill(relay, [fieldAt(owner, `certificates/blocked/${writers[0].pub}`, true, owner)]);

    const { prototype } = source.Signatures;
    const { verifyBytes } = prototype;
    let checks = 0;
    prototype.verifyBytes = function (...given) {
      checks++;
      return verifyBytes.apply(this, given);
    };
    afterTest(() => void (prototype.verifyBytes = verifyBytes));
    const shown = await read(await connect(relay), { '#': posts[0].soul });
    expect(shown).to.have.deep.members(posts.slice(1));
    expect(checks).to.equal(0);
  });

  describe('a relay of a cluster', () => {
    needsPostgres();

    it("passes on another relay's writes for all of them, and those that follow", async () => {
      const database = await newDatabase();
      const [a, b] = [await smallRelay({ database }), await smallRelay({ database })];
      const fields = [...times(60, delegatedPost), plain('news', 'today')];
      const subscriber = await connect(b);
      await Promise.all(fields.map((field) => subscriber.get(field)));
      await fill(a, fields, 60);
      const heard = () =>
        new Set(subscriber.heard.flatMap(({ put }) => fieldsOf(put)).map(({ soul }) => soul));
      await until(() => heard().size >= fields.length);
      expect([...heard()]).to.have.members(fields.map(({ soul }) => soul));
    });
  });
});
