/** The `revoke` command. It succeeds only once the relay has acknowledged the record. */
import { isCertificateId } from '../certificate/identify';
import { relayUrl } from '../peer/options';
import { CertifyError, quote } from '../support/errors';
import { readCertificate, readKeyPair } from './input';
import { describe } from './offline';
import { divertConsole, Misuse, print, printJson, refusedBy } from './output';

const PATIENCE_MS = 5000;

export interface RevokeFlags {
  key: string;
  relay: string;
  id?: string;
  json?: boolean;
}

export async function revokeCommand(file: string | undefined, flags: RevokeFlags): Promise<void> {
  if ((file === undefined) === (flags.id === undefined))
    throw new Misuse("Give the certificate's file, or its --id.");
  if (flags.id !== undefined && !isCertificateId(flags.id))
    throw new Misuse('Give --id as inspect prints it.');
  const address = relayUrl(flags.relay);
  if (!address) throw new Misuse('Give --relay as a URL, such as http://127.0.0.1:8765/gun.');
  const pair = await readKeyPair(flags.key);
  const cert = flags.id ?? (await readCertificate(file!));
  const id = flags.id ?? (await describe(cert).catch(refusedBy)).id;

  divertConsole();
  const { visitingPeer } = await import('../gun/node-peer.js');
  const { relayed } = await visitingPeer(address, pair, PATIENCE_MS).revoke(cert).catch(refusedBy);
  if (!relayed) {
    refusedBy(
      new CertifyError(
        'unavailable',
        `${quote(flags.relay)} did not confirm the revocation. Check that it is running.`,
      ),
    );
  }
  if (flags.json) printJson({ ok: true, id });
  else print([`Revoked ${id}.`]);
}
