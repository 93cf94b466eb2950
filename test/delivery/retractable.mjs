// Guards a GUN module's instances as the plugin does, and shows each one's retractor. The tests bundle it.
import { Signatures } from '../../src/crypto/signatures';
import { guardInstance } from '../../src/gun/guard';
import { readOptions } from '../../src/peer/options';

export function showRetractors(Gun, provider, serve) {
  Gun.on('create', function (root) {
    if (root.opt.retractable)
      root.retractor = guardInstance(Gun, root, readOptions({}), new Signatures(provider), serve).retractor;
    this.to.next(root);
  });
}
