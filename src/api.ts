/** The public functions, made once for a runtime's cryptography and installed in its GUN. */
import { inspectCertificate, type CertificateInfo } from './certificate/inspect';
import { issue } from './certificate/issue';
import { withoutToken } from './certificate/token';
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
import { followCopies } from './gun/install/copies';
import { install, type Installation, type NodeParts } from './gun/install/install';
import { recognise } from './gun/install/recognise';
import { isUser, loggedIn } from './gun/internals';
import type { InstanceOptions } from './instance-options';
import type { Certificates } from './peer/handle';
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
  /** Describes a certificate, or the one in an invitation. It does not verify it. */
  inspect: (cert: CertificateInput) => Promise<CertificateInfo>;
  /** Guards every instance that this copy of GUN makes from now on. Throws if it cannot. */
  install: (Gun: unknown) => void;
  /** Guards an instance that exists already, of any copy of GUN, and returns its `certificates()`. Throws if it cannot. */
  guard: (gun: unknown, options?: InstanceOptions) => Certificates;
}

/** What an entry point knows of its runtime. */
export interface Runtime {
  /** The copy of GUN that the plugin must be able to guard. */
  loadGun: () => unknown;
  /** The copies that can be seen at this moment. */
  findCopies: () => unknown[];
  provider: () => CryptoProvider;
  parts?: NodeParts;
}

const SIXTH_ARGUMENT =
  'a sixth argument to certify has no effect. Pass the callback fourth, and options such as expiry fifth.';

export function start({ loadGun, findCopies, provider, parts }: Runtime): Api {
  // Loading GUN or SEA hides the copy that was in the window before.
  const earlier = findCopies();
  const Gun = recognise(loadGun());
  const signatures = new Signatures(provider());
  const { clock } = install(Gun, signatures, certify, parts);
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

  // One clock serves all copies of GUN, because one `certify` does.
  const installIn = (copy: unknown): Installation =>
    install(recognise(copy), signatures, certify, parts, clock);
  followCopies([Gun, ...earlier], findCopies, installIn, certify);
  return {
    certify: certify as Certify,
    check: (request) => checker.check(request),
    checkField: (request) => checker.checkField(request),
    inspect: async (cert) => inspectCertificate(withoutToken(cert), signatures),
    install: (copy) => void installIn(copy),
    guard(gun, options) {
      if (!Gun.is(gun)) refuse('malformed', 'Give guard() a GUN instance. For the module, use install(Gun).');
      const { root } = gun._;
      return installIn(root.$.constructor).guard(root, options);
    },
  };
}
