// The kinds of step that end something for good, and those that put it to the test. They have the form of those in
// steps.mjs, but `draw` may give a run of steps of any kind.
import { ACCOUNT, AREAS, BLOCKLIST, CARDS, GROUP, moderatorOf, othersThan, PEOPLE } from './model/cast.mjs';
import { drawWriter, STEPS } from './steps.mjs';

const PLACES = ['', '/a', '/a', '/b', '/a/deep', '/a/text', '/title', '/pin', '/list', '/many', '/many/n0'];

const drawCard = (random, person) => `${CARDS}/c${random.below(2)}@${person}`;

function erasing({ random, owner, tabOf }, path) {
  const cert = random.chance(0.35) ? 'janitor' : undefined;
  return { kind: 'erase', tab: tabOf(cert ? moderatorOf(owner) : owner), owner, cert, path };
}

const drawErasure = (scene) => erasing(scene, scene.random.pick(AREAS) + scene.random.pick(PLACES));

/** A put, and the erasure of its place or of one above it. */
function putAndErasure(scene) {
  const put = { kind: 'put', ...STEPS.put.draw(scene) };
  const above = put.path.slice(0, put.path.lastIndexOf('/'));
  return [put, erasing(scene, scene.random.pick([put.path, above]))];
}

export const ENDINGS = {
  /** With `isItem`, it erases the latest item of the set at `path`. */
  erase: {
    weight: 4,
    draw: (scene) => (scene.random.chance(0.5) ? drawErasure(scene) : putAndErasure(scene)),
    run(world, { tab, owner, cert, path, isItem }) {
      const root = `~${owner}`;
      const full = isItem
        ? world.deeds.itemsOf(`${root}/${path}`).findLast((key) => key.startsWith(`${root}/${path}/`))
        : `${root}/${path}`;
      if (!full) return;
      const slash = full.lastIndexOf('/');
      const record = {
        soul: full.slice(0, slash),
        key: isItem ? full : full.slice(slash + 1),
        value: null,
        erases: true,
      };
      const realPath = world
        .real(full)
        .split('/')
        .slice(1)
        .map((part) => world.pairs[part]?.pub ?? part)
        .join('/');
      const options = cert ? { owner: world.pairs[owner].pub, cert: world.certs[owner][cert] } : {};
      return world.record(tab, { owner, cert, record }, 'erase', realPath, options);
    },
  },

  eraseItem: {
    weight: 2,
    draw(scene) {
      const path = `${scene.random.pick(AREAS)}/list`;
      const set = { kind: 'setItem', ...drawWriter(scene), path, value: { text: scene.fresh() } };
      return [set, { ...erasing(scene, path), isItem: true }];
    },
  },

  eraseList: {
    weight: 1,
    draw({ random, owner, tabOf }) {
      const list = random.pick([GROUP, BLOCKLIST]);
      const path = random.chance(0.6) ? list : `${list}/${random.pick(othersThan(owner))}`;
      return { kind: 'erase', tab: tabOf(owner), owner, path };
    },
  },

  eraseAccount: {
    weight: 1,
    draw: ({ random, tabOf }) => random.chance(0.5) && { tab: tabOf(random.pick(PEOPLE)) },
    run(world, { tab }) {
      const owner = tab.device.person;
      const record = { soul: `~${owner}`, key: ACCOUNT, value: null, erases: true };
      return world.record(tab, { owner, record }, 'eraseAccount');
    },
  },

  /** A member writes a card of their own, and may then erase it. Some of these break their rule. */
  card: {
    weight: 5,
    draw(scene) {
      const { random, owner, tabOf, fresh } = scene;
      const person = random.pick(othersThan(owner));
      const by = { ...drawWriter(scene), tab: tabOf(person), cert: 'cards' };
      const [path, value] = [drawCard(random, person), { text: fresh() }];
      const put = { kind: 'put', ...by, path, value };
      const odd = [
        { value: { ...value, other: fresh() } },
        { value: { text: { deep: fresh() } } },
        { path: drawCard(random, owner) },
      ];
      return random.pick([
        put,
        { ...put, value: null },
        { ...put, ...random.pick(odd), breaksRule: true },
        { kind: 'setItem', ...by, path: CARDS, value },
        [put, { kind: 'erase', tab: by.tab, owner, cert: 'cards', path }],
        [put, erasing(scene, random.pick([path, CARDS]))],
      ]);
    },
  },

  /** A device edits offline while its place is erased. */
  staleEdit: {
    weight: 3,
    draw(scene) {
      const [put, erasure] = putAndErasure(scene);
      const away = (kind) => ({ kind, tab: put.tab });
      const edit = { ...put, value: scene.fresh() };
      const reload = scene.random.chance(0.4) ? [away('reload')] : [];
      return [put, away('offline'), ...scene.random.some([edit, erasure], 2), ...reload, away('online')];
    },
  },

  /** The mirror misses an erasure, or is put back to a backup from before it. */
  mirror: {
    weight: 2,
    draw(scene) {
      if (scene.setting.relay !== 'ready') return undefined;
      scene.setting.hasMirror = true;
      const [put, erasure] = putAndErasure(scene);
      const [before, after] = scene.random.pick([
        ['stop', 'start'],
        ['backUp', 'restore'],
      ]);
      return [put, { action: before }, erasure, { action: after }];
    },
    run: (world, { action }) => world.mirror[action](),
  },

  leave: {
    weight: 2,
    draw: ({ random, owner, tabOf }) => ({ tab: tabOf(random.pick(othersThan(owner))), owner }),
    run(world, { tab, owner }) {
      const record = { soul: `~${owner}/${GROUP}`, key: tab.device.person, value: false };
      const call = ['leave', GROUP, world.pairs[owner].pub, { cert: world.certs[owner].group }];
      return world.record(tab, { owner, cert: 'departure', record }, ...call);
    },
  },

  /** Two who are no members try one invitation, which is for one use or is ended between them. */
  endInvitation: {
    weight: 2,
    draw({ random, owner, tabOf }) {
      const [once, people] = [random.chance(0.6), random.some(othersThan(owner), 2)];
      const [first, second] = people.map((person) => ({ kind: 'join', tab: tabOf(person), owner }));
      return [
        ...people.map((person) => ({ kind: 'remove', tab: tabOf(owner), owner, person })),
        { kind: 'invite', tab: tabOf(owner), owner, once },
        first,
        ...(!once || random.chance(0.3) ? [{ tab: tabOf(moderatorOf(owner)), owner }] : []),
        second,
      ];
    },
    run(world, { tab, owner }) {
      const invitation = world.invitations[owner];
      if (!invitation?.token) return;
      const [, , { m }] = JSON.parse(Buffer.from(invitation.token.replace(/^invite1_/, ''), 'base64url'));
      const record = { soul: `~${owner}/${GROUP}`, key: `certify-invitation:${m.c}`, value: false };
      const options = { owner: world.pairs[owner].pub, cert: world.certs[owner].moderator };
      return world.record(
        tab,
        { owner, cert: 'moderator', record, invitation },
        'revoke',
        invitation.token,
        options,
      );
    },
  },
};
