// Creating, deleting and logging in to accounts.
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { until } from '../support/wait.mjs';

const PASSWORD = 'a long password';
const call = (chain, method, first, ...rest) =>
  new Promise((done) => chain[method](...first, ({ err, pub, sea }) => done({ err, pub, sea }), ...rest));

describe('a deleted account', () => {
  async function deleted() {
    const relay = await startRelay();
    const device = await startPeer(relay);
    const user = device.gun.user();
    const { pub } = await call(user, 'create', ['ann', PASSWORD]);
    await call(user, 'auth', ['ann', PASSWORD]);
    await call(user, 'put', [{ alias: null, auth: null, epub: null }]);
    await call(user, 'delete', ['ann', PASSWORD]);
    const other = await startPeer(relay);
    await until(async () => (await other.once({ pub }, 'auth')) === null);
    return { device, other, pub };
  }

  it('gives an error to a login by alias or by public key, on any device', async () => {
    const { device, other, pub } = await deleted();
    for (const { gun } of [device, other]) {
      for (const who of ['ann', { pub }]) {
        expect((await call(gun.user(), 'auth', [who, PASSWORD])).err).to.equal('Wrong user or password.');
        expect(gun.user().is).to.equal(undefined);
      }
    }
  });

  it('does not hide a live account of the same alias', async () => {
    const { device, other } = await deleted();
    const { pub } = await call(device.gun.user(), 'create', ['ann', PASSWORD], { already: true });
    await other.read({ pub }, 'auth');
    expect((await call(other.gun.user(), 'auth', ['ann', PASSWORD])).sea.pub).to.equal(pub);
  });
});

describe("a write in create's callback", () => {
  const SETTINGS = {
    'without storage': [() => ({})],
    'with storage': [onDisk],
    'after another user has left': [() => ({}), true],
  };
  for (const [when, [options, hasLeft]] of Object.entries(SETTINGS)) {
    it(`is stored, ${when}`, async () => {
      const relay = await startRelay();
      const { gun } = await startPeer(relay, hasLeft && (await SEA.pair()), options());
      const user = gun.user().leave();
      const early = user.get('early');
      const [account, answers] = await new Promise((done) =>
        user.create('ben', PASSWORD, (ack) =>
          done([
            ack,
            Promise.all([
              call(user.get('profile'), 'put', [{ home: { town: 'Ely' } }]),
              call(user, 'put', [{ top: 1 }]),
              call(user.get('list'), 'set', [{ title: 'first' }]),
              call(early, 'put', ['made before']),
            ]),
          ]),
        ),
      );
      // A chain made earlier still points into the graph of the user who left.
      expect((await answers).map(({ err }) => Boolean(err))).to.deep.equal([false, false, false, !!hasLeft]);

      const reader = await startPeer(relay);
      expect(await reader.read(account, 'profile/home/town')).to.equal('Ely');
      expect(await reader.read(account, 'top')).to.equal(1);
      expect(await new Promise((done) => reader.at(account, 'list').map().get('title').on(done))).to.equal(
        'first',
      );
      if (!hasLeft) expect(await reader.read(account, 'early')).to.equal('made before');
      expect((await call(user, 'auth', ['ben', PASSWORD])).sea.pub).to.equal(account.pub);
    });
  }

  it('is refused if it comes before the account has keys', async () => {
    const { gun } = await startPeer(await startRelay());
    const created = call(gun.user(), 'create', ['cat', PASSWORD]);
    expect((await call(gun.user().get('soon'), 'put', ['too soon'])).err).to.include('not-logged-in');
    await created;
    expect(JSON.stringify(gun._.graph)).not.to.include('too soon');
  });
});

describe('certify with stray arguments', () => {
  it('ignores a function in place of the options, and warns of a sixth argument', async () => {
    const [owner] = await pairs(1);
    const [{ warn }, warnings] = [console, []];
    console.warn = (text) => warnings.push(text);
    afterTest(() => void (console.warn = warn));
    const plain = await SEA.certify('*', 'inbox', owner, null, () => {});
    expect(warnings).to.deep.equal([]);
    const sixth = await SEA.certify('*', 'inbox', owner, null, () => {}, { expiry: 5 });
    for (const cert of [plain, sixth])
      expect(JSON.parse(cert.slice(3)).m)
        .to.include({ w: 'inbox' })
        .and.not.have.property('e');
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/^gun-certify: a sixth argument/);
  });
});
