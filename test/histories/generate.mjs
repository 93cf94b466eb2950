// From a seed to a history: a setting and a list of steps, all plain data.
import { Random } from '../simulation/random.mjs';
import { ENDINGS } from './endings.mjs';
import { AREAS, othersThan, PEOPLE } from './model/cast.mjs';
import { STEPS } from './steps.mjs';
import { LISTENERS } from './world/listeners.mjs';

const ON_NODE = ['none', 'radisk'];
const IN_CHROMIUM = ['localStorage', 'IndexedDB'];
const FEED_STREAM = 0x5eed_f00d;
const ENDINGS_STREAM = 0xe4a5e;

function drawDevice(random, name, person, storages) {
  return {
    name,
    person,
    storage: random.pick(storages),
    tabs: 1,
    presents: person ? random.pick([['group'], ['group'], [person], ['group', person]]) : [],
    listeners: random.some(Object.keys(LISTENERS), random.pick([1, 1, 2])),
  };
}

function drawSetting(random, seed, runtime) {
  const owners = PEOPLE.slice(0, random.pick([1, 1, 2, 2, 3]));
  // A tab costs much more than a Node client, so the other people of a Chromium history stay on Node.
  const browsing = runtime === 'chromium' ? random.some(PEOPLE, 2) : [];
  const devices = PEOPLE.map((name) =>
    drawDevice(random, name, name, browsing.includes(name) ? IN_CHROMIUM : ON_NODE),
  );
  if (browsing.length && random.chance(0.7)) devices[PEOPLE.indexOf(browsing[0])].tabs = 2;
  if (random.chance(0.25)) devices.push(drawDevice(random, 'phone', random.pick(PEOPLE), ON_NODE));
  const lookups = random.pick(['prompt', 'prompt', 'prompt', 'slow', 'late', 'rationed']);
  return {
    seed,
    relay: seed % 2 ? 'gun' : 'ready',
    tables: random.pick(['usual', 'usual', 'mixed', 'mixed', 'tiny']),
    lookupDelay: { slow: 40, late: 250 }[lookups] ?? 0,
    lookupTimeout: lookups === 'late' || lookups === 'rationed' ? 100 : 1000,
    readRate: lookups === 'rationed' ? { rate: 200, burst: random.pick([5, 20]) } : undefined,
    owners,
    members: Object.fromEntries(
      owners.map((owner) => [owner, random.some(othersThan(owner), 2 + random.below(2))]),
    ),
    devices,
    newcomers: [
      drawDevice(
        random,
        'newcomer',
        random.pick(PEOPLE),
        browsing.length && random.chance(0.3) ? IN_CHROMIUM : ['none'],
      ),
      drawDevice(random, 'stranger', undefined, ['none']),
    ],
  };
}

/** An area is itself a list, of values, nodes and links. `more` widens a window once it has been filled. */
function drawFeeds(random, owners) {
  const areas = owners.flatMap((owner) => AREAS.map((area) => ({ soul: `~${owner}`, area })));
  return areas.flatMap(({ soul, area }) =>
    [area, `${area}/list`, `${area}/many`]
      .filter((path) => random.chance(path === area ? 0.8 : 0.3))
      .map((path) => {
        const end = random.pick([undefined, 'last', 'first']);
        const options = end ? { [end]: 1 + random.below(3) } : {};
        return { soul, keys: path.split('/'), options, ...(end && random.chance(0.3) && { more: 1 }) };
      }),
  );
}

/** Feeds have a random stream of their own, so that a change to them leaves each seed its steps. */
function addFeeds({ seed, owners, devices, newcomers }) {
  const random = new Random(seed + FEED_STREAM);
  for (const device of [...devices, ...newcomers]) {
    device.feeds = random.chance(0.75) ? drawFeeds(random, owners) : [];
    // Another listener would bring the same data into GUN's memory, where a feed finds it without fetching it.
    if (device.feeds.length && random.chance(0.6)) device.listeners = [];
  }
}

/** Most histories get these, from a random stream of their own, so that a seed keeps its other steps. */
function addEndings(steps, scene, tabsOf) {
  const { setting } = scene;
  const random = new Random(setting.seed + ENDINGS_STREAM);
  if (random.chance(0.3)) return;
  const kinds = Object.entries(ENDINGS)
    .filter(([kind]) => kind === 'erase' || random.chance(0.6))
    .flatMap(([kind, { weight }]) => Array(weight).fill(kind));
  const own = {
    ...scene,
    random,
    likely: (person) => person,
    tabOf: (person) => random.pick(tabsOf(person)),
  };
  for (let count = 2 + random.below(4); count; count--) {
    const kind = random.pick(kinds);
    const run = [ENDINGS[kind].draw({ ...own, owner: random.pick(setting.owners) }) || []].flat();
    steps.splice(random.below(steps.length + 1), 0, ...run.map((step) => ({ kind, ...step })));
  }
}

/** `runtime` is 'node' or 'chromium'. */
export function generate(runtime, seed) {
  const random = new Random(seed);
  const setting = drawSetting(random, seed, runtime);
  addFeeds(setting);
  const tabsOf = (person) =>
    setting.devices
      .filter((device) => device.person === person)
      .flatMap(({ name, tabs }) => [name, `${name}+`].slice(0, tabs));
  let values = 0;
  const scene = {
    random,
    setting,
    lately: {},
    offline: [],
    fresh: () => `v${++values}`,
    /** Often gives someone who is offline in place of `person`, since more can go wrong for them. */
    likely(person) {
      const name = random.chance(0.35) && random.pick(scene.offline)?.replace('+', '');
      return setting.devices.find((device) => device.name === name)?.person ?? person;
    },
    tabOf: (person) => random.pick(tabsOf(person)),
  };
  // Each history leaves out some kinds of step, so that the others meet more often.
  const kinds = Object.entries(STEPS)
    .filter(([kind]) => kind === 'put' || random.chance(0.7))
    .flatMap(([kind, { weight }]) => Array(weight).fill(kind));
  const steps = [];
  for (const length = 15 + random.below(16); steps.length < length;) {
    const kind = random.pick(kinds);
    const owner = random.chance(0.5) ? setting.owners[0] : random.pick(setting.owners);
    const step = STEPS[kind].draw({ ...scene, owner });
    if (step) steps.push({ kind, ...step });
  }
  addEndings(steps, scene, tabsOf);
  return { runtime, setting, steps };
}
