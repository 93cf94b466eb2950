/** The other tabs that use one storage, reached by a broadcast channel. A lock shows whether one is still open. */
import type { Tabs } from '../../peer/host';
import { newId } from '../../peer/wire/message';

/** Absent in browsers from before 2022. On a server, an open channel would keep the process alive. */
export function pageLocks(): LockManager | undefined {
  return 'document' in globalThis ? globalThis.navigator?.locks : undefined;
}

export function tabsOf(storageName: string): Tabs | undefined {
  const locks = pageLocks();
  if (!locks) return undefined;
  const channel = new BroadcastChannel(`gun-certify:${storageName}`);
  const claimed = new Map<string, Promise<boolean>>();
  const claim = (tab: string): Promise<boolean> => {
    const claiming =
      claimed.get(tab) ??
      new Promise<boolean>((done) => {
        // The browser lets go of the lock when this tab closes.
        const hold = (lock: Lock | null): unknown => {
          if (!lock) claimed.delete(tab);
          done(lock !== null);
          return lock && new Promise(() => {});
        };
        locks.request(`${channel.name}:${tab}`, { ifAvailable: true }, hold).catch(() => done(true));
      });
    claimed.set(tab, claiming);
    return claiming;
  };
  const id = newId();
  void claim(id);
  return {
    id,
    claim,
    tell: (news) => channel.postMessage(news),
    listen: (listener) => channel.addEventListener('message', ({ data }) => listener(data)),
  };
}
