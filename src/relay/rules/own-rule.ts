/** Runs the operator's own function on a write. Anything but `true` in time is a refusal. */
import { describeLinks, type CertificateInfo } from '../../certificate/inspect';
import type { Grant } from '../../certificate/types';
import type { Field } from '../../pipeline/field';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { orTimeout, type Awaitable } from '../../support/async';
import { CertifyError, refuse } from '../../support/errors';

/** A write whose signatures, certificate and policy have all been checked. */
export interface RuleInput {
  owner: string;
  writer: string;
  /** Such as `inbox/first`. */
  location: string;
  soul: string;
  key: string;
  /** The plain value. A pointer is `{ '#': soul }`; a nested put has one for each parent. */
  value: unknown;
  /** The writer's date, in milliseconds. */
  state: number;
  /** As `inspect` gives it, with verified issuers; `null` for the owner's own write. */
  certificate: CertificateInfo | null;
}

/** Return `true` to allow the write, and `false` or a reason to refuse it. */
export type WriteRule = (write: RuleInput) => Awaitable<boolean | string>;

/** An unsigned field that has passed SEA's own checks. */
export type PublicRuleInput = Field;

/** As `WriteRule`, for unsigned data. */
export type PublicRule = (field: PublicRuleInput) => Awaitable<boolean | string>;

const described = new WeakMap<Grant, CertificateInfo>();

function describe(grant: Grant): CertificateInfo {
  if (!described.has(grant)) described.set(grant, describeLinks(grant.links));
  return described.get(grant)!;
}

export function describeWrite({ soul, key }: Field, write: VerifiedWrite): RuleInput {
  const { owner, writer, location, value, state, grant } = write;
  return { owner, writer, location, soul, key, value, state, certificate: grant ? describe(grant) : null };
}

export async function runOwnRule<Input>(
  rule: (input: Input) => Awaitable<boolean | string>,
  timeout: number,
  input: Input,
): Promise<void> {
  let answer: unknown;
  try {
    answer = rule(input);
    if (typeof answer === 'object') answer = await orTimeout(answer, timeout);
  } catch (cause) {
    // What the rule threw is for the operator's log, not for the writer.
    throw Object.assign(new CertifyError('relay-policy', "The relay's own rule failed. Tell its operator."), {
      cause,
    });
  }
  if (answer === true) return;
  if (answer === undefined)
    refuse('relay-policy', "The relay's own rule gave no answer in time. Tell its operator.");
  refuse(
    'relay-policy',
    typeof answer === 'string' && answer ? answer : "The relay's own rule refused the write.",
  );
}
