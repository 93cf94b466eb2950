/** What the commands that dial a relay share. None of them succeeds on this process's word alone. */
import { publicKeyOf } from '../../certificate/issue';
import type { KeyPair } from '../../crypto/signatures';
import type { Certificates, ModeratorOptions, Receipt } from '../../peer/handle';
import { relayUrl } from '../../peer/options';
import { CertifyError, quote } from '../../support/errors';
import { readCertificate, readKeyPair } from '../input';
import { describe } from '../offline';
import { divertConsole, Misuse, refusedBy } from '../output';

const PATIENCE_MS = 5000;

export interface VisitFlags {
  relay: string;
  key?: string;
  owner?: string;
  cert?: string;
  json?: boolean;
}

type Work<Result> = (certificates: Certificates) => Promise<Result>;

/** One command's stay at a relay. It dials only once it is given work, so misuse is found before that. */
export class Visit {
  private constructor(
    private readonly url: string,
    private readonly pair: KeyPair | undefined,
    /** Whose graph the command is about. */
    readonly owner: string,
    readonly cert: string | undefined,
  ) {}

  static async plan(flags: VisitFlags): Promise<Visit> {
    const url = relayUrl(flags.relay);
    if (!url) throw new Misuse('Give --relay as a URL, such as http://127.0.0.1:8765/gun.');
    if (flags.cert !== undefined && flags.owner === undefined)
      throw new Misuse('Give --owner with --cert: the key whose graph it is for.');
    if (flags.key === undefined && flags.owner === undefined)
      throw new Misuse("Give the owner's public key as --owner, or their key pair as --key.");
    const pair = flags.key === undefined ? undefined : await readKeyPair(flags.key);
    const owner = publicKeyOf(flags.owner ?? pair, 'owner');
    const cert = flags.cert === undefined ? undefined : await readCertificate(flags.cert);
    if (cert !== undefined) await describe(cert).catch(refusedBy);
    return new Visit(url, pair, owner, cert);
  }

  /** The options that let a moderator write in the owner's graph. */
  authority(): ModeratorOptions {
    if (this.owner === this.pair?.pub) return {};
    if (!this.cert) throw new Misuse("Give --cert with --owner: your certificate for that owner's graph.");
    return { owner: this.owner, cert: this.cert };
  }

  /** Resolves once the relay has confirmed the record, which `what` names. */
  async write(what: string, work: Work<Receipt>): Promise<void> {
    const { relayed } = await work(await this.#dial()).catch(refusedBy);
    if (!relayed) this.#giveUp(`did not confirm the ${what}. Check that it is running.`);
  }

  /** Resolves only if the relay has answered every read, because silence would pass for an empty list. */
  async read<Result>(work: Work<Result>): Promise<Result> {
    const certificates = await this.#dial();
    const result = await work(certificates).catch(refusedBy);
    if (certificates.stats().unansweredNodes) this.#giveUp('did not answer. Check that it is running.');
    return result;
  }

  async #dial(): Promise<Certificates> {
    divertConsole();
    const { visitingPeer } = await import('../../gun/node-peer.js');
    return visitingPeer(this.url, this.pair, PATIENCE_MS);
  }

  #giveUp(why: string): never {
    refusedBy(new CertifyError('unavailable', `${quote(this.url)} ${why}`));
  }
}
