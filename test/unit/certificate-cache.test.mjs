// What the cache of certificates takes on trust, and for whom.
import { expect } from 'chai';
import { keyPair, rawCertificate } from '../support/signing.mjs';
import { loadSource } from '../support/source.mjs';
import { failure } from '../support/wait.mjs';

const { source } = loadSource([
  'certificate/verify',
  'crypto/node',
  'crypto/signatures',
  'support/limits',
  'support/table-sizes',
]);
source.TABLE_SIZES.certificateBytes = 1;
const [alice, bob, carol, mallory] = Array.from({ length: 4 }, keyPair);

describe('the cache of certificates', () => {
  let certificates, checks;
  const chainOf = (links) => certificates.parse(JSON.stringify(links));
  const issue = (to, by, more) => rawCertificate({ c: to.pub, w: 'inbox', ...more }, by);
  beforeEach(() => {
    const signatures = new source.Signatures(source.bestProvider());
    const verify = signatures.verify.bind(signatures);
    checks = 0;
    signatures.verify = (...given) => (checks++, verify(...given));
    certificates = new source.Certificates(signatures, source.DEFAULT_LIMITS);
  });

  it("does not let a store's word serve a new write", async () => {
    const forged = chainOf(issue(mallory, mallory));
    await certificates.recall(forged, alice.pub);
    expect((await failure(certificates.verify(forged, alice.pub))).code).to.equal('wrong-authority');
  });

  it('finds out which of several certificants signed a stored link', async () => {
    const root = issue(bob, alice, { c: [bob.pub, carol.pub], d: 'any' });
    const { links } = await certificates.recall(chainOf([root, issue(mallory, carol)]), alice.pub);
    expect(links.map(({ issuer }) => issuer)).to.deep.equal([alice.pub, carol.pub]);
  });

  it('remembers a signature after its certificate has left, for its own issuer and body only', async () => {
    const [first, second] = [issue(bob, alice), issue(carol, alice)];
    for (const link of [first, second, first]) await certificates.verify(chainOf(link), alice.pub);
    expect(checks).to.equal(2);
    const changed = { ...first, m: { ...first.m, c: mallory.pub } };
    expect((await failure(certificates.verify(chainOf(changed), alice.pub))).code).to.equal(
      'wrong-authority',
    );
    expect((await failure(certificates.verify(chainOf(first), carol.pub))).code).to.equal('wrong-authority');
  });
});
