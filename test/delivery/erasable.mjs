// Guards a GUN module's instances as the plugin does, and shows each one's eraser. The tests bundle it.
import { Signatures } from '../../src/crypto/signatures';
import { guardInstance } from '../../src/gun/guard';
import { readOptions } from '../../src/peer/options';

export function showErasers(Gun, provider, serve) {
  Gun.on('create', function (root) {
    if (root.opt.erasable)
      root.eraser = guardInstance(Gun, root, readOptions({}), new Signatures(provider), serve).eraser;
    this.to.next(root);
  });
}
