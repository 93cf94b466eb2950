// The kinds of step. `draw` makes one from seeded choices, as plain data, and `run` carries it out. A step must make
// sense whichever steps came before it, so that a failing history can be shrunk.
import { disagreements, hiddenPuts, undelivered, withMemory } from './checks.mjs';
import { AREAS, BLOCKED, BLOCKLIST, GROUP, moderatorOf, othersThan, PEOPLE } from './model/cast.mjs';
import { PROTECTED, REVOKED } from './model/model.mjs';

const NODES = ['a', 'b'];

/** Who writes, in whose graph, under which certificate, and whether they wait. */
export function drawWriter({ random, owner, tabOf, likely }) {
  const person = likely(random.chance(0.25) ? owner : random.pick(othersThan(owner)));
  const cert = person === owner ? undefined : random.pick(['group', 'group', person]);
  return { tab: tabOf(person), owner, cert, ...random.pick([{}, {}, { hurry: true }, { confirm: true }]) };
}

/** A kind of step that writes. `drawData` gives its `path` and its `value` or `node`. */
function writing(weight, method, drawData) {
  return {
    weight,
    draw: (scene) => ({ ...drawWriter(scene), ...drawData(scene, scene.random.pick(AREAS)) }),
    run(world, { tab, path, value, node, isFlat, ...rest }) {
      const keys = path.split('/');
      const at = isFlat ? { soul: `~${rest.owner}/${path}`, keys: [] } : { soul: `~${rest.owner}`, keys };
      return world.write(tab, rest, [{ method, at, value, node }]);
    },
  };
}

/** A node to link to. No link lies in or below one, so links make no circle. */
function drawTarget({ random, setting }) {
  if (random.chance(0.4)) return `~${random.pick(PEOPLE)}/mine`;
  return `~${random.pick(setting.owners)}/${random.pick(AREAS)}/${random.pick(NODES)}`;
}

/** A kind of step that writes an entry of a list, as its owner or as the moderator. */
function listing(weight, method, list, value) {
  return {
    weight,
    draw({ random, owner, tabOf, lately }) {
      const by = list !== BLOCKED && random.chance(0.3) ? moderatorOf(owner) : owner;
      const people = othersThan(owner, by);
      // Most entries undo the last one in their list.
      const last = lately[`${owner}/${list}`];
      const person = people.includes(last) && random.chance(0.6) ? last : random.pick(people);
      lately[`${owner}/${list}`] = person;
      return { tab: tabOf(by), owner, person };
    },
    run(world, { tab, owner, person }) {
      const cert = tab.device.person === owner ? undefined : 'moderator';
      const options = cert ? { owner: world.pairs[owner].pub, cert: world.certs[owner][cert] } : {};
      const rest = list === GROUP ? [GROUP, options] : [{ ...options, ...(list === BLOCKLIST && { list }) }];
      const record = { soul: `~${owner}/${list}`, key: person, value };
      return world.record(tab, { owner, cert, record }, method, world.pairs[person].pub, ...rest);
    },
  };
}

function protecting(weight, method, value) {
  return {
    weight,
    draw({ random, owner, tabOf, lately }) {
      const last = !value && lately[`${owner}/${PROTECTED}`];
      const path = last || random.pick([...AREAS, 'rooms', 'wiki/a', '*']);
      lately[`${owner}/${PROTECTED}`] = path;
      return { tab: tabOf(owner), owner, path };
    },
    run: (world, { tab, owner, path }) =>
      world.record(
        tab,
        { owner, record: { soul: `~${owner}/${PROTECTED}`, key: path, value } },
        method,
        path,
      ),
  };
}

/** Waits until what the tabs have written has been stored or reported. */
async function deliver(world, tabs) {
  await world.until('undelivered', () => undelivered(world, tabs));
  for (const deed of world.deeds.all) if (tabs.includes(deed.tab)) deed.storedBy ??= Date.now();
}

export function agree(world, kind) {
  return world.until(
    kind,
    () => disagreements(world),
    (lines) => withMemory(world, lines),
  );
}

export const STEPS = {
  put: writing(10, 'put', ({ random, fresh }, area) => ({
    path: `${area}/${random.pick(['title', 'pin', 'a/text', 'b/text', 'a/deep/text'])}`,
    value: fresh(),
  })),
  putNested: writing(6, 'put', ({ random, fresh }, area) => ({
    path: area,
    value: { title: fresh(), [random.pick(NODES)]: { text: fresh(), deep: { text: fresh() } } },
  })),
  /** Straight into a node, by its soul, which writes no pointer. */
  putFlat: writing(3, 'put', ({ random, fresh }, area) => ({
    path: `${area}/${random.pick(NODES)}`,
    value: { text: fresh(), note: fresh() },
    isFlat: true,
  })),
  nullLeaf: writing(3, 'put', ({ random }, area) => ({
    path: `${area}/${random.pick(['title', 'pin', 'a/text', 'b/text'])}`,
    value: null,
  })),
  replaceParent: writing(4, 'put', ({ random, fresh }, area) => ({
    path: area + random.pick(['', '/a', '/b', '/a/deep', '/list']),
    value: random.chance(0.8) ? null : fresh(),
  })),
  link: writing(3, 'put', (scene, area) => ({ path: `${area}/pin`, value: { '#': drawTarget(scene) } })),
  setItem: writing(4, 'set', ({ random, fresh }, area) => ({
    path: `${area}/list`,
    value: random.chance(0.8) ? { text: fresh() } : fresh(),
  })),
  setNode: writing(3, 'set', (scene, area) => ({ path: `${area}/list`, node: drawTarget(scene) })),

  /** Removes the latest item or link that was added to a set. */
  unset: {
    weight: 2,
    draw: (scene) => ({ ...drawWriter(scene), path: `${scene.random.pick(AREAS)}/list` }),
    run(world, { tab, path, ...rest }) {
      const key = world.deeds.itemsOf(`~${rest.owner}/${path}`).at(-1);
      const at = { soul: `~${rest.owner}`, keys: [...path.split('/'), key] };
      return key && world.write(tab, rest, [{ method: 'put', at, value: null }]);
    },
  },

  /** Writes the node in a person's own graph that links lead to. */
  putOwn: {
    weight: 3,
    draw: ({ random, tabOf, fresh }) => ({ tab: tabOf(random.pick(PEOPLE)), text: fresh() }),
    run(world, { tab, text }) {
      const owner = tab.device.person;
      return world.write(tab, { owner }, [
        { method: 'put', at: { soul: `~${owner}`, keys: ['mine'] }, value: { text } },
      ]);
    },
  },

  /** Many puts in flight at once. */
  burst: {
    weight: 1,
    draw: (scene) => ({
      ...drawWriter(scene),
      path: `${scene.random.pick(AREAS)}/many`,
      count: 2 + scene.random.below(8),
      text: scene.fresh(),
    }),
    run(world, { tab, path, count, text, ...rest }) {
      const writes = Array.from({ length: count }, (_, index) => ({
        method: 'put',
        at: { soul: `~${rest.owner}`, keys: [...path.split('/'), `n${index}`] },
        value: { text: `${text}.${index}` },
      }));
      return world.write(tab, rest, writes);
    },
  },

  add: listing(4, 'add', GROUP, true),
  remove: listing(3, 'remove', GROUP, false),
  block: listing(3, 'block', BLOCKED, true),
  unblock: listing(3, 'unblock', BLOCKED, false),
  ban: listing(2, 'block', BLOCKLIST, true),
  unban: listing(2, 'unblock', BLOCKLIST, false),
  protect: protecting(3, 'protect', true),
  unprotect: protecting(1, 'unprotect', false),

  revoke: {
    weight: 2,
    draw: ({ random, owner, tabOf }) => ({
      tab: tabOf(owner),
      owner,
      cert: random.chance(0.15) ? 'group' : random.pick(othersThan(owner)),
    }),
    run(world, { tab, owner, cert }) {
      const record = { soul: `~${owner}/${REVOKED}`, key: cert, value: true };
      if (world.deeds.records.some((deed) => deed.record.soul === record.soul && deed.record.key === cert))
        return;
      return world.record(tab, { owner, record }, 'revoke', world.certs[owner][cert]);
    },
  },

  publish: {
    weight: 1,
    draw: ({ owner, tabOf }) => ({ tab: tabOf(owner), owner }),
    run: (world, { tab, owner }) => world.handle(tab, 'publish', world.certs[owner].group),
  },

  invite: {
    weight: 1,
    draw: ({ owner, tabOf }) => ({ tab: tabOf(owner), owner }),
    async run(world, { tab, owner, once }) {
      const expiry = Date.now() + 3_600_000;
      const [when, { result }] = await world.dated(() =>
        world.handle(tab, 'invite', GROUP, { expiry, once }),
      );
      world.invitations[owner] = { when, token: result, once };
    },
  },

  /** The entry bears the date of the invitation, so it loses to a removal that was made since. */
  join: {
    weight: 3,
    draw: ({ random, owner, tabOf }) => ({ tab: tabOf(random.pick(othersThan(owner))), owner }),
    async run(world, { tab, owner }) {
      if (!world.invitations[owner]) await STEPS.invite.run(world, { tab: world.tab(owner), owner });
      const invitation = world.invitations[owner];
      const { when, token } = invitation;
      const record = { soul: `~${owner}/${GROUP}`, key: tab.device.person, value: true };
      await world.record(tab, { owner, cert: 'invitation', record, when, invitation }, 'join', token);
    },
  },

  offline: {
    weight: 5,
    draw({ random, tabOf, offline }) {
      const tab = tabOf(random.pick(PEOPLE));
      offline.push(tab);
      return { tab };
    },
    run: (world, { tab }) => world.network.cut(tab.device.name),
  },

  online: {
    weight: 4,
    draw: ({ random, offline }) => offline.length && { tab: offline.shift(), hurry: random.chance(0.5) },
    async run(world, { tab, hurry }) {
      await world.connect(tab.device);
      if (!hurry)
        await deliver(
          world,
          world.tabs.filter(({ device }) => device === tab.device),
        );
    },
  },

  /** A device with storage must keep each put that it has answered. One without loses what no relay has confirmed. */
  reload: {
    weight: 4,
    draw: ({ random, tabOf, likely }) => ({ tab: tabOf(likely(random.pick(PEOPLE))) }),
    async run(world, { tab }) {
      const own = world.deeds.all.filter((deed) => deed.tab === tab && !deed.storedBy);
      if (tab.device.storage !== 'none')
        await world.answered(
          tab,
          own.filter(({ answers }) => !answers.length),
        );
      else if (world.isOnline(tab)) await deliver(world, [tab]);
      else {
        await world.takeEvents(tab);
        for (const deed of own) deed.isAbandoned ||= Boolean(deed.record) || !deed.answers.length;
      }
      await world.load(tab);
      await world.follow(tab);
      if (tab.device.storage !== 'none' && !world.isOnline(tab))
        await world.until('unconfirmed puts hidden', () => hiddenPuts(world, tab.device));
    },
  },

  /** Everyone comes online, and all must then agree. Every history ends with this. */
  settle: {
    weight: 1,
    draw: ({ offline }) => ((offline.length = 0), {}),
    async run(world) {
      for (const { device } of world.tabs) await world.connect(device);
      await world.mirror?.start();
      await deliver(world, world.tabs);
      await Promise.all(world.tabs.map((tab) => world.present(tab)));
      await agree(world, 'listeners differ');
    },
  },
};
