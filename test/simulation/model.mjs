// What a peer may show, given the writes that reached a relay. It knows nothing of the source, of order or of peers.
//
// A write is { place, value, date, writer, cert, erases, mayBeLost }, and a view maps each place to the write that is shown there.
// `records` is the view of the records that the model has worked out for itself.

export const ISSUED_AT = Date.UTC(2029, 11, 31);

export const LOG_ENTRIES = ['first', 'second'];

export const CERTIFICATES = {
  members: { to: ['bob', 'carol'], write: ['wiki', 'drafts', 'files'], list: 'bans' },
  bobs: { to: ['bob'], write: ['wiki', 'files'] },
  moderators: { to: ['mod', 'mod2'], write: ['bans', 'team', 'wiki'] },
  deputy: { to: ['carol'], write: ['wiki'], issuer: 'mod', parent: 'moderators' },
  reading: { to: ['reader'], read: ['files', 'drafts'] },
  teamReading: { group: 'team', read: ['files', 'drafts'] },
  teams: { group: 'team', write: ['wiki', 'drafts'] },
  invitation: { to: ['guest'], invitesTo: 'team' },
  notes: { to: ['bob', 'carol'], write: ['notes'], maxLength: 4 },
  log: { to: ['bob', 'carol'], write: ['log'], isFrozen: true },
  ticket: { to: ['ticketHolder'], invitesTo: 'team', once: true },
  ownCards: { to: ['bob', 'carol'], path: 'cards/*@$writer', maxLength: 4, erase: true },
  janitors: { to: ['mod', 'mod2'], erasable: ['wiki', 'files', 'cards', 'team'] },
};

/** Each card is a node in `cards`, with its writer's key in its id. */
export const CARDS = { bob: 'bobsCard', carol: 'carolsCard' };
/** Where the erasure of the owner's account lies. */
export const ACCOUNT = 'root/auth';

/** The users who read, and the certificate that each presents. */
export const READERS = { reader: 'reading', member: 'teamReading' };

/** Other owners, who let anyone write in their yards and keep no records. Their traffic fills the peers' tables. */
export const NEIGHBOURS = ['yard1', 'yard2', 'yard3', 'yard4', 'yard5'];

/** Whether a record counts depends only on those in the nodes before its own. */
const RECORD_NODES = ['blocked', 'revoked', 'ended', 'slots', 'published', 'protected', 'bans', 'team'];

export const nameOf = ({ place, date, value, writer }) => `${place} ${date} ${value} ${writer}`;
export const isSame = (a, b) =>
  a?.value === b?.value && a?.erases === b?.erases && (a?.value === 'pointer' || a?.date === b?.date);
export const isRecordPlace = (place) => RECORD_NODES.includes(nodeOf(place));

const nodeOf = (place) => place.split('/')[0];
const isTrue = (records, place) => records.get(place)?.value === true;

/** A place, and those that lead to it in the owner's graph. */
function placesDownTo(place) {
  const node = nodeOf(place);
  if (node === 'root') return [ACCOUNT, place];
  return [...placesDownTo(`${Object.values(CARDS).includes(node) ? 'cards' : 'root'}/${node}`), place];
}

/** Whether an erasure closes a write's place. The restrictions that the owner has made outlast their account. */
export function closes(erasure, { place, value, erases }) {
  const node = nodeOf(place);
  const outlasts =
    ['blocked', 'revoked', 'ended', 'protected'].includes(node) || (node === 'slots' && value === null);
  if (outlasts || NEIGHBOURS.some((yard) => node.startsWith(yard))) return false;
  return erasure.place === place ? !erases : placesDownTo(place).includes(erasure.place);
}

/** Whether a holder's use of a certificate is blocked, and the date from which it is void. */
function standing(records, cert, holder) {
  const { list, group, parent, issuer } = CERTIFICATES[cert];
  const above = parent ? standing(records, parent, issuer) : { isBlocked: false, end: Infinity };
  // Only the owner keeps records here. Their block and revocation reach down a chain, and their slots do not.
  const emptied = parent || group ? undefined : records.get(`ended/${holder}`)?.date;
  const entry = records.get(`${group}/${holder}`);
  const membershipEnd = !group || entry?.value === true ? Infinity : (entry?.date ?? -Infinity);
  // An erased group or blocklist blocks everyone, and an erased entry its key.
  const isErased = [group, list].some((node) =>
    [`root/${node}`, `${node}/${holder}`].some((place) => records.get(place)?.erases),
  );
  return {
    isBlocked:
      above.isBlocked ||
      isTrue(records, `blocked/${holder}`) ||
      isTrue(records, `${list}/${holder}`) ||
      isErased,
    end: Math.min(
      above.end,
      membershipEnd,
      records.get(`revoked/${cert}`)?.date ?? Infinity,
      emptied >= ISSUED_AT ? emptied : Infinity,
    ),
  };
}

/** A frozen entry's key stands for its value's hash. */
function fits({ place, value, writer }, { maxLength, isFrozen, path }) {
  if (path && place !== `${CARDS[writer]}/text`) return place === `cards/${CARDS[writer]}` && value === null;
  if (isFrozen) return place === `log/${value}`;
  return !maxLength || value === null || value.length <= maxLength;
}

function mayErase({ place, writer, cert }) {
  const { erase, erasable = [] } = CERTIFICATES[cert];
  const covered = erase ? [`cards/${CARDS[writer]}`] : erasable.map((node) => `root/${node}`);
  return placesDownTo(place).some((above) => covered.includes(above));
}

export function counts(write, records) {
  const { place, value, date, writer, cert } = write;
  // Others' data hangs from a way pointer, so it outlasts its writer's access.
  if (writer === 'owner' || value === 'pointer' || NEIGHBOURS.includes(cert)) return true;
  if (cert === 'departure') return place === `team/${writer}` && value === false;
  // An erasure that a relay has taken stands, whatever has become of its author.
  if (write.erases) return mayErase(write);
  const { isBlocked, end } = standing(records, cert, writer);
  const restricts = nodeOf(place) === (value === true ? 'bans' : 'team');
  return fits(write, CERTIFICATES[cert]) && date < end && (!isBlocked || restricts);
}

/**
 * The writes that may be shown in a place, with `undefined` for none. It is the newest that counts. The design lets a
 * write be gone in two cases, and then the next one may be shown instead: every relay that had it lost its disk, or its
 * own writer replaced it. What an erasure closes is gone, and may be even if every relay has since lost that erasure.
 */
export function allowedAt(place, writes, records) {
  const erasures = writes.filter((write) => write.erases && counts(write, records));
  const rivals = writes
    .filter((write) => write.place === place)
    .flatMap((write) => {
      const over = erasures.filter((erasure) => closes(erasure, write));
      if (!over.length) return write;
      return over.every(({ mayBeLost }) => mayBeLost) ? { ...write, mayBeLost: true } : [];
    })
    .sort((a, b) => Boolean(b.erases) - Boolean(a.erases) || b.date - a.date);
  const allowed = [];
  let certainDate = -Infinity;
  for (const write of rivals) {
    if (write.date < certainDate) continue;
    if (!counts(write, records)) continue;
    allowed.push(write);
    const isReplaced =
      !write.erases && rivals.some(({ writer, date }) => writer === write.writer && date > write.date);
    if (!write.mayBeLost && !isReplaced) certainDate = write.date;
  }
  return certainDate === -Infinity ? [...allowed, undefined] : allowed;
}

/**
 * The records that hold after these writes. `shownAt` has a say only where the design leaves a choice, and only among
 * the writes that are allowed there.
 */
export function recordsOf(writes, shownAt) {
  const records = new Map();
  const places = new Set(writes.map(({ place }) => place));
  for (const node of ['root', ...RECORD_NODES]) {
    for (const place of places) {
      if (nodeOf(place) !== node) continue;
      const allowed = allowedAt(place, writes, records);
      const chosen = allowed.findIndex((write) => isSame(write, shownAt(place)));
      records.set(place, allowed[Math.max(chosen, 0)]);
    }
  }
  return records;
}

/**
 * Only a certificate says that a node is a group, and so which of a blocked moderator's entries there outlive the block.
 * A peer that shows nothing under such a certificate may not have met one, and its plain read of those entries is open.
 */
export function isUndecided(place, writes, records, view) {
  const isByBlocked = (write) => write.place === place && isTrue(records, `blocked/${write.writer}`);
  const namesGroup = ({ cert, value }) => value !== 'pointer' && CERTIFICATES[cert]?.group;
  return nodeOf(place) === 'team' && writes.some(isByBlocked) && ![...view.values()].some(namesGroup);
}

export function mayRead(user, place, records) {
  if (user === 'owner') return true;
  const [node, key] = place.split('/');
  if (!isTrue(records, `protected/${node === 'root' ? key : node}`)) return true;
  if (!READERS[user]) return false;
  const { isBlocked, end } = standing(records, READERS[user], user);
  return !isBlocked && end === Infinity;
}
