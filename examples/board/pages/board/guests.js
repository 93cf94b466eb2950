// The people that this tab can certify: members for the owner, and devices for a member.
import { badge, byId, element, fill } from '../shared/dom.js';
import { actionButton, expiryText, hint, person, statusBadge } from './widgets.js';

function guestItem({ board, actions, me }, guest) {
  const grant = board.issuedBy(me).get(guest);
  const status = grant && board.statusOf(grant);
  const button = (text, action, className = 'quiet') =>
    actionButton(board, text, () => action(guest), {
      className,
      ariaLabel: `${text} ${board.nameOf(guest)}`,
    });
  const invite = () => actions.invite(guest, Number(byId('lifetime').value));
  const controls = grant
    ? [
        button('Renew', invite),
        board.hasBlocked(me, guest) ? button('Unblock', actions.unblock) : button('Block', actions.block),
        status !== 'revoked' && button('Revoke', actions.revoke),
      ]
    : [button('Invite', invite, '')];

  return element(
    'li',
    {},
    element(
      'div',
      { className: 'row' },
      ...person(board, guest),
      grant ? statusBadge(status) : badge('asking', 'plain'),
    ),
    element(
      'div',
      { className: 'row' },
      hint(grant ? expiryText(grant) : 'No certificate yet'),
      element('div', { className: 'row' }, ...controls),
    ),
  );
}

export function showGuests(tab) {
  const { board, me } = tab;
  byId('guests').hidden = !board.authors.includes(me);
  const isOwner = me === board.owner;
  byId('guests-title').textContent = isOwner ? 'Members' : 'Your devices';
  byId('link-label').textContent = isOwner ? 'Invite link' : 'Device link';

  // The link holds public keys alone. Whoever opens it makes their own pair, and asks.
  const link = new URL(
    `#${new URLSearchParams({ board: board.owner, ...(!isOwner && { host: me }) })}`,
    location,
  );
  byId('link').value = byId('open-link').href = link.href;

  const asking = [...board.requests].filter(([, host]) => host === me).map(([guest]) => guest);
  const guests = [...new Set([...board.issuedBy(me).keys(), ...asking])];
  guests.sort((a, b) => board.nameOf(a).localeCompare(board.nameOf(b)));
  fill(
    byId('guest-list'),
    guests.map((guest) => guestItem(tab, guest)),
  );
}
