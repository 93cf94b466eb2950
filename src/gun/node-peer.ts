/** GUN assembled for the command line: a client with no storage, no multicast and no stats file. */
import Gun from 'gun/gun';
import { WebSocket } from 'ws';
import type { KeyPair } from '../crypto/signatures';
import '../index';
import type { Certificates } from '../peer/handle';

/** A client of one relay, which is logged in if it has a pair. */
export function visitingPeer(url: string, pair: KeyPair | undefined, patience: number): Certificates {
  const options = {
    multicast: false,
    localStorage: false,
    WebSocket,
    peers: [url],
    certify: { lookupTimeout: patience },
  };
  const gun = Gun(options);
  // SEA logs in only with an encryption pair, which signing does not use.
  if (pair) gun.user().auth({ epub: 'unused', epriv: 'unused', ...pair });
  return gun.certificates();
}
