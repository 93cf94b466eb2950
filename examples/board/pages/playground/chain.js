// Shows the answer of `inspect`, link by link.
import { byId, element, fill } from '../shared/dom.js';
import { timeText } from '../shared/format.js';
import { toNames } from './cast.js';

const DELEGATION = { bound: 'by a link bound to this one', any: 'by any link', false: 'forbidden' };

const blocked = ({ keys, lists }) => [...keys, ...lists].join(', ');

function holders(certificants) {
  if (certificants === '*') return 'anyone';
  return certificants.group ? `the group "${certificants.group}"` : certificants.join(', ');
}

function linkItem(link, index) {
  const facts = [
    ['Issuer', link.issuer ?? 'not named'],
    ['Issued to', holders(link.certificants)],
    ['Writes', link.write && JSON.stringify(link.write)],
    ['Reads', link.read && JSON.stringify(link.read)],
    ['Starts', link.notBefore !== null && timeText(link.notBefore)],
    ['Ends', link.expiry === null ? 'never' : timeText(link.expiry)],
    ['Write blocks', blocked(link.block.write)],
    ['Read blocks', blocked(link.block.read)],
    ['Delegation', DELEGATION[link.delegate]],
    ['Id', link.id],
    ['Parent', link.parent],
  ];
  const rows = facts
    .filter(([, value]) => value)
    .flatMap(([term, value]) => [
      element('dt', {}, term),
      element('dd', { className: 'mono' }, toNames(value)),
    ]);
  return element('li', {}, element('h3', {}, `Link ${index + 1}`), element('dl', {}, ...rows));
}

const stockText = ({ understood, reasons }) =>
  understood ? 'Stock SEA understands this certificate.' : `Stock SEA lacks: ${reasons.join('; ')}.`;

/** `info` is missing when the certificate cannot be read. */
export function showChain(info) {
  fill(byId('links'), info?.links.map(linkItem) ?? []);
  fill(
    byId('warnings'),
    info?.warnings.map((text) => element('li', { className: 'notice' }, toNames(text))) ?? [],
  );
  byId('stock').textContent = info ? stockText(info.stock) : '';
}
