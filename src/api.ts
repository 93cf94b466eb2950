/** The public functions, made once for a runtime's cryptography and installed in its GUN. */
import { inspectCertificate, type CertificateInfo } from './certificate/inspect';
import { issue } from './certificate/issue';
import type {
  Authority,
  Certificants,
  CertificateInput,
  CertifyOptions,
  Policy,
  RawCertificate,
} from './certificate/types';
import type { CryptoProvider } from './crypto/provider';
import { Signatures } from './crypto/signatures';
import { install, recognise, type NodeParts } from './gun/install';
import { isUser, loggedIn } from './gun/internals';
import { Checker, type CheckFieldRequest, type CheckRequest, type Verdict } from './pipeline/check';
import { asRefusal, refuse, warn, type CertifyError } from './support/errors';
import { isRecord } from './support/json';

/** Called with the certificate, or with `undefined` and the error. */
export type CertifyCallback<T> = (certificate: T | undefined, error?: CertifyError) => void;

/** Issues a certificate that lets `certificants` do what `policy` says in `authority`'s graph. */
export interface Certify {
  (
    certificants: Certificants,
    policy: Policy,
    authority: Authority,
    callback: CertifyCallback<RawCertificate> | null | undefined,
    options: CertifyOptions & { raw: true },
  ): Promise<RawCertificate>;
  (
    certificants: Certificants,
    policy: Policy,
    authority: Authority,
    callback?: CertifyCallback<string> | null,
    options?: CertifyOptions & { raw?: false },
  ): Promise<string>;
}

export interface Api {
  /** Issues a certificate. This is also `SEA.certify`. */
  certify: Certify;
  /** Judges a write that has not been made, with no GUN instance. */
  check: (request: CheckRequest) => Promise<Verdict>;
  /** Judges a signed field, with no GUN instance. */
  checkField: (request: CheckFieldRequest) => Promise<Verdict>;
  /** Describes a certificate. It does not verify it. */
  inspect: (cert: CertificateInput) => Promise<CertificateInfo>;
}

const SIXTH_ARGUMENT =
  'a sixth argument to certify has no effect. Pass the callback fourth, and options such as expiry fifth.';

export function start(module: unknown, provider: () => CryptoProvider, parts?: NodeParts): Api {
  const Gun = recognise(module);
  const signatures = new Signatures(provider());
  const clock = install(Gun, signatures, certify, parts);
  const checker = new Checker(signatures, () => clock.now());

  function certify(
    certificants: unknown,
    policy: unknown,
    authority: unknown,
    callback?: unknown,
    given?: unknown,
    ...surplus: unknown[]
  ): Promise<unknown> {
    // Stock SEA finds no options on a function, and never calls it.
    const options = typeof given === 'function' ? undefined : given;
    if (surplus.some((argument) => argument !== undefined)) warn(SIXTH_ARGUMENT);
    const issued = (async () => {
      if (callback && typeof callback !== 'function') {
        refuse('malformed', 'The fourth argument is a callback. Pass null there, and the options fifth.');
      }
      const pair = isUser(Gun, authority)
        ? (loggedIn(authority._.root) ?? refuse('not-logged-in', 'Log in before you issue a certificate.'))
        : authority;
      const request = { certificants, policy, authority: pair, options };
      const root = isUser(Gun, authority) ? authority._.root : undefined;
      const date = await clock.issueDate(isRecord(pair) && pair.pub, root);
      const { certificate, warnings } = await issue(request, signatures, date);
      if (warnings.length) warn(warnings.join('\n'));
      return certificate;
    })();
    // This also marks a rejection as handled, for callers who use only the callback.
    if (typeof callback === 'function') {
      const tell = callback as CertifyCallback<unknown>;
      issued.then(tell, (thrown: unknown) => tell(undefined, (Gun.SEA!.err = asRefusal(thrown))));
    }
    return issued;
  }

  return {
    certify: certify as Certify,
    check: (request) => checker.check(request),
    checkField: (request) => checker.checkField(request),
    inspect: (cert) => inspectCertificate(cert, signatures),
  };
}
