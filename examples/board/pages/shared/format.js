// Keys and times, short enough to read.

const KEY = '[\\w-]{43}\\.[\\w-]{43}';

export const isKey = (text) => new RegExp(`^${KEY}$`).test(text);

export const shortKey = (pub) => `${pub.slice(0, 8)}…`;

/** Replaces each public key in a text with what `nameOf` calls it. */
export const withNames = (text, nameOf) => text.replace(new RegExp(KEY, 'g'), (pub) => nameOf(pub));

export const timeText = (time) =>
  new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
