/** Takes a write to its page. It finds its file again after any wait, because the file may have been split meanwhile. */
import { isRecord } from '../../support/json';
import type { Flusher } from './flush';
import { type Disk, type Done } from './internals';
import { nodeFor } from './tree';

const stateOf = (entry: unknown): number => (isRecord(entry) ? Number(entry['>']) : NaN);

export function replaceSave(disk: Disk, flusher: Flusher): void {
  const { radisk } = disk;
  let refusedMove: Done | undefined;

  function place(name: string, onPage: (file: string) => void, done: Done): void {
    const again = (): void => place(name, onPage, done);
    let file: string | undefined;
    let isWaiting = false;
    radisk.find(name, (found) => (isWaiting ? again() : (file = found)));
    isWaiting = true;
    if (!file || flusher.postpone(file, again)) return;
    if (radisk.disk[file]) onPage(file);
    else load(file, again, done);
  }

  function load(file: string, again: () => void, done: Done): void {
    radisk.parse(file, (error, read) => {
      if (error) return done(error);
      // A listed file that is lost starts afresh.
      radisk.disk[file] ??= read ?? disk.newPage(file);
      again();
    });
  }

  /** Radisk's callback for a move repeats a refused one for ever, and throws when it logs a lone surrogate. */
  function answerMove(done: Done, error: unknown, ok: unknown): void {
    refusedMove = error ? done : undefined;
    try {
      done(error, ok);
    } catch (thrown) {
      if (!(thrown instanceof URIError)) throw thrown;
    } finally {
      refusedMove = undefined;
    }
  }

  /** What a split left behind in a crash may be older than the entry in the right file. */
  function move(name: string, entry: unknown, done: Done): void {
    if (done === refusedMove) return;
    const answer: Done = (error, ok) => answerMove(done, error, ok);
    const add = (file: string): void => {
      const present = nodeFor((radisk.disk[file]!.$ ??= {}), name)[''];
      flusher.add(file, name, stateOf(present) > stateOf(entry) ? present : entry, answer);
    };
    place(name, add, answer);
  }

  radisk.save = (name, entry, given, ...rest) => {
    const done = given ?? (() => undefined);
    // Only a read that finds an entry in the wrong file makes the call this short.
    if (given && !rest.length) move(name, entry, done);
    else place(name, (file) => flusher.add(file, name, entry, done), done);
  };
}
