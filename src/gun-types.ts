/** Extends GUN's own type declarations with what the plugin adds. */
/* eslint-disable @typescript-eslint/no-explicit-any -- merged interfaces must repeat GUN's type parameters exactly */
import type { GunOptions, GunSchema, GunSoul, GunValueSimple, IGunInstance, IGunInstanceRoot } from 'gun';
import type { IGunChain2TNode } from 'gun/types/utils';
import type { CertifyCallback } from './api';
import type {
  Authority,
  Certificants,
  CertificateInput,
  CertifyOptions,
  Policy,
  RawCertificate,
} from './certificate/types';
import type { KeyPair } from './crypto/signatures';
import type { InstanceOptions } from './instance-options';
import type { Certificates } from './peer/handle';
import type { Code } from './support/errors';

interface WithCertificate {
  /** A certificate string, a raw certificate, or a chain with the root first. */
  cert?: CertificateInput | undefined;
  /** Signs with this pair, in place of whoever is logged in. */
  pair?: KeyPair | undefined;
}

interface WithConfirm {
  /** `'relay'` makes the callback wait for a relay's answer, in place of the first one. */
  confirm?: 'relay' | undefined;
}

/** The options of `put` and `set`: a certificate in any of its three spellings, and which answer to wait for. */
export type PutOptions = CertificateInput | (WithCertificate & WithConfirm & { opt?: WithCertificate });

/**
 * Lets a property be read from the half of a union that lacks it. An optional property would too, but then
 * `'err' in ack` would stop narrowing, and code written for GUN's own types depends on that.
 */
type Lacking<Name extends string> = { [name in `${Name}${string}`]: never };

/** The answer to a put. Only a refusal has `err`, which ends with `code` in brackets: test it before use. */
export type Ack =
  ({ err: string; code?: Code } & Lacking<'ok'>) | ({ ok: { '': 1 }; code?: undefined } & Lacking<'err'>);

type AckCallback = ((ack: Ack) => void) | null;
type GuardedOptions = Exclude<GunOptions, string | string[]> & { certify?: InstanceOptions | boolean };

// These overloads are tried before GUN's own, so each keeps GUN's type parameters and result.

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
    put<V extends Partial<TNode> & Record<string, GunSchema>>(
      value: V,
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
    put<
      V extends
        | (TNode extends object ? Partial<TNode> : TNode)
        | GunSoul<TNode>
        | IGunChain<TNode, any, any, any>
        | IGunChain<NonNullable<TNode>, any, any, any>,
    >(
      value: V,
      callback?: AckCallback,
      options?: PutOptions,
    ): IGunChain<TNode, TChainParent, TGunInstance, TKey>;
    /** Adds an item under a certificate, and returns the item's chain. */
    set<
      V extends Partial<N> | GunSoul<N> | IGunChain<N, any, any, any>,
      K extends keyof TNode & string,
      N extends TNode[K] & Record<string, GunSchema>,
    >(
      value: V,
      callback?: AckCallback,
      options?: PutOptions,
    ): V extends GunSchema
      ? IGunChain<N, IGunChain<TNode, TChainParent, TGunInstance, TKey>, TGunInstance, K>
      : IGunChain<IGunChain2TNode<V>, IGunChain<TNode, TChainParent, TGunInstance, TKey>, TGunInstance, K>;
    /** Adds a plain value under a certificate, and returns its chain. */
    set<V extends TNode[keyof TNode] & GunValueSimple>(
      value: V,
      callback?: AckCallback,
      options?: PutOptions,
    ): IGunChain<V, IGunChain<TNode, TChainParent, TGunInstance, TKey>, TGunInstance, string>;
  }
}

declare module 'gun/types/sea/ISEA' {
  interface ISEA {
    /** Issues a certificate that lets `certificants` do what `policy` says in `authority`'s graph. */
    certify(
      certificants: Certificants,
      policy: Policy,
      authority: Authority,
      callback: CertifyCallback<RawCertificate> | null | undefined,
      options: CertifyOptions & { raw: true },
    ): Promise<RawCertificate>;
    certify(
      certificants: Certificants,
      policy: Policy,
      authority: Authority,
      callback?: CertifyCallback<string> | null,
      options?: CertifyOptions & { raw?: false },
    ): Promise<string>;
  }
}
