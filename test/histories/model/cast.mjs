// The people of every history, and what each owner's certificates allow.

export const PEOPLE = ['alice', 'bob', 'carol', 'dave'];
export const GROUP = 'members';
export const BLOCKLIST = 'banned';
/** The list that holds under all of an owner's certificates. */
export const BLOCKED = 'certificates/blocked';

/** Where others may write and read. `rooms` lies only on the way to its area. */
export const AREAS = ['wiki', 'rooms/main'];
/** A member may write and erase their own cards here, under a `path` rule whose one field is `text`. */
export const CARDS = 'wiki/cards';
/** The key at which the erasure of an account lies. */
export const ACCOUNT = 'auth';

/** The next person holds a certificate for the owner's group and blocklist, and one that erases in the areas. */
export const moderatorOf = (owner) => PEOPLE[(PEOPLE.indexOf(owner) + 1) % PEOPLE.length];
export const othersThan = (...people) => PEOPLE.filter((person) => !people.includes(person));

export const isAtOrBelow = (location, path) => location === path || location.startsWith(`${path}/`);
