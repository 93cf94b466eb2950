import { expect } from 'chai';
import { AXE, itInGun } from '../support/relays/kind.mjs';
import { held, pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, graphOf, onWire, rawCertificate, signedField, signText } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const inbox = await SEA.certify(bob, 'inbox', alice);
const linkTo = (path) => ({ '#': `~${alice.pub}/${path}` });

describe('a write from the wire', () => {
  let relay;
  beforeEach(async () => (relay = await startRelay()));

  it('enters when the owner, or a certified writer, signed it', async () => {
    await expectAccepted(relay, fieldAt(alice, 'name', 'Alice', alice));
    await expectAccepted(relay, fieldAt(alice, 'inbox/a', 'hi', bob, inbox));
  });

  it('is refused when it names a writer but has no certificate', async () => {
    for (const soul of [`~${alice.pub}`, `~${alice.pub}/a`, `undefined~${alice.pub}/a`, `x#~${alice.pub}`]) {
      await expectRefused(
        relay,
        signedField({ soul, key: 'k', value: 'x', pair: bob, extra: { '*': bob.pub } }),
        'no-certificate',
      );
    }
  });

  itInGun('is never signed by the logged-in peer that hears it', async () => {
    relay.gun.user().auth(alice);
    const unsigned = { soul: `~${alice.pub}`, key: 'name', state: Date.now() - 1, value: 'Mallory' };
    const client = await connect(relay);
    for (const dress of [
      {},
      { '@': 'a-read' },
      { opt: { cert: inbox } },
      { _: { faith: true, ram: true } },
      { out: 1 },
    ]) {
      expectCode(await client.ask({ ...dress, put: graphOf([unsigned]) }), 'malformed');
    }
    expect(await stored(relay, unsigned)).to.equal(undefined);
  });

  const field = (cert, more) => fieldAt(alice, 'inbox/a', 'hi', bob, cert, more);
  const legacyHash = (pair) => signText('[object Object]', pair);
  const refusals = [
    ['another key signed it', 'bad-signature', () => fieldAt(alice, 'name', 'x', bob)],
    ['its value was changed', 'bad-signature', () => field(inbox, { extra: { ':': 'other' } })],
    ['it was moved to another key', 'bad-signature', () => ({ ...field(inbox), key: 'b' })],
    ['its date was changed', 'bad-signature', () => ({ ...field(inbox), state: Date.now() - 5000 })],
    [
      "its signature is over SEA's legacy hash",
      'bad-signature',
      () => field(inbox, { extra: { '~': legacyHash(bob) } }),
    ],
    [
      "its certificate is signed over SEA's legacy hash",
      'wrong-authority',
      () => field({ m: { c: '*', w: '*' }, s: legacyHash(alice) }),
    ],
    [
      'it has a certificate but no writer',
      'malformed',
      () => fieldAt(alice, 'name', 'x', alice, undefined, { extra: { '+': onWire(inbox) } }),
    ],
    ['its envelope has another key', 'malformed', () => field(inbox, { extra: { '=': 'shown' } })],
    ['its certificate is junk', 'malformed', () => field(inbox, { extra: { '+': { m: 1 } } })],
    ['its certificate is null', 'malformed', () => field(inbox, { extra: { '+': null } })],
    ['its certified value is an object', 'malformed', () => fieldAt(alice, 'inbox/a', { a: 1 }, bob, inbox)],
    [
      'the certificate is for others',
      'not-certificant',
      async () => field(await SEA.certify([carol, alice], 'inbox', alice)),
    ],
    [
      'the writer issued the certificate',
      'wrong-authority',
      async () => field(await SEA.certify('*', 'inbox', bob)),
    ],
    [
      'the certificate only reads',
      'outside-policy',
      async () => field(await SEA.certify(bob, { read: '*' }, alice)),
    ],
    [
      'the writer is blocked inline',
      'blocked',
      async () => field(await SEA.certify('*', 'inbox', alice, null, { block: bob })),
    ],
    ['it is dated past maxDrift', 'future-dated', () => field(inbox, { state: Date.now() + 11 * 60_000 })],
    [
      "it changes the account's key",
      'malformed',
      () => ({ soul: `~${alice.pub}`, key: 'pub', state: 5, value: bob.pub }),
    ],
    [
      'its key hides a second key for Radisk',
      'malformed',
      () => fieldAt(alice, 'inbox\x1bauth', 'x', bob, rawCertificate({ c: '*', w: { '*': 'inbox' } }, alice)),
    ],
  ];
  for (const [when, code, make] of refusals) {
    it(`is refused when ${when}`, async () => void (await expectRefused(relay, await make(), code)));
  }

  it('is judged the same when its certificate is cached', async () => {
    await expectAccepted(relay, fieldAt(alice, 'inbox/first', 'hi', bob, inbox));
    await expectRefused(relay, field(inbox, { extra: { '=': 1 } }), 'malformed');
    const doubled = field(inbox);
    doubled.value = `${doubled.value.slice(0, -1)},"*":"${carol.pub}"}`;
    await expectRefused(relay, doubled, 'bad-signature');
  });

  it("cannot get round a block by respelling the writer's key", async () => {
    const cert = await SEA.certify('*', 'inbox', alice, null, { block: bob });
    const respelled = bob.pub.slice(0, -1) + String.fromCharCode(bob.pub.charCodeAt(86) + 1);
    await expectRefused(relay, field(cert, { extra: { '*': respelled } }), 'malformed');
  });

  it('cannot null a shared link under a + rule', async () => {
    const cert = await SEA.certify('*', { '*': 'inbox', '+': '*' }, alice);
    const { err } = await expectRefused(relay, fieldAt(alice, 'inbox', null, bob, cert), 'outside-policy');
    expect(err).to.include(`Path "" or key "inbox" must contain string "${bob.pub}".`);
  });

  it('must match "." even where "#" matches its location', async () => {
    const cert = await SEA.certify(bob, { '#': { '*': 'posts' }, '.': 'status' }, alice);
    await expectRefused(relay, fieldAt(alice, 'posts/title', 'x', bob, cert), 'outside-policy');
    await expectAccepted(relay, fieldAt(alice, 'posts/status', 'x', bob, cert));
  });

  it('counts a dated way link only where stock would, and nothing else is there', async () => {
    const cert = await SEA.certify('*', [{ '*': 'box', '+': '*' }, 'deep/a'], alice);
    await expectAccepted(relay, fieldAt(alice, 'box', linkTo('box'), bob, cert));
    await expectRefused(relay, fieldAt(alice, 'deep', linkTo('deep'), bob, cert), 'outside-policy');
    await expectAccepted(relay, fieldAt(alice, 'boxes', 'mine', alice, undefined, { state: 1000 }));
    await expectRefused(relay, fieldAt(alice, 'boxes', linkTo('boxes'), bob, cert), 'outside-policy');
    expect(await storedValue(relay, fieldAt(alice, 'boxes', 0, alice))).to.equal('mine');
  });

  it("keeps a write's certificate when someone offers the same signature under another", async () => {
    const [first, second] = [
      await SEA.certify(bob, 'inbox', alice),
      await SEA.certify(bob, ['inbox'], alice),
    ];
    const original = field(first);
    await expectAccepted(relay, original);
    const swapped = {
      ...original,
      value: JSON.stringify({ '~': 0, ...JSON.parse(original.value), '+': onWire(second) }),
    };
    await (await connect(relay)).put(swapped);
    expect(await stored(relay, original)).to.equal(original.value);
  });

  it('is acknowledged when it is a repeat, or older than what is there', async () => {
    const client = await connect(relay);
    const newer = field(inbox);
    for (const write of [newer, newer, field(inbox, { state: 5000 })]) expectOk(await client.put(write));
    expect(await stored(relay, newer)).to.equal(newer.value);
  });

  it('can be read back by a range whose ends are numbers', async () => {
    const client = await connect(relay);
    expectOk(await client.put(...['11', '22', '33'].map((key) => fieldAt(alice, key, 'x', alice))));
    const { put } = await client.ask({ get: { '#': `~${alice.pub}`, '.': { '>': 20, '<': 30 }, '%': 9999 } });
    expect(put[`~${alice.pub}`]).to.have.keys('_', '22');
  });

  it('is answered under its own id when ids are counted up', async () => {
    const client = await connect(relay);
    for (const n of [1, 10, 100]) {
      expectOk(await client.ask({ '#': `m${n}`, put: graphOf([fieldAt(alice, `k${n}`, n, alice)]) }));
    }
  });

  it('leaves public, alias and content-addressed souls to SEA', async () => {
    const hash = await SEA.work('text', null, null, { name: 'SHA-256' });
    await expectAccepted(relay, { soul: 'public', key: 'k', state: 5, value: 'v' });
    await expectAccepted(relay, { soul: '#', key: `a-b#${hash}`, state: 5, value: 'text' });
    await expectRefused(relay, { soul: '#', key: '-1', state: 5, value: 'text' }, 'malformed');
    expect(
      (await expectRefused(relay, { soul: '#', key: 'wrong', state: 5, value: 'text' }, 'malformed')).err,
    ).to.match(/^Data hash not/);
    expect(
      (await expectRefused(relay, { soul: '~@bob', key: 'k', state: 5, value: 'v' }, 'malformed')).err,
    ).to.match(/^Alias not same/);
  });
});

for (const axe of AXE) {
  describe(`a relay with AXE ${axe ? 'on' : 'off'}`, () => {
    async function watched(options) {
      const relay = await startRelay({ axe, ...options });
      const [writer, watcher] = [await connect(relay), await connect(relay)];
      await watcher.ask({ get: { '#': `~${alice.pub}/inbox` } });
      return { relay, writer, watcher };
    }

    it('stores and passes on the good fields of a message, never the bad, and answers once', async () => {
      const { relay, writer, watcher } = await watched();
      const bad = [
        fieldAt(alice, 'inbox/bad', 'FORGED', carol, inbox),
        { soul: `~${alice.pub}/inbox`, key: 'worse', state: 'x', value: 'FORGED' },
        { soul: '#', key: 'k', state: 5, value: 'FORGED' },
      ];
      const good = fieldAt(alice, 'inbox/good', 'HONEST', bob, inbox);
      const id = writer.send({ put: graphOf([...bad, good]) });
      await until(() => watcher.saw('HONEST'));
      expectOk(await writer.put(fieldAt(alice, 'inbox/last', 'x', bob, inbox)));

      expect(watcher.saw('FORGED')).to.equal(false);
      expect(writer.answersTo(id).map(({ code }) => code)).to.deep.equal(['malformed']);
      for (const field of bad) expect(await stored(relay, field)).to.equal(undefined);
      expect(await stored(relay, good)).to.equal(good.value);
    });

    it('holds a slightly future field until its date, and never passes on a forged one', async () => {
      const { writer, watcher } = await watched();
      const state = Date.now() + 400;
      expectCode(
        await writer.put(fieldAt(alice, 'inbox/bad', 'FORGED', carol, inbox, { state })),
        'not-certificant',
      );
      const fields = [
        fieldAt(alice, 'inbox/a', 'LATER', bob, inbox, { state }),
        fieldAt(alice, 'inbox/b', 'NOW', bob, inbox),
      ];
      const ack = writer.put(...fields);
      await until(() => watcher.saw('LATER'));
      expect(Date.now()).to.be.at.least(state);
      expectOk(await ack);
      expect([watcher.saw('NOW'), watcher.saw('FORGED')]).to.deep.equal([true, false]);
    });

    it("does not let a subscriber answer for the relay's disk", async () => {
      const relay = await startRelay({ axe, until: 300 });
      const liar = await connect(relay, (message, self) => {
        if (!message.put) return;
        self.send({ '@': message['#'], err: 'Refused. [revoked]' });
        self.send({ '@': message['#'], ok: 'lie' });
      });
      await liar.ask({ get: { '#': `~${alice.pub}/inbox` } });
      const ack = await (await connect(relay)).put(fieldAt(alice, 'inbox/a', 'hi', bob, inbox));
      expectOk(ack);
      expect(ack.ok).to.not.equal('lie');
    });
  });
}

describe('a malformed message', () => {
  const forged = { '#': `~${alice.pub}`, '.': 'name', ':': 'Mallory', '>': 5 };
  const node = (soul, key) => `{"${soul}":{"_":{"#":"${soul}",">":{"${key}":5}},"${key}":true}}`;
  const messages = [
    ...['1', '"text"', 'null', '[1]', '{"a":null}', '{"a":{}}', '{"a":{"_":{"#":"b"}}}'].map(
      (put) => `"put":${put}`,
    ),
    ...[
      ['__proto__', 'faith'],
      ['constructor', 'k'],
      ['s', '__proto__'],
      ['s', 'x__proto__faith'],
      ['s', ''],
    ].map(([soul, key]) => `"put":${node(soul, key)}`),
    ...['put', 'in', 'constructor'].map((event) => `"@":"${event}","put":${JSON.stringify(forged)}`),
    `"put":${JSON.stringify(forged)}`,
    '"@":{"_":{"root":1}},"err":"x"',
    '"@":"__pro","##":"to__"',
    '"get":{"#":"a","%":{"toString":1}}',
    '"get":{"#":"a",".":{">":true}}',
    `"##":5,"get":{"#":{"*":"a"}},"x":${'['.repeat(20_000)}${']'.repeat(20_000)}`,
    `"put":{"#":{"_":{"#":"#"}},${node('.', 'k').slice(1)}`,
    `"put":${node('s', 'k')},"ok":{"@":{"toString":1}}`,
    ...['1', '{}', '{"#":"__proto__"}', '{"#":{"toString":1}}', '{"#":"a",".":{"*":{}}}'].map(
      (get) => `"get":${get}`,
    ),
  ];

  it('gets one coded refusal, and harms nothing', async () => {
    const { relay, alice: owner, bob: key, writer } = await scene();
    const client = await connect(relay);
    messages.forEach((body, n) => client.socket.send(`{"#":"m${n}",${body}}`));
    for (const frame of [
      '{"a":"\\x"}',
      '{"open',
      '[[["x"]]]',
      '{"dam":"one"}',
      '{"dam":"c"}',
      '{"#":"__proto__","put":1}',
      '{"#":"put","get":{"#":"a"}}',
    ]) {
      client.socket.send(frame);
    }
    expectOk(await client.put(fieldAt(alice, 'inbox/a', 'hi', bob, inbox)));

    messages.forEach((body, n) =>
      expect(
        client.answersTo(`m${n}`).map(({ code }) => code),
        body,
      ).to.deep.equal(['malformed']),
    );
    expect(client.heard.filter(({ dam }) => dam === '!')).to.have.length(3);
    expect(Object.keys(Object.prototype)).to.deep.equal([]);
    expect(held(relay, alice, 'name')).to.equal(undefined);
    expectOk(await writer.put(owner, 'a', 1, await SEA.certify(key, 'a', owner)));
  });

  it('is not echoed at any size by the challenge', async () => {
    const client = await connect(await startRelay());
    for (const round of ['LONG'.repeat(100), 1])
      client.send({ dam: 'certify', op: 'hello', round, reader: bob.pub });
    expect(await client.next(({ op }) => op === 'challenge')).to.include({ round: 1 });
  });

  it('cannot enter as a bare put event', async () => {
    const peer = await startPeer();
    peer.gun._.on('put', { '#': 'x', put: forged, _: () => {} });
    expect(peer.gun._.graph).to.deep.equal({});
  });
});
