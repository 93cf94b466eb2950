import { setTimeout as sleep } from 'node:timers/promises';

/** Resolves with the first truthy result of `probe`. */
export async function until(probe, what = String(probe), patience = 15_000) {
  for (const deadline = Date.now() + patience; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for: ${what}`);
}

/** Resolves once the clock has passed `time`. */
export const past = (time) => until(() => Date.now() > time + 2);

/** Resolves with the error that `work` rejects with. */
export async function failure(work) {
  const result = await Promise.resolve(work).then(
    () => undefined,
    (error) => ({ error }),
  );
  if (!result) throw new Error('Expected a rejection.');
  return result.error;
}
