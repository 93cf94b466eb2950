// A `path` rule's places and closed fields, and what its refusals say.
import { expect } from 'chai';
import { signedField } from '../../support/signing.mjs';
import {
  bob,
  carol,
  expectRefused,
  expectTaken,
  format2,
  pointerTo,
  scene,
  soulOf,
  START,
} from '../scene.mjs';

const fields = { text: { type: 'string', maxLength: 5 }, next: { type: 'link' } };
const cert = format2({ v: 3, pw: { path: 'cards/*/comments/*@$writer', fields } });
const mine = `cards/1/comments/a@${bob.pub}`;

describe('a path rule with fields', () => {
  let s, relay;
  beforeEach(() => (relay = (s = scene()).host()));

  const under = (path, value) => s.signed(path, value, bob, cert);
  const at = (soul, key) => signedField({ soul, key, value: 'hi', state: START, pair: bob, cert: cert.text });

  it('takes an item, and the pointers on the way', () =>
    expectTaken(
      relay,
      s.wayPointer('cards/1', bob, cert),
      under(mine, pointerTo(mine)),
      under(`${mine}/text`, 'hi'),
    ));

  for (const [name, field, words] of [
    ["another's id", () => under(`cards/1/comments/a@${carol.pub}/text`, 'hi'), `comments/*@${bob.pub}`],
    ['a key for two segments', () => at(soulOf('cards/1'), `comments/a@${bob.pub}`), 'has a slash'],
    [
      'a long text',
      () => under(`${mine}/text`, 'too long'),
      `${mine}/text" was "too long", a string of length 8`,
    ],
    ['a key, without repeating it', () => under(`${mine}/text`, bob.priv), 'was a string of length 43.'],
    ['null at another key', () => under(`${mine}/other`, null), 'names only "next, text"'],
    ['anything deeper', () => under(`${mine}/next/text`, 'hi'), 'Keep the item flat'],
    ['a pointer to elsewhere', () => under(mine, pointerTo('other')), 'was a pointer to'],
    ['a second node for the item', () => at(`x${soulOf(mine)}`, 'text'), 'plain path'],
  ]) {
    it(`refuses ${name}`, async () => {
      await expectRefused(relay, field(), 'outside-policy');
      expect(relay.rejected[0].message).to.include(words);
    });
  }
});
