import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { fill, metric, plain, read, times } from './helpers.mjs';

const film = plain('film', 'data', 'x'.repeat(4e6), 5);
const note = plain('notes', 'a');

describe('the ready relay with a 128 MiB heap', () => {
  async function start(config = {}) {
    const relay = await relayCommand(config, ['--max-old-space-size=128']);
    await fill(relay, [film, note]);
    return relay;
  }

  async function askWithoutReading(relay, count) {
    const client = await connect(relay);
    client.socket.pause();
    client.socket.send(JSON.stringify(times(count, () => ({ get: { '#': 'film' } }))));
    return client;
  }

  it('serves others while one client leaves 400 large answers unread', async () => {
    const relay = await start();
    await askWithoutReading(relay, 400);
    const reader = await connect(relay);
    for (let n = 0; n < 5; n++) expect(await read(reader, { '#': 'film' })).to.have.length(1);
  });

  it('disconnects clients that fill its memory with unread answers, and serves one that reads', async () => {
    const relay = await start();
    await Promise.all(times(10, () => askWithoutReading(relay, 20)));
    expect(await stored(relay, note)).to.equal('v');
    await until(async () => (await metric(relay, 'connections')) < 10, 'a disconnection', 20_000);
    expect((await stored(relay, film)).length).to.equal(film.value.length);
  });

  it('answers forty clients that read a large value at once', async () => {
    const relay = await start();
    const clients = await Promise.all(times(40, () => connect(relay)));
    const answers = await Promise.all(clients.map((client) => client.ask({ get: { '#': 'film' } })));
    for (const { put } of answers) expect(put.film.data.length).to.equal(film.value.length);
  });

  it('takes 400 small puts to the place of a large value', async () => {
    const client = await connect(await start());
    const put = graphOf([plain('film', 'data', 'older')]);
    client.socket.send(JSON.stringify(times(400, (n) => ({ '#': `put${n}`, put }))));
    expectOk(await client.next((message) => message['@'] === 'put399'));
  });

  it('stores the whole of a put that takes several commits', async () => {
    const client = await connect(await start());
    expectOk(await client.put(...times(12_000, (n) => plain('list', `k${n}`))));
    expect(await read(client, { '#': 'list' })).to.have.length(12_000);
  });

  it('serves a long name that was stored under a higher limit', async () => {
    const long = plain('s'.repeat(17_000), 'a');
    const before = await relayCommand({ limits: { name: 20_000 } });
    await fill(before, [long]);
    await before.kill('SIGTERM');
    const relay = await relayCommand({ data: before.data });
    expectCode(await (await connect(relay)).put({ ...long, value: 'new', state: 2 }), 'too-large');
    expect(await stored(relay, long)).to.equal('v');
  });
});
