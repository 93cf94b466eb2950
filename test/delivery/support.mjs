// Helpers for the tests of delivery and clocks.
import { cpSync } from 'node:fs';
import { onDisk } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';

/** Puts with options, and resolves with the answer. */
export const put = (chain, value, options) => new Promise((resolve) => chain.put(value, resolve, options));

export const CONFIRM = { confirm: 'relay' };

/** A way to a relay that starts out cut. */
export async function cutWayTo(relay) {
  const proxy = await startProxy(relay);
  proxy.cut();
  return proxy;
}

/** The disk as a crash would leave it now. */
export function afterCrash({ file }) {
  const copy = onDisk();
  cpSync(file, copy.file, { recursive: true });
  return copy;
}
