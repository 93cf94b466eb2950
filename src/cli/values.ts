/** Keys, lists and sizes as they are typed on a command line. */
import { isToken } from '../certificate/token';
import { isPublicKey } from '../crypto/signatures';
import { tryJson, unwrap } from './input';
import { Misuse } from './output';

/** A public key, also as GUN shows it in a soul: with `~` in front. Any other text stays as it is. */
export function key(given: string): string {
  const text = unwrap(given);
  return text.startsWith('~') && isPublicKey(text.slice(1)) ? text.slice(1) : text;
}

/** For an option that elsewhere repeats, and whose earlier value must not be dropped without a word. */
export function once(
  flag: string,
  read: (text: string) => string,
): (text: string, earlier?: string) => string {
  return (text, earlier) => {
    if (earlier !== undefined) throw new Misuse(`Give ${flag} once. Run the command again for the next.`);
    return read(text);
  };
}

/** Collects a repeated option. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Collects a repeated option whose values may also be separated by commas. */
export function keys(value: string, earlier: string[] = []): string[] {
  // The pieces of a key pair would pass for names of blocklists, and so be published in the certificate.
  if (/priv\W*:/.test(value))
    throw new Misuse('A key pair was given in place of a public key. Give its "pub" alone.');
  if (isToken(unwrap(value))) throw new Misuse('An invitation was given in place of a public key.');
  return [...earlier, ...value.split(',').map(key)];
}

/** A field's value. Text that is not JSON stands for itself. */
export function fieldValue(text: string): unknown {
  const parsed = tryJson(text);
  return parsed === undefined ? text : parsed;
}

const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];

/** Bytes, from a text such as `500`, `50MB` or `2 GiB`. */
export function size(text: string, name: string): number {
  const [, count, prefix = '', binary] = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?\s*$/i.exec(text) ?? [];
  if (count === undefined) throw new Misuse(`Give ${name} as a size, such as 50MB or 2GiB.`);
  return Math.floor(Number(count) * (binary ? 1024 : 1000) ** SIZE_PREFIXES.indexOf(prefix.toLowerCase()));
}

/** Bytes as `size` reads them, such as `1.5 MB`. */
export function sizeText(bytes: number): string {
  const power = Math.min(Math.floor((String(bytes).length - 1) / 3), SIZE_PREFIXES.length - 1);
  return power ? `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B` : `${bytes} B`;
}
