// The pipeline of a real instance, with its real record tables, for measurements that leave out the network.
import Gun from 'gun/gun';
import 'gun/sea';
import { bestProvider } from '../../src/crypto/node';
import { Signatures } from '../../src/crypto/signatures';
import { guardInstance } from '../../src/gun/guard';
import { readOptions } from '../../src/peer/options';

export function guarded() {
  const gun = Gun({ multicast: false, localStorage: false, certify: false });
  return { root: gun._, ...guardInstance(Gun, gun._, readOptions({}), new Signatures(bestProvider())) };
}
