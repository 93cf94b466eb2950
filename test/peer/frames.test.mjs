// What a peer makes of frames, messages and graphs that are not well formed, or are too large.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { graphOf } from '../support/signing.mjs';
import { RESERVED_ID } from './fake/host.mjs';
import { expectRefused, scene } from './scene.mjs';

let s;

const MIB = 2 ** 20;
const note = { soul: 'notes', key: 'a', state: 1, value: 1 };
const put = graphOf([note]);
const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));

async function expectMessageRefused(message, code) {
  const relay = s.host();
  const client = relay.accept();
  await client.send(message);
  expect(client.heard).to.have.length(1);
  expectCode(client.heard[0], code);
  expect(relay.accepted).to.deep.equal([]);
  for (const soul of Object.keys(message.put ?? {}))
    expect(relay.store.fields.keysOf(soul)).to.deep.equal([]);
}

describe('a message', () => {
  beforeEach(() => (s = scene()));

  const node = (soul, key, value, state = 1) => ({
    put: { [soul]: { _: { '#': soul, '>': { [key]: state } }, [key]: value } },
  });
  const MALFORMED = {
    "an id that is a name on every object's prototype": { '#': 'toString', put },
    'an id that its host reserves': { '#': RESERVED_ID, put },
    'an answer to such an id': { '@': RESERVED_ID, put },
    'an answer to an object': { '@': {}, put },
    'an object for a hash': { '##': {}, put },
    "a peer's id that is no name": { pid: {}, put },
    'a handler that is no text': { dam: {} },
    'an object in its acknowledgement': { ok: { '@': {} }, put },
    'a part that is nested too deeply': { other: nested(40), put },
    'a read of no soul': { get: {} },
    'a read with a list for a key': { get: { '#': 'notes', '.': [] } },
    'an object in a pattern': { get: { '#': 'notes', '.': { '*': {} } } },
    "a prototype's name in a pattern": { get: { '#': 'notes', '.': { toString: 'a' } } },
    "an object for an acknowledgement's count": { ok: { '/': {} }, put },
    'an empty key': node('notes', '', 1),
    'a read and a put of nothing': { get: { '#': 'notes' }, put: 0 },
    'a put of nothing': { put: null },
    'a soul that storage would split': node('a\x1bb', 'a', 1),
    'a key that storage would split': node('notes', 'a\x1bb', 1),
    'a node under another soul': { put: { other: put.notes } },
    'an object for a value': node('notes', 'a', { b: 1 }),
    'text for a date': node('notes', 'a', 1, '1'),
  };
  for (const [what, message] of Object.entries(MALFORMED))
    it(`with ${what} is refused`, () => expectMessageRefused(message, 'malformed'));

  it('loses a node named "." beside one named "#", which GUN would take for a single field', async () => {
    const [relay, dot] = [s.host(), { ...note, soul: '.' }];
    const client = relay.accept();
    expectCode(
      client.answersTo(await client.send({ put: { ...graphOf([dot]), '#': { _: { '#': '#' } } } }))[0],
      'malformed',
    );
    expect(relay.store.has(dot)).to.equal(false);
  });

  it('is refused in a frame that is too long', () =>
    expectMessageRefused({ put, other: 'x'.repeat(16 * MIB) }, 'too-large'));

  it('is refused unparsed in a frame that is both long and deep', () =>
    expectMessageRefused({ put, other: ['x'.repeat(MIB), nested(1100)] }, 'too-large'));

  it('is refused when 64 MiB wait on a connection that does not pause', async () => {
    const relay = s.host();
    const client = relay.accept();
    const frame = `{"other":"${'x'.repeat(13 * MIB)}"}`;
    client.transport.unsentBytes = 9 * MIB;
    for (let count = 0; count < 5; count++) client.frame(frame);
    await expectRefused(relay, note, 'rate-limited', client);
  });
});

describe("a node of a peer's own notes", () => {
  beforeEach(() => (s = scene()));

  for (const soul of ['certify-notes', 'certify-kept:a']) {
    const own = { ...note, soul };

    it(`such as ${soul} takes nothing from a put or an answer`, async () => {
      const relay = s.host();
      await expectRefused(relay, own, 'malformed');
      await relay.trustedPeer().answerWith(own);
      await relay.fromStorage(own);
      expect(relay.store.has(own)).to.equal(false);
    });

    it(`such as ${soul} is sent to nobody`, async () => {
      const relay = s.host();
      relay.store.fields.merge(own);
      for (const reader of [relay.accept(), relay.trustedPeer()])
        expect(await reader.get(own)).to.not.have.property('put');
    });
  }
});

describe('a field whose soul asks to be forgotten', () => {
  beforeEach(() => (s = scene()));

  it('is not stored once it is that old', async () => {
    const [relay, field] = [s.host(), { ...note, soul: 'notes<?9' }];
    expectOk(await relay.accept().put(field));
    expect(relay.store.has(field)).to.equal(false);
  });
});
