/** Extends GUN's own type declarations with what the plugin adds. */
/* eslint-disable @typescript-eslint/no-explicit-any -- merged interfaces must repeat GUN's type parameters exactly */
import type { GunOptions, GunSchema, GunSoul, IGunChain, IGunInstance, IGunInstanceRoot } from 'gun';
import type { CertifyCallback } from './api';
import type {
  Certificants,
  CertificateInput,
  CertifyOptions,
  Policy,
  RawCertificate,
} from './certificate/types';
import type { KeyPair } from './crypto/signatures';
import type { Certificates } from './gun/handle';
import type { InstanceOptions } from './public';
import type { Code } from './support/errors';

/** A certificate for `put` or `set`, in any of its three spellings. */
export type PutOptions = CertificateInput | { cert?: CertificateInput; opt?: { cert?: CertificateInput } };

/** The answer to a put. A refusal has `err`, which ends with `code` in brackets. */
export interface Ack {
  ok?: unknown;
  err?: string;
  code?: Code;
}

type AckCallback = ((ack: Ack) => void) | null;
type GuardedOptions = Exclude<GunOptions, string | string[]> & { certify?: InstanceOptions | boolean };
type Storable<T> = (T extends object ? Partial<T> : T) | GunSoul<any> | IGunChain<any>;

declare module 'gun/types/gun/IGun' {
  interface IGun {
    <TNode extends Record<string, GunSchema> = any>(options: GuardedOptions): IGunInstance<TNode>;
    new <TNode extends Record<string, GunSchema> = any>(options: GuardedOptions): IGunInstance<TNode>;
  }
}

declare module 'gun/types/gun/IGunInstanceRoot' {
  interface IGunInstanceRoot<
    TNode extends Record<string, GunSchema>,
    TGunInstance extends IGunInstanceRoot<TNode, any>,
  > {
    /** This instance's certificates: publishing, finding, revoking, blocking, read access and events. */
    certificates(): Certificates;
    /** Writes under a certificate. */
    put(
      value: Partial<TNode> & Record<string, GunSchema>,
      callback?: AckCallback,
      options?: PutOptions,
    ): TGunInstance;
  }
}

declare module 'gun/types/gun/IGunChain' {
  interface IGunChain<
    TNode extends GunSchema,
    TChainParent extends IGunChain<any, any, any, any> | IGunInstanceRoot<any, any> = any,
    TGunInstance extends IGunInstanceRoot<any, any> = any,
    TKey extends string = any,
  > {
    /** Writes under a certificate. */
    put(
      value: Storable<TNode>,
      callback?: AckCallback,
      options?: PutOptions,
    ): IGunChain<TNode, TChainParent, TGunInstance, TKey>;
    /** Adds an item under a certificate, and returns the item's chain. */
    set(
      value: Storable<TNode[keyof TNode]> | (0 extends 1 & TNode ? GunSchema : never),
      callback: AckCallback | undefined,
      options?: PutOptions,
    ): IGunChain<any, IGunChain<TNode, TChainParent, TGunInstance, TKey>, TGunInstance, string>;
  }
}

declare module 'gun/types/sea/ISEA' {
  interface ISEA {
    /** Issues a certificate that lets `certificants` do what `policy` says in `authority`'s graph. */
    certify(
      certificants: Certificants,
      policy: Policy,
      authority: KeyPair,
      callback: CertifyCallback<RawCertificate> | null | undefined,
      options: CertifyOptions & { raw: true },
    ): Promise<RawCertificate>;
    certify(
      certificants: Certificants,
      policy: Policy,
      authority: KeyPair,
      callback?: CertifyCallback<string> | null,
      options?: CertifyOptions & { raw?: false },
    ): Promise<string>;
  }
}
