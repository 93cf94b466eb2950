/** Ids for `set` that sort by time. GUN's own do not within a millisecond, because their fraction varies in length. */
import type { Root } from '../internals';

/** Three digits in base 36 tell apart any two of today's dates that a JavaScript number can. */
const FRACTION_DIGITS = 3;

/** GUN makes its `uuid` anew for each instance, so only the source tells it from an application's. */
const GUNS_UUID = /\.state\(\)\.toString\(36\)\.replace\(.\..,\s*..\)\s*\+\s*String\.random\(/;

/** GUN adds this to `String`. */
const randomText = (length: number): string =>
  (String as unknown as { random(length: number): string }).random(length);

/** Gives an instance such ids, unless the application has its own `uuid`. `now` never gives one time twice. */
export function useSortedIds({ opt }: Root, now: () => number): void {
  if (opt.uuid !== undefined && !GUNS_UUID.test(String(opt.uuid))) return;
  opt.uuid = (length) => {
    const time = now();
    const fraction = Math.floor((time % 1) * 36 ** FRACTION_DIGITS).toString(36);
    return Math.floor(time).toString(36) + fraction.padStart(FRACTION_DIGITS, '0') + randomText(length || 12);
  };
}
