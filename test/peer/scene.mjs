// The people, certificates and fields that the tests of src/peer share.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { erasureAt, fieldAt, keyPair, onWire, rawCertificate } from '../support/signing.mjs';
import { FakeClock } from './fake/clock.mjs';
import { FakeHost } from './fake/host.mjs';

export const [alice, bob, carol, dave] = [keyPair(), keyPair(), keyPair(), keyPair()];

/** When the clock of a scene starts, and when certificates of format 2 were issued. */
export const START = new FakeClock().now();
export const ISSUED = START - 3_600_000;

const sorted = (_, value) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** A certificate, by default Alice's to Bob. The id is the hash of the sorted body. */
export function certificate(terms, issuer = alice) {
  const body = JSON.stringify({ c: bob.pub, ...terms }, sorted);
  const id = createHash('sha256').update(body).digest('hex');
  const wire = JSON.stringify(rawCertificate(JSON.parse(body), issuer));
  return { id, text: `SEA${wire}`, presented: { certificates: [{ owner: issuer.pub, id, text: wire }] } };
}

export const format2 = (terms) => certificate({ v: 2, a: alice.pub, i: ISSUED, ...terms });

/** For the members of Alice's group `members`. */
export const forMembers = (terms) => format2({ c: undefined, g: 'members', pw: 'inbox', ...terms });

/** Alice's certificate to Bob, which Bob hands on to Carol. */
export function handedOn(alicesTerms, bobsTerms) {
  const first = certificate({ d: 'any', w: 'inbox', ...alicesTerms });
  const last = certificate({ c: carol.pub, w: 'inbox', ...bobsTerms }, bob);
  const [id, text] = [last.id, [first.text, last.text]];
  return {
    id,
    text,
    presented: { certificates: [{ owner: alice.pub, id, text: JSON.stringify(onWire(text)) }] },
  };
}

export const soulOf = (path) => `~${alice.pub}/${path}`;
export const pointerTo = (path) => ({ '#': soulOf(path) });

/** Shows that a field is refused, and that the host does not have it. It comes from a stranger, or from `sender`. */
export async function expectRefused(host, field, code, sender = host.accept()) {
  expectCode(await sender.put(field), code);
  expect(host.store.has(field)).to.equal(false);
}

/** Shows that each field in turn is acknowledged and stored. */
export async function expectTaken(host, ...fields) {
  for (const field of fields) {
    expectOk(await host.accept().put(field));
    expect(host.store.has(field)).to.equal(true);
  }
}

/** Gives a field to a host as history. Resolves with `stored`, or with the code of its refusal. */
export async function asHistory(host, field) {
  const [sender, before] = [host.trustedPeer(), host.rejected.length];
  await sender.offer(field);
  sender.close();
  return host.store.has(field) ? 'stored' : host.rejected[before]?.code;
}

export const writing = certificate({ w: 'inbox' });
export const reading = certificate({ r: 'files' });

/** A clock, and the means to make hosts on it and fields of Alice's graph, dated `ahead` of it. */
export function scene() {
  const clock = new FakeClock();
  const signed = (path, value, pair, cert, ahead = -1) =>
    fieldAt(alice, path, value, pair, cert?.text, { state: clock.now() + ahead });
  const byAlice = (path, value, ahead) => signed(path, value, alice, undefined, ahead);
  return {
    clock,
    host: (options) => new FakeHost(clock, options),
    signed,
    byAlice,
    byBob: (path, value, ahead) => signed(path, value, bob, writing, ahead),
    erasure: (path, pair = alice, cert = undefined, ahead = -1) =>
      erasureAt(alice, path, pair, cert?.text, { state: clock.now() + ahead }),
    revocation: ({ id }, ahead) => byAlice(`certificates/revoked/${id}`, true, ahead),
    block: ({ pub }, value = true, ahead) => byAlice(`certificates/blocked/${pub}`, value, ahead),
    entry: ({ pub }, value = true, ahead) => byAlice(`members/${pub}`, value, ahead),
    wayPointer: (path, pair, cert) => fieldAt(alice, path, pointerTo(path), pair, cert?.text, { state: 1 }),
    protection: (path) => byAlice(`certificates/protected/${path}`, true),
  };
}
