/** Reads Radisk's files with the native parser. GUN's own loses its place when it pauses in a large file. */
import { storedName, type Disk, type Page, type Parsed } from './internals';
import type { Tree } from './tree';

export function replaceParse(disk: Disk): void {
  const { radisk, opt } = disk;
  const { parse } = radisk;
  const waitingFor = new Map<string, Parsed[]>();
  radisk.parse = (file, done) => {
    const cached = radisk.disk[file];
    if (!file || cached) return done(undefined, cached, { file });
    const waiting = waitingFor.get(file);
    if (waiting) return void waiting.push(done);
    waitingFor.set(file, [done]);
    opt.store!.get(storedName(file), (error, data) => {
      const text = data?.toString();
      let page: Page | undefined;
      try {
        page = text ? disk.newPage(file, JSON.parse(text) as Tree) : undefined;
      } catch {
        // Radisk knows its older format, and reports a damaged file.
      }
      const all = waitingFor.get(file) ?? [];
      waitingFor.delete(file);
      for (const each of all) {
        if (text && !page) parse(file, each);
        else each(error, page, { file, parsed: text?.length });
      }
    });
  };
}
