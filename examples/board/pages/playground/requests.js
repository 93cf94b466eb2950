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

function certificantsOf(text) {
  const [, group] = /^\s*group:\s*(.*?)\s*$/.exec(text) ?? [];
  return group === undefined ? keysIn(text) : { group };
}

/** What is not JSON is taken as text, so `5` is a number and `"5"` and `five` are strings. */
function valueOf(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text || undefined;
  }
}

function groupsOf(text) {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    throw new Error('The groups are not valid JSON. Write them as {"members": ["@Bob"]}.');
  }
}

export async function issue({ issuer, certificants, policy, block = '', notBefore, expiry }, parent) {
  return GunCertify.certify(certificantsOf(certificants), policyOf(toKeys(policy)), pairs.get(issuer), null, {
    block: keysIn(block),
    notBefore: dateOf(notBefore),
    expiry: dateOf(expiry),
    parent,
  });
}

export async function check({ action, owner, writer, path, value, groups, at }, cert) {
  return GunCertify.check({
    action: action || undefined,
    cert: cert || undefined,
    owner: toKeys(owner),
    writer: toKeys(writer),
    path: toKeys(path),
    value: valueOf(value),
    groups: groupsOf(toKeys(groups)),
    at: dateOf(at),
  });
}
