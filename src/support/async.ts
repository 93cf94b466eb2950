/** Waiting that always ends. */

export type Awaitable<T> = T | Promise<T>;

/** Like `await`, but with no promise and no delay for a value that is already there. */
export function andThen<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** A promise and the function that fulfils it. */
export interface Signal<T = void> {
  readonly promise: Promise<T>;
  readonly fire: (value: T) => void;
}

export function signal<T = void>(): Signal<T> {
  let fire!: (value: T) => void;
  const promise = new Promise<T>((resolve) => (fire = resolve));
  return { promise, fire };
}

/** Settles as `work` does, or with `undefined` after `ms`. */
export async function orTimeout<T>(work: Awaitable<T>, ms: number): Promise<T | undefined> {
  const late = signal<undefined>();
  const timer = setTimeout(late.fire, ms);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
