/** Gets at a server's events ahead of its listeners. One more listener could not keep the others from answering too. */
import type { Server } from 'node:http';

/** `take` returns whether it has dealt with the event. Returns the function that gives the events back. */
export function intercept<Rest extends unknown[]>(
  server: Server,
  name: string,
  take: (...rest: Rest) => boolean,
): () => void {
  let isActive = true;
  const emit = server.emit.bind(server) as (event: string, ...rest: unknown[]) => boolean;
  server.emit = (event: string, ...rest: unknown[]): boolean =>
    (isActive && event === name && take(...(rest as Rest))) || emit(event, ...rest);
  return () => (isActive = false);
}
