// The promises that a history holds the product to. Each check returns a line for each difference that it finds.
import { isDeepStrictEqual } from 'node:util';
import { feedDifferences } from './feed-checks.mjs';
import { ACCOUNT, AREAS, BLOCKED, BLOCKLIST, GROUP, isAtOrBelow, othersThan, PEOPLE } from './model/cast.mjs';
import { refusalOf } from './model/deeds.mjs';
import { closes, locationOf, ownerOf, pointerOf, restricts } from './model/model.mjs';
import { LISTENERS } from './world/listeners.mjs';

const text = (value) => JSON.stringify(value ?? null);
const describe = ({ tab, write, record }) => `${tab.name}'s ${text(write ?? record)}`;

async function stateOf(world, tab) {
  return JSON.parse(world.named(JSON.stringify(await tab.call('state'))));
}

/** The lines of the model that fits best. */
function byBestModel(world, compare) {
  return world.deeds
    .models()
    .map(compare)
    .sort((a, b) => a.length - b.length)[0];
}

/** Every put has been answered, and has left the journal. */
export async function undelivered(world, tabs) {
  const lines = [];
  for (const tab of tabs) {
    const { pending } = await stateOf(world, tab);
    await world.takeEvents(tab);
    lines.push(...pending.map(({ soul, key }) => `${tab.name} still has ${soul} ${key} in its journal`));
  }
  const open = world.deeds.all.filter(
    (deed) => tabs.includes(deed.tab) && !deed.answers.length && !deed.isAbandoned,
  );
  return [...open.map((deed) => `${describe(deed)} has no answer`), ...lines];
}

/** Walks one listener's view from the roots, beside the model. An empty node, `null` and nothing are all alike. */
function viewDifferences(model, roots, { device }, kind, view) {
  const { follows } = LISTENERS[kind];
  const { person, presents } = model.readerOn(device);
  const mayRead = (soul, key) => model.mayRead(person, presents, soul, key);
  const valuesAt = (soul, key) => model.allowedAt(soul, key).map((version) => version?.value ?? null);
  const mayBeEmpty = (soul) =>
    model.keysOf(soul).every((key) => !mayRead(soul, key) || model.allowedAt(soul, key).includes(undefined));
  const mayLeadNowhere = (value) =>
    value === null ||
    (pointerOf(value) &&
      model
        .keysOf(value['#'])
        .every((key) => !mayRead(value['#'], key) || valuesAt(value['#'], key).some(mayLeadNowhere)));

  function inNode(soul) {
    const keys = new Set([...model.keysOf(soul), ...Object.keys(view[soul] ?? {})]);
    return [...keys].flatMap((key) => atPlace(soul, key));
  }

  function atPlace(soul, key) {
    // A reader keeps what they read while they had the right. `leaks` checks what they are sent.
    if (!mayRead(soul, key)) return [];
    const heard = view[soul]?.[key] ?? null;
    const results = (heard?.either ?? [heard]).map((shown) => differencesOf(soul, key, shown));
    return results.find((lines) => !lines.length) ?? results[0];
  }

  function differencesOf(soul, key, shown) {
    const allowed = valuesAt(soul, key);
    if (follows && !follows(soul, key))
      return allowed.every((value) => pointerOf(value) === `${soul}/${key}`) ? inNode(`${soul}/${key}`) : [];
    if (allowed.some((value) => isDeepStrictEqual(value, shown)))
      return pointerOf(shown) ? inNode(shown['#']) : [];
    if (shown === null && allowed.some(mayLeadNowhere)) return [];
    // As on stock GUN, a listener hears nothing of a pointer until the node behind it has a field.
    if (allowed.some((value) => pointerOf(value) && mayBeEmpty(value['#']))) return [];
    return [`${soul} ${key} is ${text(shown)}, not ${allowed.map(text).join(' or ')}`];
  }

  // The walk ends at an erased place. A listener below it has heard `null` too.
  const stillShown = Object.entries(view).flatMap(([soul, node]) =>
    Object.entries(node)
      .filter(
        ([key, value]) => typeof value === 'string' && model.isClosed({ soul, key }) && mayRead(soul, key),
      )
      .map(([key, value]) => `${soul} ${key} is ${text(value)}, though it was erased`),
  );
  return [...roots.flatMap(({ soul, key }) => atPlace(soul, key)), ...stillShown];
}

/** Every listener and feed shows what the model does. */
export async function disagreements(world) {
  const states = await Promise.all(world.tabs.map((tab) => stateOf(world, tab)));
  for (const tab of world.tabs) await world.takeEvents(tab);
  return byBestModel(world, (model) =>
    world.tabs.flatMap((tab, index) => [
      ...Object.entries(states[index].views).flatMap(([kind, view]) =>
        viewDifferences(model, world.roots, tab, kind, view).map((line) => `${tab.name} (${kind}): ${line}`),
      ),
      ...states[index].feeds.flatMap((snapshot, at) => {
        const feed = tab.device.feeds[at];
        return feedDifferences(model, model.readerOn(tab.device), feed, snapshot, (key) =>
          world.real(key),
        ).map((line) => `${tab.name} (feed:${feed.keys.join('/')}${text(feed.options)}): ${line}`);
      }),
    ]),
  );
}

/** Adds to the lines of `disagreements` what each tab has in memory at that place. */
export async function withMemory(world, lines) {
  const notes = new Map();
  for (const tab of world.tabs)
    for (const [soul, key, value] of JSON.parse(world.named(text(await tab.call('memory')))))
      notes.set(`${tab.name} ${soul} ${key}`, text(value));
  return lines.map((line) => {
    const [name, , soul, key] = line.split(' ');
    return `${line}; in memory: ${notes.get(`${name} ${soul} ${key}`) ?? 'nothing'}`;
  });
}

/** Every tab of a device shows the puts that wait in its journal, where nothing else can be in their way. */
export async function hiddenPuts(world, device) {
  const { deeds } = world;
  const tabs = world.tabs.filter((tab) => tab.device === device);
  for (const tab of tabs) await world.takeEvents(tab);
  const model = deeds.modelOf(deeds.all);
  const lines = [];
  for (const deed of deeds.all) {
    const isWaiting = deed.write && tabs.includes(deed.tab) && deed.answers.length && !deed.storedBy;
    if (!isWaiting || deeds.isAcked(deed) || refusalOf(deed) || wasEverInDoubt(world, deed)) continue;
    const { soul, key, value, date } = deeds.versionsOf(deed).at(-1);
    if (typeof value !== 'string' || model.versionsAt(soul, key)[0].date !== date) continue;
    for (const tab of tabs) {
      const shown = await tab.call('peek', world.real(soul), key);
      if (shown !== value) lines.push(`${tab.name}: ${soul} ${key} is ${text(shown)}, not ${text(value)}`);
    }
  }
  return lines;
}

const AUTHORS_ASKED = 4;

/** A tab names the writers of the latest values. */
export async function wrongAuthors(world, tab) {
  const [model, ...others] = world.deeds.models();
  if (others.length) return [];
  const { person, presents } = model.readerOn(tab.device);
  const shown = world.deeds.all
    .filter(({ write }) => write)
    .flatMap((deed) => world.deeds.versionsOf(deed))
    .filter(({ soul, key, value }) => typeof value === 'string' && model.mayRead(person, presents, soul, key))
    .filter(({ soul, key, value }) =>
      model.allowedAt(soul, key).every((version) => version?.value === value),
    );
  const lines = shown.slice(-AUTHORS_ASKED).map(async ({ soul, key, writer }) => {
    const asking = tab.call('authorOf', world.real({ soul, keys: [key] }));
    const author = world.named((await world.within(asking, `authorOf on ${tab.name}`)) ?? 'nobody');
    return author === writer ? [] : [`${tab.name}: ${soul} ${key} is by ${author}, not ${writer}`];
  });
  return (await Promise.all(lines)).flat();
}

const hasErasedAccount = ({ deeds }, person) =>
  deeds.records.some(({ record }) => record.soul === `~${person}` && record.key === ACCOUNT);

/** Each owner's device lists the members and the blocked keys that the model does. */
export async function wrongLists(world) {
  const lists = [];
  for (const owner of world.setting.owners) {
    if (hasErasedAccount(world, owner)) continue;
    const [tab, { pub }] = [world.tab(owner), world.pairs[owner]];
    const calls = {
      [GROUP]: ['members', GROUP],
      [BLOCKED]: ['blocked'],
      [BLOCKLIST]: ['blocked', pub, BLOCKLIST],
    };
    for (const [list, call] of Object.entries(calls)) {
      const { result, code } = await world.handle(tab, ...call);
      lists.push({ owner, list, shown: code ?? result.map(world.named).sort() });
    }
  }
  return byBestModel(world, (model) =>
    lists.flatMap(({ owner, list, shown }) => {
      const listed = PEOPLE.filter((person) => model.isListed(owner, list, person));
      return isDeepStrictEqual(shown, listed)
        ? []
        : [`${owner}'s ${list} is ${text(shown)}, not ${text(listed)}`];
    }),
  );
}

/**
 * The most that the relay can have allowed between two times: the restrictions that it had surely stored by the first,
 * and every permission that had been given by the second. `after` is a put, which its own tab's records go ahead of.
 */
function mostLenient({ deeds }, since, until, after) {
  const isAhead = (deed) => deed.storedBy < since || (deed.tab === after?.tab && deed.id < after.id);
  return deeds.modelOf(
    deeds.records.filter((deed) =>
      restricts(deed.record)
        ? deeds.outcomeOf(deed) === 'stored' && isAhead(deed)
        : deeds.outcomeOf(deed) !== 'gone' && deed.startedAt <= until,
    ),
  );
}

/** Nothing protected was sent to a device without the right. */
export function leaks(world) {
  const devices = new Map(world.tabs.map(({ device }) => [device.name, device]));
  const sent = world.network.received.filter(({ device }) => devices.has(device));
  const lines = sent.flatMap(({ device, state, openedAt, at, ...field }) => {
    const [soul, key] = [world.named(field.soul), world.named(field.key)];
    const [{ person, presents }, owner, location] = [
      devices.get(device),
      ownerOf(soul),
      locationOf(soul, key),
    ];
    const isData = AREAS.some((area) => isAtOrBelow(location, area));
    const isOthersEntry =
      [GROUP, BLOCKLIST].some((list) => soul === `~${owner}/${list}`) && othersThan(person).includes(key);
    if (person === owner || !(isData || isOthersEntry)) return [];
    const put = world.deeds.all.find(({ write, from, to }) => write && state >= from && state < to + 1);
    const model = mostLenient(world, Math.max(state, openedAt), at, put);
    const isAllowed = isData
      ? model.mayRead(person, presents, soul, key)
      : !model.isProtected(owner, location) || model.isReader(owner, person, presents);
    return isAllowed ? [] : [`${device} was sent ${soul} ${key}`];
  });
  return [...new Set(lines)];
}

const PASSING_CODES = ['unavailable', 'rate-limited'];

/** Whether a deed's writer may have lacked the right at any time since the people were first let in. */
function wasEverInDoubt(world, deed) {
  const [{ deeds, setting }, { owner, writer, cert }] = [world, deed];
  if (hasErasedAccount(world, owner) || hasErasedAccount(world, writer)) return true;
  const versions = deeds.versionsOf(deed);
  if (deeds.records.some(({ record }) => record.erases && versions.some((each) => closes(record, each))))
    return true;
  if (writer === owner) return false;
  if (cert === 'invitation' || cert === 'departure') return true;
  if ((cert === 'group' || cert === 'cards') && !setting.members[owner].includes(writer)) return true;
  return deeds.records.some(
    ({ record }) =>
      ownerOf(record.soul) === owner &&
      restricts(record) &&
      [writer, cert, GROUP, BLOCKLIST].includes(record.key),
  );
}

/** No put had two answers, none was refused without a reason, and none was confirmed without the right. */
export function wrongAnswers(world) {
  return world.deeds.all.flatMap((deed) => {
    const [code, { owner, writer }] = [refusalOf(deed), deed];
    if (deed.answers.length > 1) return [`${describe(deed)} had ${deed.answers.length} answers`];
    if (deed.breaksRule)
      return world.deeds.outcomeOf(deed) === 'gone' ? [] : [`${describe(deed)} broke its rule`];
    if (code && !PASSING_CODES.includes(code) && !wasEverInDoubt(world, deed))
      return [`${describe(deed)} was refused as ${code}`];
    if (code || !deed.isConfirmed) return [];
    const model = mostLenient(world, deed.from, deed.answeredAt);
    const versions = world.deeds.versionsOf(deed);
    if (versions.some((each) => model.isClosed(each)))
      return [`${describe(deed)} was confirmed in an erased place`];
    const hadRight = versions.some(({ cert }) => model.mayUse(owner, writer, cert));
    return hadRight ? [] : [`${describe(deed)} was confirmed, though its writer had no right`];
  });
}

/** An invitation for one use has admitted one key at most, and none has admitted a key since a moderator ended it. */
export function wrongJoins({ deeds }) {
  const stored = deeds.records.filter((deed) => deed.invitation && deeds.isAcked(deed));
  const joins = stored.filter(({ cert }) => cert === 'invitation');
  return joins.flatMap((join) => {
    const others = stored.filter(({ invitation }) => invitation === join.invitation);
    const isUsed =
      join.invitation.once && others.some((other) => joins.includes(other) && other.writer !== join.writer);
    const isEnded = others.some((other) => other.cert === 'moderator' && other.storedBy < join.startedAt);
    return isUsed || isEnded
      ? [`${describe(join)} was taken, though its invitation was ${isUsed ? 'used' : 'ended'}`]
      : [];
  });
}

/** No relay stores a value that an erasure closes. Nor does a device that has that erasure, in memory or in storage. */
export async function keptValues(world) {
  const { deeds, relay, mirror, tabs } = world;
  const erasures = deeds.records.filter((deed) => deed.record.erases && deeds.outcomeOf(deed) === 'stored');
  if (!erasures.length) return [];
  const all = erasures.map(({ record }) => record);
  const holders = [['the relay', await relay.stored(), all]];
  if (mirror) holders.push(['the mirror', await mirror.stored(), all]);
  for (const tab of tabs) {
    const memory = JSON.parse(world.named(text(await tab.call('memory'))));
    const heard = all.filter((erasure) =>
      memory.some(([soul, key, , isErasure]) => isErasure && soul === erasure.soul && key === erasure.key),
    );
    holders.push(
      [`${tab.name}'s memory`, text(memory), heard],
      [`${tab.name}'s storage`, await tab.stored(), heard],
    );
  }
  // Each value is written once, so its text in quotes can come from nowhere else.
  const values = deeds.all
    .flatMap((deed) => deeds.versionsOf(deed))
    .filter(({ value }) => typeof value === 'string');
  return holders.flatMap(([name, stored, heard]) => {
    const unescaped = stored.replaceAll('\\', '');
    return values
      .filter(
        (version) =>
          heard.some((erasure) => closes(erasure, version)) && unescaped.includes(text(version.value)),
      )
      .map(({ soul, key, value }) => `${name} has ${text(value)} of ${soul} ${key}`);
  });
}
