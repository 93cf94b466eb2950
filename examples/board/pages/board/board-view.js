// Draws a board's heading and the reader's standing, and starts its messages and its people.
import { badge, byId, fill } from '../shared/dom.js';
import { account, linkTo } from './board.js';
import { showMessages } from './messages-view.js';
import { showPeople } from './people-view.js';
import { showRefused } from './refused-view.js';
import { ask, onClick, onCopy, roleBadge } from './widgets.js';

const STANDINGS = {
  reader: 'You can read this board. An admin can let you write.',
  visitor: 'You are not a member. To join, ask for an invitation link.',
  removed: 'You are no longer a member of this board.',
  blocked: 'You are blocked on this board. Your messages are hidden until the block is lifted.',
  erased: 'This board was deleted.',
};

const NO_KEY =
  "You do not have this board's present key, so you cannot post. An admin who is online can give it to you.";

const goHome = () => location.assign('#');

function showTab(name) {
  byId('board').dataset.tab = name;
  for (const tab of ['messages', 'people']) byId(`${tab}-tab`).ariaPressed = tab === name;
}

export function showBoard(screen, kind, room) {
  screen.show('board');
  // This takes an invitation's token out of the address.
  history.replaceState(null, '', linkTo(kind, { board: room.id }));
  byId('sign-in').href = linkTo(kind, { board: room.id, signin: 1 });
  byId('sign-in').hidden = Boolean(account());
  byId('key').value = account()?.pair.pub ?? '';
  onCopy(byId('copy-key'), byId('key'));
  for (const tab of ['messages', 'people']) byId(`${tab}-tab`).onclick = () => showTab(tab);

  onClick(byId('leave'), () =>
    ask('Leave this board?', 'You will need a new invitation to come back.', {
      Leave: () => room.leave().then(goHome),
      'Leave and delete my messages': () => room.leave({ erase: true }).then(goHome),
    }),
  );
  onClick(byId('delete-board'), () =>
    ask('Delete this board?', 'All its messages go, for everyone. This cannot be undone.', {
      'Delete for good': () => room.erase().then(goHome),
    }),
  );

  showMessages(screen, room);
  showPeople(screen, kind, room);
  showRefused(screen, room);
  screen.watch([room], () => {
    const { status, role, isOwner, hasKey } = room.get();
    const standing = isOwner && status === 'member' ? 'owner' : status === 'member' ? role : status;
    const isClosed = status === 'erased' || (status !== 'member' && kind.id !== 'public');
    // This browser may have the title from someone who has signed out.
    const title = (!(isClosed && status === 'visitor') && room.get().title) || 'A board';
    byId('title').textContent = title;
    document.title = `${title} · gun-certify`;
    fill(byId('kind'), [badge(kind.id, 'plain'), new Text(kind.about)]);
    fill(byId('role'), status === 'erased' ? [] : [roleBadge(standing)]);
    const notice = status === 'member' && hasKey === false ? NO_KEY : STANDINGS[standing];
    byId('standing').hidden = !notice;
    byId('standing-text').textContent = notice ?? '';
    byId('own-key').hidden = !account() || standing !== 'visitor';
    byId('contents').hidden = byId('tabs').hidden = isClosed;
    byId('membership').hidden = status !== 'member';
    byId('leave').hidden = isOwner;
    byId('owning').hidden = byId('delete-board').hidden = !isOwner;
  });
}
