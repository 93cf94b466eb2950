// A graph with something in each kind of place that an erasure can close, and a way to see all that a store has.
import { pairs, SEA } from '../../support/peers.mjs';
import { erasureAt, fieldAt, signedField } from '../../support/signing.mjs';
import { until } from '../../support/wait.mjs';
import { fieldsOf } from '../helpers.mjs';

export const [alice, bob, carol] = await pairs(3);
export const root = `~${alice.pub}`;
export const cert = await SEA.certify('*', 'cards', alice);
export const mayErase = await SEA.certify('*', { write: { '*': 'cards', erase: true } }, alice);

export const own = (path, value = 'stays', more) => fieldAt(alice, path, value, alice, undefined, more);
export const erasure = (path, more) => erasureAt(alice, path, alice, undefined, more);
const at = (soul, key, value) => signedField({ soul, key, value, pair: alice });
const past = (ms) => ({ state: Date.now() - ms });

/** In the order of writing. Bob's values are kept behind Carol's. All but the pointer have the word `secret`. */
export const closedByCard = () => [
  own('cards/a', { '#': `${root}/cards/a` }),
  own('cards/a/title', 'secret'),
  own('cards/a/notes/deep/text', 'secret'),
  at(root, 'cards/a', 'secret'),
  at(root, 'cards/a/slashed', 'secret'),
  at(`${root}/cards`, 'a/slashed', 'secret'),
  at(`odd${root}/cards/a`, 'title', 'secret'),
  at(`old${root}.`, 'cards/a/title', 'secret'),
  at(`${root}/`, 'cards/a/title', 'secret'),
  fieldAt(alice, 'cards/a/shared', 'secret of Bob', bob, cert, past(2000)),
  fieldAt(alice, 'cards/a/shared', 'secret of Carol', carol, cert, past(1000)),
];

/** Their names are close to the card's. */
export const besideCard = () => [
  own('cards/ab/title'),
  own('cards/a-/title'),
  own('cards/b'),
  at(root, 'cards/ab', 'stays'),
  at(`odd${root}/cards/ab`, 'title', 'stays'),
  fieldAt(bob, 'cards/a/title', 'stays', bob),
];

export const hearing = (client, { value }) =>
  client.next(({ put }) => fieldsOf(put).some((field) => field.value === value));

export const storedIn = (relay) => fieldsOf(relay.graph());

/** Waits until no name or value in a relay's database has any of some texts. */
export const whenRidOf = (relay, ...texts) =>
  until(
    () => {
      const all = JSON.stringify(relay.graph());
      return texts.every((text) => !all.includes(text));
    },
    `no ${texts.join(' or ')} in the store`,
  );
