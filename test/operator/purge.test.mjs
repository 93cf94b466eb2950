import { expect } from 'chai';
import { expectMisuse } from '../cli/fixtures.mjs';
import { source } from '../stores/bundle.mjs';
import { runCli, saved, startCliRelay } from '../support/cli.mjs';
import { needsPostgres } from '../support/relays/postgres.mjs';
import { fieldAt, keyPair, signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';
import { exportOf, open } from '../transfer/helpers.mjs';
import { accepted, databaseSite, folderSite, onEachStore, openTo, refusalOf } from './helpers.mjs';

const [alice, bob, carol] = [keyPair(), keyPair(), keyPair()];
const cert = openTo(alice, { wb: 'banned' });
const by = (pair, path, value, more) =>
  fieldAt(alice, path, value, pair, pair === alice ? undefined : cert, more);
const way = (pair, path) => by(pair, path, { '#': `~${alice.pub}/${path}` });
const PURGED = /operator has purged .*\[relay-policy\]$/;

async function expectShown(relay, shown, gone = []) {
  for (const field of shown) expect(await stored(relay, field), field.key).to.deep.equal(field.value);
  for (const field of gone) expect(await stored(relay, field), field.key).to.equal(undefined);
}

onEachStore('usage and purge beside a running relay', (newSite) => {
  let site, relay;
  beforeEach(async () => {
    site = await newSite();
    relay = await site.start();
  });

  it('counts bytes by owner and by writer, largest first', async () => {
    const fields = [
      by(alice, 'a', 'x'),
      by(bob, 'b', 'é'.repeat(900)),
      fieldAt(carol, 'c', 'x'.repeat(300), carol),
    ];
    await accepted(relay, ...fields, open('wall', 'k', 'text'));
    const [a, b, c] = fields.map(({ soul, key, value }) => Buffer.byteLength(soul + key + value));
    const row = ({ pub }, bytes, count = 1) => ({ key: pub, bytes, fields: count });
    expect(await site.done('usage')).to.deep.equal({
      ok: true,
      bytes: a + b + c + 9,
      fields: 4,
      public: { bytes: 9, fields: 1 },
      owners: [row(alice, a + b, 2), row(carol, c)],
      writers: [row(bob, b), row(carol, c), row(alice, a)],
    });
    const { stdout } = await runCli(['usage', '--top', 1, ...site.where]);
    expect(stdout)
      .to.include(` kB          1  ${bob.pub}`)
      .and.include('and 2 more')
      .and.not.include(carol.pub);
  });

  it('removes a writer only with a yes, and keeps them out of puts, imports and restarts until it is lifted', async () => {
    const [spam, own, post] = [
      by(bob, 'posts/1', 'spam'),
      fieldAt(bob, 'bio', 'spam', bob),
      by(carol, 'posts/2', 'hi'),
    ];
    await accepted(relay, spam, own, post);
    const backup = saved(await site.exported());
    const unasked = await runCli(['purge', '--writer', bob.pub, ...site.where]);
    expectMisuse(unasked, 'Give --yes');
    expect(unasked.stderr).to.include('up to 2 fields');
    await expectShown(relay, [spam]);

    expect(await site.done('purge', '--writer', bob.pub, '--yes')).to.include({ kind: 'writer', fields: 2 });
    expect(await refusalOf(relay, spam)).to.match(PURGED);
    await expectShown(relay, [post], [spam, own]);
    await relay.stop();
    expect((await site.run('import', backup)).json.leftOut).to.deep.equal({ 'relay-policy': 2 });
    relay = await site.start();
    expect(await refusalOf(relay, own)).to.match(PURGED);
    expect(await site.exported()).to.not.include(bob.pub);
    const { purges } = await site.done('purge', '--list');
    expect(purges).to.deep.equal([{ kind: 'writer', name: bob.pub, at: purges[0].at, finished: true }]);
    await site.done('verify');

    await site.done('purge', '--lift', '--writer', bob.pub);
    await accepted(relay, spam);
    await expectShown(relay, [spam], [own]);
  });

  it("keeps a writer's bans and the ways to others' data, and brings back what the writer overwrote", async () => {
    const troll = keyPair();
    const ago = (ms) => ({ state: Date.now() - ms });
    const title = by(alice, 'title', 'ours', ago(900));
    const staying = [way(bob, 'posts'), by(carol, 'posts/2', 'hi'), by(bob, `banned/${troll.pub}`, true)];
    const going = [
      way(bob, 'posts/spam'),
      way(bob, 'posts/spam/deep'),
      by(bob, 'posts/spam/deep/text', 'spam'),
    ];
    await accepted(relay, title, by(bob, 'motto', 'spam', ago(900)), ...staying, ...going);
    await accepted(relay, by(bob, 'title', 'spam'), by(carol, 'motto', 'kind'));
    expect(await storedValue(relay, title)).to.equal('spam');

    await site.done('purge', '--writer', bob.pub, '--yes');
    await expectShown(relay, [title, ...staying], going);
    expect(await site.exported()).to.not.include('spam');
    expect(await refusalOf(relay, by(troll, 'posts/3', 'back'))).to.include('[blocked]');
    await site.done('verify');
  });

  it("removes an owner's graph and alias, and gives no access back once that is lifted", async () => {
    const list = `~${alice.pub}/lists/2`;
    const staying = [
      by(alice, 'banned', { '#': list }),
      signedField({ soul: list, key: bob.pub, value: true, pair: alice }),
      by(alice, 'certificates/protected/files', true),
      by(alice, `team/${carol.pub}`, true),
      by(alice, `team/${bob.pub}`, 'sent away'),
      by(alice, 'team', 'ended'),
    ];
    const alias = open('~@alice', `~${alice.pub}`, { '#': `~${alice.pub}` });
    const stray = signedField({ soul: `odd~${alice.pub}`, key: 'k', value: 1, pair: alice });
    const going = [by(carol, 'posts/1', 'hi'), by(alice, 'link', { '#': 'elsewhere' }), alias, stray];
    await accepted(relay, ...staying, ...going);
    await site.done('purge', '--owner', alice.pub, '--yes');
    await expectShown(relay, staying, going);
    expect(await refusalOf(relay, by(carol, 'posts/2', 'hi'))).to.match(PURGED);
    await accepted(relay, by(alice, `certificates/blocked/${keyPair().pub}`, true));
    await site.done('purge', '--owner', alice.pub, '--lift');
    expect(await refusalOf(relay, by(bob, 'posts/3', 'back'))).to.include('[blocked]');
  });

  it('removes a node with those below it, and no neighbour', async () => {
    const [going, staying] = [
      ['wall', 'wall/a'],
      ['wall2', 'wal'],
    ].map((souls) => souls.map((soul) => open(soul, 'k', 1)));
    await accepted(relay, ...going, ...staying);
    await site.done('purge', '--soul', 'wall', '--yes');
    expect(await refusalOf(relay, open('wall/b', 'k', 1))).to.match(PURGED);
    await expectShown(relay, staying, [...going, open('wall/b', 'k')]);
  });

  it('takes the data out of the records that the relay has in memory', async () => {
    const publish = [
      'publish',
      saved(`SEA${JSON.stringify(cert)}`),
      '--key',
      saved(alice),
      '--relay',
      relay.url,
    ];
    const listed = async () => (await runCli(['list', '--owner', alice.pub, '--relay', relay.url])).stdout;
    expect((await runCli(publish)).status).to.equal(0);
    expect(await listed()).to.include('active');
    await site.done('purge', '--owner', alice.pub, '--yes');
    await until(async () => (await listed()) === '');
  });
});

describe('purge', function () {
  this.timeout(120_000);

  it('keeps out what a federated relay has and gets', async () => {
    const [site, identity] = [folderSite(), keyPair()];
    const far = await startCliRelay(['--memory', '--trust', identity.pub]);
    await (await site.start()).stop();
    await site.done('purge', '--writer', bob.pub, '--yes');
    const [early, late] = [1, 2].map((at) => [
      by(bob, `posts/b${at}`, 'spam'),
      by(carol, `posts/c${at}`, 'hi'),
    ]);
    await accepted(far, ...early);
    const near = await site.start('--peer', far.url, '--identity', saved(identity));
    await until(() => stored(near, early[1]));
    await accepted(far, ...late);
    await until(() => stored(near, late[1]));
    const reader = await connect(near);
    await reader.ask({ get: { '#': early[0].soul } });
    await expectShown(near, [], [early[0], late[0]]);
    expect(await site.exported()).to.not.include('spam');
    expect([reader.saw('c2'), reader.saw('spam')]).to.deep.equal([true, false]);
  });

  it('finishes one that was cut short when it is run again', async () => {
    const site = folderSite();
    const fields = Array.from({ length: 300 }, (_, at) => open(`wall/${at % 7}`, `k${at}`, at));
    await site.done('import', saved(exportOf(fields)));
    const store = await source.openStore(site.where[1]);
    const order = { action: 'purge', target: { kind: 'soul', name: 'wall' } };
    let left;
    const cutShort = ({ step, done }) => {
      if (step !== 'Removing') return;
      left = fields.length - done;
      throw new Error('cut short');
    };
    await source.carryOut(store, order, cutShort).catch(() => store.close());
    expect(left).to.be.within(1, fields.length - 1);
    expect((await runCli(['purge', '--list', ...site.where])).stdout).to.include('soul "wall"  unfinished');
    expect(await site.done('purge', '--soul', 'wall', '--yes')).to.include({ fields: left });
    expect(await site.done('verify')).to.include({ fields: 0 });
  });

  it('names the fix for a wrong target or folder', async () => {
    const { where } = folderSite();
    for (const [flags, text] of [
      [[], 'Give one of --owner'],
      [['--owner', alice.pub, '--soul', 'a'], 'Give one of --owner'],
      [['--writer', alice.pub, '--writer', bob.pub], 'Give --writer once'],
      [['--writer', 'bob'], 'public key'],
      [['--soul', ''], 'the name of a node'],
      [['--soul', 'wall'], 'holds no database'],
    ])
      expectMisuse(await runCli(['purge', '--yes', ...flags, ...where]), text);
  });

  describe('in a cluster', () => {
    needsPostgres();

    it('leaves nothing of a writer who keeps writing to every relay', async () => {
      const site = await databaseSite();
      const clients = await Promise.all([1, 2].map(async () => connect(await site.start())));
      let count = 0;
      const writing = clients.map(async (client) => {
        for (;;) {
          const { err } = await client.put(by(bob, `posts/${count++}`, 'spam'));
          if (err) return err;
        }
      });
      expect((await site.done('purge', '--writer', bob.pub, '--yes')).fields).to.be.above(0);
      for (const refusal of await Promise.all(writing)) expect(refusal).to.match(PURGED);
      expect(await site.done('verify')).to.include({ fields: 0 });
    });
  });
});
