import { expect } from 'chai';
import { certify, CertifyError, check, checkField, inspect } from '../../dist/index.js';
import { pairs, SEA, startPeer } from '../support/peers.mjs';
import { fieldAt, mirrored, rawCertificate } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';

const [alice, bob, carol] = await pairs(3);
const bodyOf = async (...rest) => JSON.parse((await certify(...rest)).slice(3)).m;

describe('certify', () => {
  it('replaces SEA.certify, and signs what SEA.verify accepts', async () => {
    expect(SEA.certify).to.equal(certify);
    const cert = await certify(bob.pub, 'inbox', alice);
    expect(cert).to.match(/^SEA\{"m":\{/);
    expect(await SEA.verify(cert, alice.pub)).to.include({ c: bob.pub, w: 'inbox' });
  });

  it('takes every form of certificant', async () => {
    const forms = [
      [bob.pub, bob.pub],
      [bob, bob.pub],
      [[bob], bob.pub],
      [{ is: { pub: bob.pub } }, bob.pub],
      [
        [bob.pub, carol],
        [bob.pub, carol.pub],
      ],
      ['*', '*'],
      [[bob, '*'], '*'],
    ];
    for (const [given, c] of forms) expect((await bodyOf(given, 'a', alice)).c).to.deep.equal(c);
  });

  it('takes a logged-in user as the authority', async () => {
    const user = (await startPeer(undefined, alice)).gun.user();
    expect(await SEA.verify(await certify(bob, 'a', user), alice.pub)).to.include({ a: alice.pub });
    user.leave();
    expect((await failure(certify(bob, 'a', user))).code).to.equal('not-logged-in');
  });

  it('writes the body with its keys sorted, at every level', async () => {
    const cert = await certify(bob, { write: { '.': 'k', '#': 'p' }, read: 'r' }, alice, null, { expiry: 5 });
    const { m } = JSON.parse(cert.slice(3));
    expect(Object.keys(m)).to.deep.equal(['a', 'c', 'e', 'i', 'n', 'r', 'w']);
    expect(Object.keys(m.w)).to.deep.equal(['#', '.']);
  });

  it('keeps an expiry given as a number, a numeric string or a Date', async () => {
    for (const time of [1900000000000, '1900000000000', new Date(1900000000000)]) {
      expect(await bodyOf(bob, 'a', alice, null, { expiry: time, notBefore: time })).to.include({
        e: 1.9e12,
        nb: 1.9e12,
      });
    }
    expect((await bodyOf(bob, 'a', alice, null, { expiry: 0 })).e).to.equal(0);
  });

  it('keeps every form of block, under each of its names', async () => {
    const block = { read: carol, write: [bob.pub, { pub: carol.pub }] };
    expect(await bodyOf('*', 'a', alice, null, { block })).to.deep.include({
      rb: carol.pub,
      wb: [bob.pub, carol.pub],
    });
    expect((await bodyOf('*', 'a', alice, null, { blacklist: 'list' })).wb).to.equal('list');
    expect((await bodyOf('*', 'a', alice, null, { ban: { '#': 'soul' } })).wb).to.deep.equal({ '#': 'soul' });
    expect((await bodyOf('*', 'a', alice, null, { block: bob, ban: carol })).wb).to.deep.equal([
      bob.pub,
      carol.pub,
    ]);
  });

  it('returns an object for raw, and calls the callback', async () => {
    let called;
    const cert = await certify(bob, 'a', alice, (result) => (called = result), { raw: true });
    expect(cert).to.have.keys('m', 's');
    expect(called).to.equal(cert);
  });

  it('gives a callback the error, with no unhandled rejection', async () => {
    const [result, error] = await new Promise(
      (resolve) => void certify(null, 'a', alice, (...all) => resolve(all)),
    );
    expect(result).to.equal(undefined);
    expect(error.code).to.equal('malformed');
  });

  const cyclic = [];
  cyclic.push(cyclic);
  const mistakes = {
    'no certificant': [[null, 'a', alice], /^No certificant found\./],
    'an empty list of certificants': [[[], 'a', alice], /^No certificant found\./],
    'no policy': [[bob, null, alice], /^No policy found\./],
    'an empty policy': [[bob, { write: [] }, alice], /^No policy found\./],
    'a certificant that is no key': [[[bob.pub, 'carol'], 'a', alice], /not a public key/],
    'an authority with no private key': [[bob, 'a', { pub: alice.pub }], /needs pub and priv/],
    'a mistyped option': [[bob, 'a', alice, null, { expires: 1 }], /"expires"\. Did you mean "expiry"\?/],
    'options in the place of the callback': [[bob, 'a', alice, { expiry: 1 }], /options fifth/],
    'an expiry that is no time': [[bob, 'a', alice, null, { expiry: '1h' }], /"expiry"/],
    'an invalid Date': [[bob, 'a', alice, null, { expiry: new Date(NaN) }], /"expiry"/],
    'a start after the end': [[bob, 'a', alice, null, { expiry: 1, notBefore: 2 }], /earlier/],
    'a mistyped block key': [[bob, 'a', alice, null, { block: { writes: bob.pub } }], /Did you mean "write"/],
    'a damaged blocked key': [[bob, 'a', alice, null, { block: bob.pub.slice(1) }], /not a public key/],
    "a pair's JSON as a block": [[bob, 'a', alice, null, { block: JSON.stringify(bob) }], /not a public key/],
    'a mistyped policy key': [[bob, { wirte: 'a' }, alice], /Did you mean "write"/],
    'an unknown rule key': [[bob, { '*': 'a', '!': 'b' }, alice], /Unknown rule key/],
    'a rule with no place': [[bob, { '+': '*' }, alice], /needs a place/],
    'a "?" with no star': [[bob, { '?': 'posts' }, alice], /"posts\/\*"/],
    'a range that a prefix would hide': [[bob, { '*': 'a', '<': 'am' }, alice], /one of/],
    'a star in a plain path': [[bob, 'inbox/*', alice], /already covers/],
    'a cyclic policy': [[bob, cyclic, alice], /Bad policy/],
    'delegate: true': [[bob, 'a', alice, null, { delegate: true }], /'any' or false/],
  };
  for (const [name, [rest, message]] of Object.entries(mistakes)) {
    it(`rejects ${name}`, async () => {
      const error = await failure(certify(...rest));
      expect(error).to.be.instanceOf(CertifyError).and.include({ code: 'malformed' });
      expect(error.message).to.match(message);
    });
  }

  it('rejects a private key of another pair without quoting it', async () => {
    const error = await failure(certify(bob, 'a', { pub: alice.pub, priv: carol.priv }));
    expect(error.code).to.equal('bad-signature');
    expect(error.message).to.not.include(carol.priv);
  });

  it('rejects what is past a limit', async () => {
    const rules = Array.from({ length: 257 }, (_, n) => `p${n}`);
    for (const rest of [
      [Array(1001).fill(bob), 'a'],
      [bob, rules],
      [bob, 'a'.repeat(128 * 1024)],
    ]) {
      expect((await failure(certify(...rest, alice))).code).to.equal('too-large');
    }
  });
});

describe('inspect', () => {
  it('describes a certificate as plain data', async () => {
    const options = { expiry: 9, notBefore: 3, block: { write: [carol, 'list'] }, delegate: false };
    const info = await inspect(await certify(bob, { read: '*', write: 'a' }, alice, null, options));
    expect(info).to.deep.include({
      issuer: alice.pub,
      certificants: [bob.pub],
      read: '*',
      write: 'a',
      expiry: 9,
      notBefore: 3,
    });
    expect(info.block.write).to.deep.equal({ keys: [carol.pub], lists: ['list'] });
    expect(JSON.parse(JSON.stringify(info))).to.deep.equal(info);
  });

  it('says whether stock peers understand it', async () => {
    expect((await inspect(await certify(bob, { '*': 'a', '+': '*' }, alice))).stock.understood).to.equal(
      true,
    );
    const { stock } = await inspect(await certify([bob, carol], { '?': 'a/*' }, alice));
    expect(stock).to.deep.equal({ understood: false, reasons: ['several certificants', 'a "?" rule'] });
  });

  it('gives one id to every encoding, and two to two issues of one grant', async () => {
    const cert = await certify(bob, 'a', alice, null, { raw: true });
    const reversed = Object.fromEntries(Object.entries(cert.m).reverse());
    const { id } = await inspect(cert);
    expect((await inspect({ s: mirrored(cert.s), m: reversed })).id).to.equal(id);
    expect((await inspect(await certify(bob, 'a', alice))).id).to.not.equal(id);
  });

  it('rejects what is no certificate', async () => {
    expect((await failure(inspect('SEA{}'))).code).to.equal('malformed');
    expect((await failure(inspect(certify(bob, 'a', alice)))).message).to.include('Await it');
  });
});

describe('check', () => {
  const ask = async (cert, more) =>
    check({ cert: await cert, owner: alice, writer: bob, path: 'a/b', ...more });

  it("gives each stage's outcome", async () => {
    const verdict = await ask(certify(bob, 'x', alice));
    expect(verdict).to.include({ ok: false, code: 'outside-policy', stage: 'policy' });
    expect(verdict.stages.map(({ outcome }) => outcome).join(' ')).to.equal(
      'skip skip pass pass pass fail skip skip skip',
    );
  });

  it('judges at the time that it is given', async () => {
    const cert = certify(bob, 'a', alice, null, { notBefore: 1000, expiry: 2000 });
    const codes = await Promise.all(
      [999, 1000, 2000, 2001].map(async (at) => (await ask(cert, { at })).code),
    );
    expect(codes).to.deep.equal(['not-yet-valid', undefined, undefined, 'expired']);
  });

  it('lets the owner write with no certificate, and nobody else', async () => {
    expect((await ask(undefined, { writer: alice })).ok).to.equal(true);
    expect((await ask(undefined)).code).to.equal('no-certificate');
  });

  it('verifies a stock certificate that was signed with keys sorted, or as typed', async () => {
    const typed = { w: { '*': 'a' }, c: bob.pub };
    expect((await ask(rawCertificate(typed, alice))).ok).to.equal(true);
    expect((await ask({ ...rawCertificate({ c: bob.pub, w: typed.w }, alice), m: typed })).ok).to.equal(true);
  });

  it('applies an emptied slot to a signed field, and rejects a record that is no field', async () => {
    const field = fieldAt(alice, 'a', 1, bob, await certify(bob, 'a', alice));
    const emptied = { soul: `~${alice.pub}/certificates`, key: bob.pub, state: Date.now() + 1, value: null };
    expect((await checkField({ ...field, records: [emptied] })).code).to.equal('revoked');
    expect((await failure(checkField({ ...field, records: {} }))).code).to.equal('malformed');
  });

  it('refuses a certificate of a later format', async () => {
    expect((await ask(rawCertificate({ c: bob.pub, v: 2, w: 'a' }, alice))).code).to.equal('malformed');
  });

  it("does not take one owner's cached certificate for another's", async () => {
    const cert = rawCertificate({ c: bob.pub, w: 'a' }, alice);
    const codes = [];
    for (const owner of [alice, carol, alice]) codes.push((await ask(cert, { owner })).code);
    expect(codes).to.deep.equal([undefined, 'wrong-authority', undefined]);
  });

  const own = `posts/${bob.pub}`;
  const coverage = [
    ['a/b', ['a/b', 'a/b/c'], ['a', 'a/bc']],
    ['*', ['x', 'certificatesX'], ['certificates', `certificates/${bob.pub}`]],
    [{ '=': 'a/b' }, ['a/b'], ['a/b/c', 'a']],
    [{ '*': 'a' }, ['a', 'ab/c'], ['b']],
    [{ '*': 'cert' }, ['certain'], ['certificates/x']],
    [{ '>': 'b', '<': 'd' }, ['b', 'c/x', 'd'], ['a', 'da', 'certificates/x']],
    [{ '#': 'a' }, ['a', 'a/k'], ['a/b/k']],
    [{ '.': 'k' }, ['k', 'x/y/k'], ['k/x', 'certificates/k']],
    [{ '#': { '*': 'a' }, '.': 'k' }, ['a/k', 'ab/c/k'], ['a/other', 'b/k']],
    [{ '*': 'posts', '#': 'friends', '.': 'field' }, ['posts/x', 'friends/field'], ['friends/x', 'x/field']],
    [{ '*': 'a', '+': '*' }, [`a/${bob.pub}`, `a${bob.pub}`], ['a', `a/${carol.pub}`]],
    [{ '?': 'posts/*' }, [own, `${own}/x`], ['posts', `${own}x`, `posts/${carol.pub}/${bob.pub}`]],
    ['certificates', ['certificates/x'], ['certificates/revoked/x']],
    [{ '#': { '*': 'certificates' } }, ['certificates/x'], ['certificates/revoked/x']],
  ];
  for (const [policy, inside, outside] of coverage) {
    it(`covers what ${JSON.stringify(policy)} should`, async () => {
      const cert = await certify(bob, policy, alice);
      for (const path of inside) expect((await ask(cert, { path })).ok, path).to.equal(true);
      for (const path of outside) expect((await ask(cert, { path })).code, path).to.equal('outside-policy');
    });
  }
});
