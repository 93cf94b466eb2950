/** Adds a write to its page. It finds its file again after any wait, because the file may have been split meanwhile. */
import { FIRST_FILE, type Disk, type Radisk } from './internals';
import { nodeFor } from './tree';

export function replaceSave(disk: Disk): void {
  const { radisk, opt } = disk;
  const { save } = radisk;

  function load(file: string, write: Parameters<Radisk['save']>): void {
    radisk.parse(file, (error, read) => {
      const page = read ?? (!error && file === FIRST_FILE ? disk.newPage(file) : undefined);
      // A file that is lost or unreadable is Radisk's to deal with.
      if (!page) return save(...write);
      radisk.disk[file] ??= page;
      radisk.save(...write);
    });
  }

  radisk.save = (...write) => {
    const [name, entry, done, tag] = write;
    if (!done || tag) return save(...write);
    let file: string | undefined;
    let isWaiting = false;
    radisk.find(name, (found) => (isWaiting ? radisk.save(...write) : (file = found)));
    isWaiting = true;
    if (!file) return;
    const page = radisk.disk[file];
    if (!page) return load(file, write);
    // The first write to a page starts its timer.
    if (!page.Q) return save(...write);
    const node = nodeFor((page.$ ??= {}), name);
    const kept = opt.compare ? opt.compare(node[''], entry, name, file) : entry;
    if (kept === undefined) return done(undefined, -1);
    node[''] = kept;
    page.Q.push(done);
  };
}
