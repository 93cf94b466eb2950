/** Reads Radisk's files with the native parser. GUN's own loses its place when it pauses in a large file. */
import type { FileIndex } from './file-index';
import { getFile, type Disk, type Page, type Parsed } from './internals';
import type { Tree } from './tree';

export function replaceParse(disk: Disk, index: FileIndex): void {
  const { radisk } = disk;
  const { parse } = radisk;
  const waitingFor = new Map<string, Parsed[]>();
  radisk.parse = (file, done) => {
    const cached = radisk.disk[file];
    if (!file || cached) return done(undefined, cached, { file });
    const waiting = waitingFor.get(file);
    if (waiting) return void waiting.push(done);
    waitingFor.set(file, [done]);
    getFile(disk, index.storedName(file), (error, text) => {
      let page: Page | undefined;
      try {
        page = text ? disk.newPage(file, JSON.parse(text) as Tree) : undefined;
      } catch {
        // Radisk knows its older format, and reports a damaged file.
      }
      const all = waitingFor.get(file) ?? [];
      waitingFor.delete(file);
      for (const each of all) {
        if (!text || page) each(error, page, { file, parsed: text?.length });
        else if (index.isHashed(file)) each('JSON error!');
        else parse(file, each);
      }
    });
  };
}
