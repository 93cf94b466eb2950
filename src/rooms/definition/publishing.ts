/** Brings a room's published certificates and its protection into line with a plan. It can be cut short and repeated. */
import { certify, type KeyPair } from '../../index';
import type { Instance } from '../gun/instance';
import type { Plan } from './definition';
import { fingerprintOf, termsOfPlan } from './policies';

export async function publishRules(plan: Plan, { certificates }: Instance, pair: KeyPair): Promise<void> {
  const published = (await certificates.list(pair.pub)).filter(({ status }) => status === 'active');
  const wanted = termsOfPlan(plan);
  const missing = wanted.filter(
    ({ fingerprint }) => !published.some((each) => fingerprintOf(each) === fingerprint),
  );
  const outdated = published.filter(
    (each) => !wanted.some(({ fingerprint }) => fingerprintOf(each) === fingerprint),
  );

  const isNewlyPrivate = missing.some(({ policy }) => policy.read);
  if (isNewlyPrivate) await certificates.protect('*', { pair });
  await Promise.all(
    missing.map(async ({ group, policy, options }) =>
      certificates.publish(await certify({ group }, policy, pair, null, { ...options, raw: false }), {
        pair,
      }),
    ),
  );
  if (plan.privacy === 'public' && outdated.some(({ read }) => read))
    await certificates.unprotect('*', { pair });
  // Last, so that a member's unsent write finds the certificate that replaces its own.
  await Promise.all(outdated.map(({ cert }) => certificates.revoke(cert, { pair })));
}
