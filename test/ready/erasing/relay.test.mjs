// What one ready relay takes, shows and stores once a place is erased.
import { expect } from 'chai';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../../support/refusal.mjs';
import { readyRelay } from '../../support/relays/ready.mjs';
import { erasureAt, fieldAt, graphOf, signedField } from '../../support/signing.mjs';
import { until } from '../../support/wait.mjs';
import { connect, stored } from '../../support/wire.mjs';
import { fieldsOf, fill, plain, read, times } from '../helpers.mjs';
import {
  alice,
  besideCard,
  bob,
  cert,
  closedByCard,
  erasure,
  hearing,
  own,
  root,
  storedIn,
  whenRidOf,
} from './helpers.mjs';

describe('an erasure on a ready relay', () => {
  let relay;
  beforeEach(async () => (relay = await readyRelay()));

  it('takes all that it closes out of the store, and nothing else', async () => {
    const beside = besideCard();
    await fill(relay, [...closedByCard(), ...beside], 1);
    expect(JSON.stringify(relay.graph())).to.include('secret of Bob');
    await expectAccepted(relay, erasure('cards/a'));
    await whenRidOf(relay, 'secret', 'cards/a/title\\u001b', 'cards/a/title/');
    for (const field of beside) expect(await stored(relay, field)).to.equal(field.value);
  });

  it('refuses each later write there, whatever its date, and tells its writer', async () => {
    const mark = erasure('cards/a', { state: Date.now() - 60_000 });
    await expectAccepted(relay, mark);
    for (const field of closedByCard()) await expectRefused(relay, field, 'erased');
    const client = await connect(relay);
    await client.put(own('cards/a/title'));
    await hearing(client, mark);
    expect(storedIn(relay)).to.deep.equal([mark]);
  });

  it('refuses the whole of a unit that reaches below it', async () => {
    await expectAccepted(relay, erasure('cards/a'));
    const client = await connect(relay);
    expectCode(
      await client.ask({ put: graphOf([own('cards/b'), own('cards/a/title')]), unit: true }),
      'erased',
    );
    expect(storedIn(relay)).to.have.length(1);
  });

  it('leaves nothing of the writes that race it', async () => {
    const clients = await Promise.all(times(8, () => connect(relay)));
    const mark = erasure('cards/a');
    const writes = times(80, (n) => own(`cards/a/k${n}`, 'secret'));
    await Promise.all(writes.map((field, n) => clients[n % 8].put(n === 40 ? mark : field)));
    expect(await read(await connect(relay), { '#': `${root}/cards/a` })).to.deep.equal([]);
    await whenRidOf(relay, 'secret');
  });

  it('is sent ahead of "not found" to a reader below it', async () => {
    const mark = erasure('cards/a');
    await expectAccepted(relay, mark);
    for (const get of [
      { '#': `${root}/cards/a` },
      { '#': `${root}/cards/a/b`, '.': 'c' },
      { '#': root, '.': 'cards/a/b' },
    ]) {
      const client = await connect(relay);
      const answer = await client.ask({ get });
      expect(answer.put).to.equal(undefined);
      const before = client.heard.slice(0, client.heard.indexOf(answer));
      expect(before.flatMap(({ put }) => fieldsOf(put))).to.deep.equal([mark]);
    }
  });

  it('reaches the subscribers below it, and not those beside it', async () => {
    const souls = [`${root}/cards/a/notes/deep`, `odd${root}/cards/a`, `${root}/cards/ab`];
    const clients = await Promise.all(souls.map(() => connect(relay)));
    await Promise.all(clients.map((client, n) => read(client, { '#': souls[n] })));
    const [mark, later] = [erasure('cards/a'), own('cards/ab/title')];
    await fill(relay, [mark, later], 1);
    await Promise.all([hearing(clients[0], mark), hearing(clients[1], mark), hearing(clients[2], later)]);
    expect(fieldsOf(clients[2].heard.findLast(({ put }) => put).put)).to.deep.equal([later]);
    expect(clients[2].heard.filter(({ put }) => put)).to.have.length(1);
  });

  it('is not told to a stranger where the place is protected', async () => {
    const client = await connect(relay);
    await read(client, { '#': `${root}/cards/a/notes` });
    await fill(relay, [own('certificates/protected/cards', true), erasure('cards/a')], 1);
    expect((await client.ask({ get: { '#': `${root}/cards/a` } })).err).to.be.a('string');
    expect(client.saw('\\"!\\"')).to.equal(false);
  });

  it('takes the entries of a list out of what watchers are given', async () => {
    const watch = async () =>
      (await (await connect(relay)).ask({ get: { '#': `${root}/members` }, watch: {} })).put;
    await fill(relay, [own(`members/${bob.pub}`, true)]);
    expect(fieldsOf(await watch())).to.have.length(1);
    await expectAccepted(relay, erasure('members'));
    expect(await watch()).to.equal(undefined);
  });

  it('of an account frees its alias, and leaves its restrictions and its writes elsewhere', async () => {
    const block = own(`certificates/blocked/${bob.pub}`, true);
    const pointer = (pair) => plain('~@alice', `~${pair.pub}`, { '#': `~${pair.pub}` });
    const mark = erasure('auth');
    await fill(relay, [own('alias', 'alice'), own('auth', 'secret'), pointer(alice), pointer(bob)]);
    await fill(relay, [...closedByCard(), erasure('cards/b'), block, mark], 1);
    await until(() => storedIn(relay).length === 3);
    expect(storedIn(relay)).to.have.deep.members([mark, block, pointer(bob)]);
    await expectRefused(relay, pointer(alice), 'erased');
    expect(await stored(relay, block)).to.equal(block.value);
  });

  it('of an account is told to a reader of an alias that still points there', async () => {
    const mark = erasure('auth');
    await fill(relay, [plain('~@other', root, { '#': root }), mark], 1);
    const client = await connect(relay);
    expect(await read(client, { '#': '~@other' })).to.deep.equal([]);
    await hearing(client, mark);
  });

  it('is refused from a writer who may not erase, and closes nothing', async () => {
    const field = own('cards/a/title');
    await fill(relay, [field]);
    await expectRefused(relay, erasureAt(alice, 'cards/a', bob, cert), 'outside-policy');
    expect(await stored(relay, field)).to.equal(field.value);
  });
});

describe('a full quota', () => {
  it('lets an erasure replace something, and gets the room back', async () => {
    const relay = await readyRelay({ quota: { owner: 200_000 } });
    await fill(relay, [own('cards/a', 1), own('cards/a/text', 'secret'.repeat(30_000))]);
    // Far below what is stored, so the reserve for records is gone too.
    await relay.reload({ quota: { owner: 10_000 } });
    await expectRefused(relay, own('more'), 'relay-policy');
    await expectRefused(relay, erasure('empty'), 'relay-policy');
    await expectAccepted(relay, erasure('cards/a'));
    await whenRidOf(relay, 'secret');
    await expectAccepted(relay, own('more'));
  });
});

describe('an expiring soul', () => {
  it('leaves the store field by field, with its kept values', async function () {
    this.timeout(20_000);
    const relay = await readyRelay();
    const client = await connect(relay);
    const now = Date.now();
    const shared = (pair, cert, state) =>
      signedField({ soul: `${root}/cards/x<?60`, key: 'k', value: 'secret', pair, cert, state });
    const lasting = [plain('a<?60', 'renewed', 'stays', now), fieldAt(alice, 'b', 'stays', alice)];
    for (const field of [
      plain('a<?60', 'old', 'secret', now - 57_000),
      plain('a<?60', 'renewed', 'secret', now - 57_000),
      shared(alice, undefined, now - 57_001),
      shared(bob, cert, now - 57_000),
      ...lasting,
    ])
      expectOk(await client.put(field));
    expect(storedIn(relay).filter(({ value }) => String(value).includes('secret'))).to.have.length(3);
    await whenRidOf(relay, 'secret', 'x<?60', '\\u001bold');
    for (const field of lasting) expect(await stored(relay, field)).to.equal(field.value);
  });
});
