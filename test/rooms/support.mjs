// A kanban, and people who use it through a real relay.
import { expect } from 'chai';
import { defineRoom } from '../../dist/rooms.js';
import { afterTest } from '../support/cleanup.mjs';
import { pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { failure, until } from '../support/wait.mjs';

export const KANBAN = {
  name: 'kanban',
  roles: ['admin', 'editor', 'viewer'],
  privacy: 'members',
  lists: {
    cards: {
      fields: { title: { type: 'string', maxLength: 200 }, done: { type: 'boolean' } },
      write: 'editor',
    },
    comments: {
      in: 'cards',
      fields: { text: { type: 'string', maxLength: 2000 } },
      write: 'viewer',
      own: true,
    },
  },
};

export const CONFIRMED = { confirm: 'relay' };
export const tomorrow = () => ({ expiry: Date.now() + 86_400_000 });

/** Subscribes for the rest of the test. `shows` waits until `pick` of the items equals what is expected. */
export function watch(feed) {
  afterTest(feed.subscribe(() => {}));
  return {
    get: feed.get,
    async shows(expected, pick = ({ value }) => value) {
      const shown = () => feed.get().items.map(pick);
      const isSo = () => feed.get().status !== 'loading' && isDeepEqual(shown(), expected);
      await until(isSo, '', 8000).catch(() => expect(shown(), feed.get().status).to.deep.equal(expected));
    },
  };
}

function isDeepEqual(a, b) {
  try {
    expect(a).to.deep.equal(b);
    return true;
  } catch {
    return false;
  }
}

export async function expectRefusal(work, code) {
  expect(await failure(work)).to.include({ name: 'CertifyError', code });
}

/** The members that a feed should show, in the order of their keys. */
export const rolesOf = (...entries) =>
  entries.map(([{ pub }, role]) => `${pub} ${role}`).sort((a, b) => (a < b ? -1 : 1));
export const asRole = ({ key, value }) => `${key} ${value.role}`;

/** A relay, a way to it that can be cut, and Alice's room. `join(role)` brings in a new person, by an invitation of hers or of `inviter`. */
export async function scene(changes, start = startRelay) {
  const kind = defineRoom({ ...KANBAN, ...changes });
  const [steady, flaky] = [await startProxy(), await startProxy()];
  const started = await start({ certify: { urls: [steady.url, flaky.url] } });
  steady.target = flaky.target = started;
  const relay = { ...started, url: steady.url };
  async function person({ pair, via = relay, ...options } = {}) {
    pair ??= (await pairs(1))[0];
    return { pair, pub: pair.pub, ...(await startPeer(via, pair, options)) };
  }
  const alice = await person();
  alice.room = await kind.create(alice.gun);
  async function join(role, { inviter = alice, ...options } = {}) {
    const [token, member] = await Promise.all([inviter.room.invite(role, tomorrow()), person(options)]);
    return Object.assign(member, { token, room: await kind.join(member.gun, token) });
  }
  /** The same person on a device that has nothing yet. */
  async function elsewhere({ pair }, options) {
    const device = await person({ pair, ...options });
    return Object.assign(device, { room: await kind.open(device.gun, alice.room.id) });
  }
  return { kind, relay, flaky, alice, person, join, elsewhere };
}
