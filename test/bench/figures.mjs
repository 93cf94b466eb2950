// Taking and printing the benchmarks' figures.
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** The median of each mode's runs. The modes take turns. */
export async function medians(modes, runs, measure) {
  const all = modes.map(() => []);
  for (let run = 0; run < runs; run++)
    for (const [n, mode] of modes.entries()) all[n].push(await measure(mode));
  return Object.fromEntries(modes.map((mode, n) => [mode, median(all[n])]));
}

export const whole = (number) => Math.round(number).toLocaleString('en');
export const times = (ratio) => `${ratio.toFixed(2)}×`;
