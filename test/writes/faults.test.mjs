// What a writer hears when the peer itself fails.
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { NO_STORAGE, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk } from '../support/refusal.mjs';
import { itInGun } from '../support/relays/kind.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

/** A storage adapter that holds nothing, and fails each write while `adapter.error` is set. */
function addAdapter({ gun }, error, schedule) {
  const root = gun._;
  const adapter = { error };
  root.on('get', function (message) {
    this.to.next(message);
    setTimeout(() => root.on('in', { '@': message['#'] }));
  });
  root.on('put', function (message) {
    this.to.next(message);
    const ack = adapter.error ? { err: adapter.error } : { ok: 1 };
    schedule(() => root.on('in', { '@': message['#'], ...ack }));
  });
  return adapter;
}

describe('storage that cannot write', () => {
  const errors = {
    'a text': 'Disk full.',
    'an Error': Object.assign(new Error('ENOSPC'), { path: 'secret' }),
  };
  const schedules = { later: setTimeout, 'at once': (task) => task() };

  for (const [kind, error] of Object.entries(errors)) {
    for (const [when, schedule] of Object.entries(schedules)) {
      it(`answers a local put once, with a code, for ${kind} given ${when}`, async () => {
        const [alice] = await pairs(1);
        const peer = await startPeer(undefined, alice);
        const adapter = addAdapter(peer, error, schedule);
        const acks = [];
        peer.at(alice, '').put({ a: 1, b: 2, c: 3 }, (ack) => acks.push(ack), { acks: 9 });
        await until(() => acks.length);
        adapter.error = undefined;
        expectOk(await peer.put(alice, 'd', 4));
        expect(acks).to.have.length(1);
        expectCode(acks[0], 'unavailable');
        expect(peer.rejected.map(({ cause, source }) => [cause, source])).to.deep.equal([[error, 'local']]);
      });

      itInGun(`answers a peer's put once, with a code, for ${kind} given ${when}`, async () => {
        const [relay, [alice]] = await Promise.all([startRelay(NO_STORAGE), pairs(1)]);
        const adapter = addAdapter(relay, error, schedule);
        const client = await connect(relay);
        const id = client.send({ put: graphOf(['a', 'b', 'c'].map((key) => fieldAt(alice, key, 1, alice))) });
        await until(() => client.answersTo(id).length);
        adapter.error = undefined;
        expectOk(await client.put(fieldAt(alice, 'd', 4, alice)));
        await client.get(fieldAt(alice, 'd', 4, alice));
        expect(client.answersTo(id)).to.have.length(1);
        expectCode(client.answersTo(id)[0], 'unavailable');
        expect(client.saw('secret')).to.equal(false);
        expect(relay.rejected.map(({ cause, source }) => [cause, source])).to.deep.equal([[error, 'peer']]);
      });
    }
  }

  it('does not keep a local put from the relay', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const peer = await startPeer(relay, alice);
    addAdapter(peer, 'Disk full.', schedules['at once']);
    expectCode(await peer.put(alice, '', { a: 1, b: 2 }), 'unavailable');
    expect(await until(() => storedValue(relay, fieldAt(alice, 'b', 2, alice)))).to.equal(2);
  });
});

describe('an exception in the peer', () => {
  /** Collects what the plugin reports, which would otherwise be printed. */
  function catchReports() {
    const { error } = console;
    const reports = [];
    console.error = (_, thrown) => reports.push(thrown);
    afterTest(() => (console.error = error));
    return reports;
  }

  itInGun('refuses a write that was waiting for its date', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const client = await connect(relay);
    const field = fieldAt(alice, 'a', 1, alice, undefined, { state: Date.now() + 2000 });
    const { dup } = relay.gun._;
    const { track } = dup;
    dup.track = (id) => {
      if (Date.now() < field.state) return track(id);
      dup.track = track;
      throw new Error('A fault.');
    };
    expectCode(await client.put(field), 'unavailable');
    expect(await stored(relay, field)).to.equal(undefined);
    await expectAccepted(relay, field);
  });

  itInGun('adds no second answer on a peer without storage', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(NO_STORAGE), pairs(1)]);
    const reports = catchReports();
    const fault = new Error('A fault.');
    // GUN sends a put on after it has merged it, which is when such a peer acknowledges.
    relay.gun._.on('out', (message) => {
      if (message.put && !message['@']) throw fault;
    });
    const client = await connect(relay);
    const field = fieldAt(alice, 'a', 1, alice);
    const ack = await client.put(field);
    expectOk(ack);
    expect(await client.get(field)).to.equal(field.value);
    expect(client.answersTo(ack['@'])).to.have.length(1);
    expect(reports).to.include(fault);
  });
});
