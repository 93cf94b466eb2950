// Shows the screen that the address names, and the bar and notices around it.
import { byId, fill } from '../shared/dom.js';
import { account, gun, isOnline, keepPage, readLink, resume, signOut } from './board.js';
import { showBoard } from './board-view.js';
import { showBoards, showSignIn } from './home-view.js';
import { person, readable, startScreen } from './widgets.js';

function drawFrame() {
  const me = account();
  // The account was deleted on another device.
  if (me && !gun.user().is) return signOut();
  byId('offline').hidden = isOnline();
  byId('account').hidden = !me;
  if (me) fill(byId('me'), person(me.pair.pub, me.name));
}

async function showScreen(screen) {
  const { kind, board, invite, signin } = readLink();
  if (!kind && (board || invite))
    throw new Error('The link is damaged. Copy all of it, or ask for a new one.');
  if (!account() && (!board || signin)) return showSignIn(screen, Boolean(invite), route);
  if (!board && !invite) return showBoards(screen);
  const room = await (invite
    ? kind.rooms.join(gun, invite, { name: account().name })
    : kind.rooms.open(gun, board));
  if (screen.isCurrent()) showBoard(screen, kind, room);
}

async function route() {
  const screen = startScreen();
  fill(byId('refused'), []);
  await showScreen(screen).catch((error) => {
    if (!screen.isCurrent()) return;
    screen.show('problem');
    byId('problem-title').textContent = readLink().invite ? 'You could not join' : 'This board did not open';
    byId('problem-text').textContent = error.code === 'erased' ? 'This board was deleted.' : readable(error);
  });
  drawFrame();
}

// Offline, the copy that is there already stays.
keepPage().catch(() => {});
await resume().catch(signOut);
byId('sign-out').onclick = signOut;
addEventListener('hashchange', route);
// Another tab has signed in or out.
addEventListener('storage', ({ key }) => key !== 'refused' && location.reload());
// Connections drop with no change in the data.
setInterval(drawFrame, 500);
route();
