// What counts, and who may read it, worked out from the steps and their outcomes. It follows docs/withdrawing.md and
// docs/reads.md, and knows nothing of the source or of what any peer holds.
//
// A version is { soul, key, value, date, writer, cert, erases, isUncertain }. Souls and keys have names in place of public
// keys, as in `~alice/members` and `bob`. `cert` is 'group', 'cards', 'moderator', 'janitor', 'invitation', 'departure',
// or the person that it names.
import { ACCOUNT, AREAS, BLOCKED, BLOCKLIST, GROUP, isAtOrBelow } from './cast.mjs';

export const ownerOf = (soul) => soul.slice(1).split('/')[0];
export const locationOf = (soul, key) => [...soul.split('/').slice(1), key].join('/');
export const pointerOf = (value) => value?.['#'];

/** The nodes of records that the model names for itself. */
export const REVOKED = 'certificates/revoked';
export const PROTECTED = 'certificates/protected';

/** A pointer from a key to that key's own node. A set's item has its soul as its key. */
function isWay({ soul, key, value }) {
  const target = pointerOf(value);
  return target === `${soul}/${key}` || (target === key && key.startsWith(`${soul}/`));
}

const pathOf = ({ soul, key }) => (key.startsWith(`${soul}/`) ? key : `${soul}/${key}`);

/** Whether an erasure closes a version's place. The restrictions that an owner has made outlast their account. */
export function closes(erasure, version) {
  if (pathOf(erasure) === pathOf(version)) return !version.erases;
  if (erasure.key !== ACCOUNT) return isAtOrBelow(pathOf(version), pathOf(erasure));
  const outlasts = [BLOCKED, REVOKED, PROTECTED].some((list) => version.soul === `${erasure.soul}/${list}`);
  return isAtOrBelow(version.soul, erasure.soul) && !outlasts;
}

/** Whether a record takes a right away. */
export function restricts({ soul, value, erases }) {
  if (erases) return true;
  return soul === `~${ownerOf(soul)}/${GROUP}` ? value !== true : value === true;
}

export class Model {
  #nodes = new Map();

  constructor(versions) {
    this.erasures = versions.filter(({ erases }) => erases);
    for (const version of versions.filter((each) => !this.isClosed(each)).sort((a, b) => b.date - a.date)) {
      if (!this.#nodes.has(version.soul)) this.#nodes.set(version.soul, new Map());
      const node = this.#nodes.get(version.soul);
      node.set(version.key, [...(node.get(version.key) ?? []), version]);
    }
  }

  isClosed(version) {
    return this.erasures.some((erasure) => closes(erasure, version));
  }

  erasureAt(soul, key) {
    return this.versionsAt(soul, key).find(({ erases }) => erases);
  }

  /** Whoever has erased their account is logged out, and reads as a stranger. */
  readerOn({ person, presents }) {
    return this.erasureAt(`~${person}`, ACCOUNT) ? { presents: [] } : { person, presents };
  }

  keysOf(soul) {
    return [...(this.#nodes.get(soul)?.keys() ?? [])];
  }

  /** Newest first. */
  versionsAt(soul, key) {
    return this.#nodes.get(soul)?.get(key) ?? [];
  }

  /** The record in force. A moderator's restriction outlives their access, and their other entries do not. */
  record(owner, list, key) {
    const counts = (entry) =>
      entry.cert !== 'moderator' || restricts(entry) || !this.isListed(owner, BLOCKED, entry.writer);
    return this.versionsAt(`~${owner}/${list}`, key).find(counts);
  }

  /** An erased entry of a blocklist is a ban for good. */
  isListed(owner, list, key) {
    const { value, erases } = this.record(owner, list, key) ?? {};
    return value === true || (list === BLOCKLIST && erases === true);
  }

  /** The date from which a person's use of a certificate is void. */
  endOf(owner, person, cert) {
    if (person === owner) return Infinity;
    if (this.isListed(owner, BLOCKED, person)) return -Infinity;
    if (cert === 'moderator' || cert === 'janitor') return Infinity;
    // An erased group or blocklist blocks everyone, and an erased entry its key.
    const isErased = (list) =>
      this.erasureAt(`~${owner}`, list) ?? this.erasureAt(`~${owner}/${list}`, person);
    if (isErased(BLOCKLIST) || this.isListed(owner, BLOCKLIST, person)) return -Infinity;
    const revokedAt = this.record(owner, REVOKED, cert)?.date ?? Infinity;
    if (cert !== 'group' && cert !== 'cards') return revokedAt;
    if (isErased(GROUP)) return -Infinity;
    const entry = this.record(owner, GROUP, person);
    return Math.min(revokedAt, entry?.value === true ? Infinity : (entry?.date ?? -Infinity));
  }

  mayUse(owner, person, cert) {
    return this.endOf(owner, person, cert) === Infinity;
  }

  /** An erasure that the relay has taken stands, whatever becomes of its author. */
  counts({ soul, date, writer, cert, erases }) {
    return erases || date < this.endOf(ownerOf(soul), writer, cert);
  }

  /**
   * The versions that a place may show, with `undefined` for none. It is the newest that counts. The next one is allowed
   * too if that one may never have been stored, or if its own writer replaced it, since a relay does not keep it then.
   */
  allowedAt(soul, key) {
    return this.#allowedAmong(this.versionsAt(soul, key), []);
  }

  #allowedAmong([version, ...older], newer) {
    if (!version) return [undefined];
    const next = () => this.#allowedAmong(older, [...newer, version]);
    if (this.counts(version)) {
      const isReplaced = !isWay(version) && newer.some(({ writer }) => writer === version.writer);
      return version.isUncertain || isReplaced ? [version, ...next()] : [version];
    }
    if (!isWay(version)) return next();
    // The way to others' data outlasts its signer's access, unless it took the place of a value that counts.
    const behind = next();
    const isValue = (other) => other && other.value !== null && !isWay(other);
    if (version.isUncertain) return [version, ...behind];
    return behind.flatMap((other) => {
      if (!isValue(other)) return [version];
      return other === older[0] ? [other] : [other, version];
    });
  }

  isProtected(owner, location) {
    return this.keysOf(`~${owner}/${PROTECTED}`).some(
      (path) => this.isListed(owner, PROTECTED, path) && (path === '*' || isAtOrBelow(location, path)),
    );
  }

  /** Whether a person has any right to read in a graph. `certs` are those that they have presented there. */
  isReader(owner, person, certs) {
    return person === owner || certs.some((cert) => this.mayUse(owner, person, cert));
  }

  mayRead(person, certs, soul, key) {
    const [owner, location] = [ownerOf(soul), locationOf(soul, key)];
    if (person === owner || !this.isProtected(owner, location)) return true;
    const isCovered = AREAS.some((area) => isAtOrBelow(location, area) || isAtOrBelow(area, location));
    return isCovered && this.isReader(owner, person, certs);
  }
}
