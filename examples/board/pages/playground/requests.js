// Turns what the forms hold into calls of `certify` and `check`.
import { pairs, toKeys } from './cast.js';

const dateOf = (text) => (text ? new Date(text) : undefined);
const keysIn = (text) =>
  toKeys(text)
    .split(/[\s,]+/)
    .filter(Boolean);

function policyOf(text) {
  if (!/^[[{"]/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(
      'The policy is not valid JSON. Write a path such as inbox, or rules such as {"*": "inbox"}.',
    );
  }
}

export async function issue({ issuer, certificants, policy, block = '', notBefore, expiry }, parent) {
  return GunCertify.certify(keysIn(certificants), policyOf(toKeys(policy)), pairs.get(issuer), null, {
    block: keysIn(block),
    notBefore: dateOf(notBefore),
    expiry: dateOf(expiry),
    parent,
  });
}

export function check({ owner, writer, path, at }, cert) {
  return GunCertify.check({
    cert: cert || undefined,
    owner: toKeys(owner),
    writer: toKeys(writer),
    path: toKeys(path),
    at: dateOf(at),
  });
}
