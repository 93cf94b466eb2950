// What clients other than today's GUN send, and what peers say to each other, through each kind of relay.
import { get as httpGet } from 'node:http';
import { expect } from 'chai';
import { plain, times } from '../ready/helpers.mjs';
import { pairs } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, graphOf, signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';

const [owner, stranger] = await pairs(2);
const RELAYS = {
  'a stock relay': () => relayProcess({ plugin: false, ready: false }),
  'the plugin inside GUN': () => relayProcess({ ready: false }),
  'the ready relay': () => readyRelay(),
};
const text = JSON.stringify;
const SHAPES = {
  texts: (put) => text([text(put)]),
  amongOthers: (put) => text([1, 'ping', put]),
  listsInTexts: (put) => text([text([text(put)])]),
  afterBadText: (put) => text(['{"', text(put)]),
  nulls: (put) => text({ ...put, '@': null, '##': null, get: null, dam: null, pid: null }),
  blanks: (put) => text({ ...put, '#': '', '@': '', dam: '' }),
  otherTypes: (put) => text({ ...put, '#': 7, '##': 'hash', pid: 8 }),
  withRead: (put) => text({ ...put, get: { '#': 'other' } }),
};

const clientsOf = (relay, count, onMessage) => Promise.all(times(count, () => connect(relay, onMessage)));

for (const [kind, start] of Object.entries(RELAYS))
  describe(kind, () => {
    it('takes a put in each shape, and a read with a null put', async () => {
      const client = await connect(await start());
      for (const [key, shape] of Object.entries(SHAPES)) {
        client.socket.send(shape({ '#': `id-${key}`, put: graphOf([plain('shapes', key)]) }));
        const get = { '#': 'shapes', '.': key };
        await until(async () => (await client.ask({ get, put: null })).put?.shapes[key] === 'v', key);
      }
    });

    it("passes on a read's extra parts and a reply's data, and no clock ping", async () => {
      const [asker, service] = await clientsOf(await start(), 2);
      asker.send({ nts: true });
      asker.send({ get: { '#': 'elsewhere' }, headers: { token: 't' } });
      expect((await service.next((message) => message.get)).headers).to.deep.equal({ token: 't' });
      // The second reply has nothing that is new to the relay.
      for (const id of ['first', 'second']) {
        asker.send({ '#': id, job: 1 });
        await service.next((message) => message['#'] === id);
        service.send({ '@': id, put: graphOf([plain('result', 'sum', 3)]), took: 5 });
        const reply = await asker.next((message) => message['@'] === id && message.put);
        expect([reply.put.result.sum, reply.took]).to.deep.equal([3, 5]);
      }
      expect(service.saw('"nts"')).to.equal(false);
    });

    it('asks subscribers to acknowledge a write, and tells the writer', async () => {
      const [writer, subscriber] = await clientsOf(await start(), 2);
      await subscriber.ask({ get: { '#': 'note' } });
      const id = writer.send({ put: graphOf([plain('note', 'text')]), ok: { '@': 6 } });
      const update = await subscriber.next((message) => message.put && message.ok);
      expect(update.ok['@'] / update.ok['/']).to.be.at.least(1);
      subscriber.send({ '@': update['#'], ok: { copy: 1 } });
      await writer.next((message) => message['@'] === id && message.ok?.copy);
    });
  });

describe('the ready relay, between clients', () => {
  it('takes nested lists in a binary frame, and refuses lists that are too deep or have too many items in all', async () => {
    const relay = await readyRelay();
    const client = await connect(relay);
    const put = (key, other) => ({ '#': key, put: graphOf([plain('a', key)]), other });
    const many = times(300_000, () => 0);
    client.socket.send('['.repeat(9) + text(put('deep')) + ']'.repeat(9));
    client.socket.send(text([text({ other: many }), text(put('many', many))]));
    client.socket.send(Buffer.from(text([[[put('binary')]]])));
    await client.next((message) => message['@'] === 'binary');
    expect(client.heard.filter(({ code }) => code === 'too-large')).to.have.length(2);
    expect(Object.keys(relay.graph().a)).to.have.members(['_', 'binary']);
  });

  it('finds what only the last of many clients has', async () => {
    const relay = await readyRelay();
    const [reader] = await clientsOf(relay, 70);
    const note = plain('note', 'text');
    await connect(relay, ({ get, '#': id }, holder) => {
      if (get) holder.send({ '@': id, put: graphOf([note]), source: 'holder' });
    });
    reader.send({ get: { '#': 'note', '.': 'text' } });
    expect((await reader.next((message) => message.put)).source).to.equal('holder');
    expect(await stored(relay, note)).to.equal('v');
  });

  it("keeps a reply's forged and protected fields from the asker", async () => {
    const relay = await readyRelay();
    const [asker, service] = await clientsOf(relay, 2);
    const signed = (path, key, value, pair = owner) =>
      signedField({ soul: `~${owner.pub}/${path}`, key, value, pair });
    expectOk(await service.put(fieldAt(owner, 'certificates/protected/diary', true, owner)));
    asker.send({ '#': 'job', job: 1 });
    await service.next((message) => message.job);
    const fields = [signed('diary', 'a', 'secret'), signed('open', 'a', 'forged', stranger)];
    service.send({ '@': 'job', put: graphOf([...fields, plain('result', 'sum')]) });
    const reply = await asker.next((message) => message['@'] === 'job');
    expect(Object.keys(reply.put)).to.deep.equal(['result']);
    expect(relay.graph()).to.have.property(fields[0].soul);
  });

  it("passes on an error in reply to an application's message, and none in reply to a write", async () => {
    const [writer, subscriber] = await clientsOf(await readyRelay(), 2);
    await subscriber.ask({ get: { '#': 'note' } });
    await writer.put(plain('note', 'text'));
    subscriber.send({ '@': (await subscriber.next((message) => message.put))['#'], err: 'Refused.' });
    writer.send({ '#': 'job', job: 1 });
    await subscriber.next((message) => message.job);
    subscriber.send({ '@': 'job', err: 'Busy.' });
    await writer.next((message) => message.err === 'Busy.');
    expect(writer.saw('Refused.')).to.equal(false);
  });
});

describe("the ready relay's scripts", () => {
  /** `fetch` would resolve the dots before it sent the path. */
  const request = ({ url }, path) =>
    new Promise((done) => httpGet(url, { path, agent: false }, (response) => done(response.resume())));

  it('are where Gun.serve has them', async () => {
    const relay = await readyRelay({ data: false });
    for (const path of [
      '/gun.js',
      '/js/gun.js?v=1',
      '/gun/gun.min.js',
      '/gun/lib/webrtc.js',
      '/gun/axe.js',
    ]) {
      const { statusCode, headers } = await request(relay, path);
      expect([statusCode, headers['access-control-allow-origin']], path).to.deep.equal([200, '*']);
      expect(headers['content-type']).to.include('text/javascript');
    }
  });

  it("include nothing from outside GUN's folder, and no other kind of file", async () => {
    const relay = await readyRelay({ data: false });
    const ways = ['..', '%2e%2e', 'lib/../..', 'lib\\..\\..', 'node_modules'].map(
      (way) => `${way}/ws/index.js`,
    );
    for (const name of [...ways, 'package.json', 'lib/', 'lib/absent.js'])
      expect((await request(relay, `/gun/${name}`)).statusCode, name).to.equal(404);
  });
});
