// Shows the answer of `inspect`, link by link.
import { byId, element, fill } from '../shared/dom.js';
import { timeText } from '../shared/format.js';
import { toNames } from './cast.js';

const DELEGATION = { bound: 'by a link bound to this one', any: 'by any link', false: 'forbidden' };

const blocked = ({ keys, lists }) => [...keys, ...lists].join(', ');

function linkItem(link, index) {
  const facts = [
    ['Issuer', link.issuer ?? 'not named'],
    ['Issued to', link.certificants === '*' ? 'anyone' : link.certificants.join(', ')],
    ['Writes', link.write && JSON.stringify(link.write)],
    ['Reads', link.read && JSON.stringify(link.read)],
    ['Starts', link.notBefore !== null && timeText(link.notBefore)],
    ['Ends', link.expiry === null ? 'never' : timeText(link.expiry)],
    ['Write blocks', blocked(link.block.write)],
    ['Read blocks', blocked(link.block.read)],
    ['Delegation', DELEGATION[link.delegate]],
    ['Id', link.id.slice(0, 16)],
    ['Parent', link.parent?.slice(0, 16)],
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
  byId('stock').textContent = info ? stockText(info.stock) : '';
}
