/** Certificates as callers hand them in, and as the pipeline sees them. */
import type { KeyPair } from '../crypto/signatures';
import type { Format, Rule } from '../policy/compile';
import type { FieldRule } from '../policy/fields';

/** A pattern over a path or a key: an exact text, a prefix, or a range. */
export type Pattern = string | { '='?: string; '*'?: string; '>'?: string | number; '<'?: string | number };

/** A path with all below it, `'*'` for everything, or a pattern rule. */
export type PolicyRule =
  | string
  | {
      /** This one field. */
      '='?: string;
      /** Every location that starts with this text. */
      '*'?: string;
      /** A string starts a range of locations. A number admits only writes dated after it. */
      '>'?: string | number;
      /** A string ends a range of locations. A number admits only writes dated before it. */
      '<'?: string | number;
      /** A pattern for the path. */
      '#'?: Pattern;
      /** A pattern for the key. */
      '.'?: Pattern;
      /** The location must contain the certificant's key. */
      '+'?: '*';
      /** A path whose `*` segment stands for the certificant's key, such as `posts/*`. */
      '?'?: string;
      /**
       * Each place that fits, and all below it. A segment is a name, `*` for any one, `$writer` for the holder's key, or
       * `*@$writer` for an id, `@` and that key. It goes only with `fields`, `erase` and times. Makes the certificate format 3.
       */
      path?: string;
      /**
       * The values that each key takes, with `'*'` for all that are not named. Makes the certificate format 2.
       * Beside `path` it is closed: each place is a node with only the named keys.
       */
      fields?: Readonly<Record<string, FieldRule>>;
      /** The key must contain the value's SHA-256, so an entry cannot change. Makes the certificate format 2. */
      frozen?: boolean;
      /** The holder may also erase what the rule covers. With `'only'`, they may not write there. Makes the certificate format 3. */
      erase?: boolean | 'only';
    };

/** One rule, or a list that allows what any of its rules allows. */
export type Rules = PolicyRule | readonly PolicyRule[];

/** Rules for writing, or separate rules for reading and writing. */
export type Policy = Rules | { read?: Rules; write?: Rules };

/** A public key, or anything that has one. */
export type Someone = string | { pub: string };

/** Who signs a certificate: a key pair, or `gun.user()` once logged in. */
export type Authority = KeyPair | { is?: { pub: string }; leave(): unknown };

/** Each key that is `true` in the list at this path of the owner's graph. */
export interface Group {
  group: string;
}

/** Who receives a certificate; `'*'` is everyone. */
export type Certificants = Someone | readonly Someone[] | Group;

/** Keys to block inline, or the path, soul or link of a blocklist in the graph. */
export type Block = Someone | { '#': string } | readonly (Someone | { '#': string })[];

/** A certificate as an object. A bound one carries the links above it in `p`. */
export interface RawCertificate {
  m: Record<string, unknown>;
  s: string;
  p?: RawCertificate[];
}

/** A certificate string, a raw certificate, or a chain of either with the root first. */
export type CertificateInput = string | RawCertificate | readonly (string | RawCertificate)[];

/** The options of `certify`. Times are in milliseconds since 1970. */
export interface CertifyOptions {
  /** When the certificate ends. */
  expiry?: number | string | Date;
  /** When it starts. */
  notBefore?: number | string | Date;
  /** Who may not use it. A bare value blocks writing. */
  block?: Block | { read?: Block; write?: Block };
  /** Another name for `block`. */
  blacklist?: CertifyOptions['block'];
  /** Another name for `block`. */
  ban?: CertifyOptions['block'];
  /** Return an object, not a string. */
  raw?: boolean;
  /** The certificate whose rights this one hands on. */
  parent?: CertificateInput;
  /** `'any'` lets any certificate of the certificant's extend this one; `false` forbids delegation. */
  delegate?: 'any' | false;
}

export type Action = 'write' | 'read';

/** What one link says about one action. */
export interface Permission {
  /** The policy as it was issued. */
  policy: unknown;
  rules: Rule[];
  blockedKeys: ReadonlySet<string>;
  /** Blocklists in the graph: a path below the issuer, or a soul. */
  blocklists: ({ path: string } | { soul: string })[];
}

/** One signed link of a chain, parsed but not yet verified. */
export interface Link extends Record<Action, Permission> {
  /** The body with sorted keys, whose hash is the id. */
  canonical: string;
  /** The texts that the issuer may have signed. Node sorts keys, and browsers keep them as typed. */
  signedForms: string[];
  signature: string;
  certificants: ReadonlySet<string>;
  wildcard: boolean;
  format: Format;
  /** The group that it is issued to. It then has no certificants of its own. */
  group?: string;
  /** In an invitation: the group that its holder may add keys to. */
  invitesTo?: string;
  /** The invitation admits one key. */
  once?: true;
  /** In a departure: the soul of the group that its issuer leaves. */
  leaves?: string;
  expiry?: number;
  notBefore?: number;
  /** Stock certificates name neither their issuer nor their date. */
  issuer?: string;
  issuedAt?: number;
  delegate?: 'any' | false;
  /** In a bound link: what ties it to the link above. */
  binding?: string;
}

/** A certificate: one link or more, root first. */
export interface Chain {
  /** Its JSON, by which it is cached. */
  text: string;
  links: Link[];
}

export interface VerifiedLink extends Link {
  id: string;
  issuer: string;
}

/** A chain whose signatures lead from an owner to its last link. */
export interface Grant {
  owner: string;
  links: VerifiedLink[];
  /** The last link's id. */
  id: string;
  /** The JSON for an envelope's `+`, with keys in the order that was signed, so that stock peers agree. */
  wire: string;
}
