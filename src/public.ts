/** The exports that are the same on every runtime. */

export { CertifyError, CODES, type Code } from './support/errors';
export type { Ack, PutOptions } from './gun-types';
export type { Limits } from './support/limits';
export type { Certify, CertifyCallback } from './api';
export type { CertificateInfo, LinkInfo } from './certificate/inspect';
export type {
  Authority,
  Block,
  Certificants,
  CertificateInput,
  CertifyOptions,
  Group,
  Pattern,
  Policy,
  PolicyRule,
  RawCertificate,
  Rules,
  Someone,
} from './certificate/types';
export type { KeyPair } from './crypto/signatures';
export type { AcceptEvent, ConfirmEvent, PutField, RejectEvent, WithdrawEvent } from './peer/events';
export type { Feed, FeedItem, FeedOptions, FeedSnapshot, FeedStatus, FeedValue } from './peer/feeds/types';
export type { Source } from './pipeline/origin';
export type {
  BlockOptions,
  Certificates,
  FindOptions,
  InviteOptions,
  LeaveOptions,
  ListOptions,
  Joined,
  ModeratorOptions,
  PairOptions,
  Receipt,
  Stats,
} from './peer/handle';
export type { Authorship } from './peer/records/authors';
export type { Listed } from './peer/records/discovery';
export type { Revocation } from './peer/records/rosters';
export { valueChecker, type FieldRule, type FieldType } from './policy/fields';
export type { CheckFieldRequest, CheckRequest, HeldField, Verdict } from './pipeline/check';
export type { Field, Value } from './pipeline/field';
export type { Stage } from './pipeline/verdict';
export type { PublicRule, PublicRuleInput, RuleInput, WriteRule } from './relay/rules/own-rule';
export type { Rate } from './relay/rules/rate-limit';
export type { OperatorOptions } from './relay/rules/options';
export type { PeerOptions } from './peer/options';
export type { InstanceOptions } from './instance-options';
