// What this tab's person may do, and how they ask for more.
import { byId, element, fill } from '../shared/dom.js';
import { actionButton, expiryText, hint, statusBadge } from './widgets.js';

const line = (...children) => element('p', {}, ...children);

function describeGrant(board, grant) {
  const { cert, holder, author } = grant;
  const role = author === holder ? 'You are a member.' : `You are a device of ${board.nameOf(author)}.`;
  const question = new URLSearchParams({
    cert,
    owner: board.owner,
    writer: holder,
    path: `posts/${author}/first`,
  });
  return [
    element('p', { className: 'row' }, role, statusBadge(board.statusOf(grant)), hint(expiryText(grant))),
    line('Your certificate covers ', element('code', {}, `posts/<${board.nameOf(author)}'s key>`), '.'),
    element(
      'a',
      { href: `playground.html#${question}`, target: '_blank', rel: 'noopener' },
      'Inspect it in the playground',
    ),
  ];
}

function describe({ board, actions, me, host }) {
  if (me === board.owner) return [line('You own this board, so you need no certificate.')];
  const grant = board.grantOf(me);
  if (grant) return describeGrant(board, grant);
  if (board.requests.get(me) === host) return [line(`Waiting for ${board.nameOf(host)} to answer.`)];
  const request = host === board.owner ? 'Ask to join' : `Ask to be a device of ${board.nameOf(host)}`;
  return [
    line('You can read, but you have no certificate to write.'),
    actionButton(board, request, () => actions.ask(host)),
  ];
}

export function showAccess(tab) {
  fill(byId('access'), describe(tab));
}
