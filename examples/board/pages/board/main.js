// Starts the board: logs in, connects, and redraws the panels when something changes.
import { byId, fill } from '../shared/dom.js';
import { isKey } from '../shared/format.js';
import { showAccess } from './access.js';
import { createActions } from './actions.js';
import { Board } from './board.js';
import { showGuests } from './guests.js';
import { identify, switchPerson } from './identity.js';
import { showPosts } from './posts.js';
import { showRefusal } from './refusals.js';
import { onSubmit, person } from './widgets.js';

addEventListener('hashchange', () => location.reload());
const { name, pair } = await identify();
const me = pair.pub;

const link = new URLSearchParams(location.hash.slice(1));
const owner = [link.get('board'), me].find(isKey);
const host = [link.get('host'), owner].find(isKey);
// With the board in the address, it stays the same when the person changes.
if (owner === me) history.replaceState(null, '', `#board=${me}`);

// Tabs share one localStorage. Without it, all that they know of each other has passed through the relay.
const gun = Gun({ peers: [`${location.origin}/gun`], localStorage: false, multicast: false });
await new Promise((resolve) => gun.user().auth(pair, resolve));

let pending;
const redraw = () => (pending ??= setTimeout(draw));
const board = new Board(gun, owner, redraw);
const actions = createActions(gun, pair, board);
const tab = { board, actions, me, host };

function draw() {
  pending = undefined;
  const exists = board.title !== undefined;
  byId('board').hidden = !exists;
  byId('create').hidden = exists || owner !== me;
  byId('missing').hidden = exists || owner === me;
  byId('account').hidden = false;
  fill(byId('me'), person(board, me));
  if (!exists) return;

  document.title = `${name} · ${board.title}`;
  byId('title').textContent = board.title;
  byId('byline').textContent =
    `Owned by ${board.nameOf(owner)}. Anyone can read, and every peer checks who writes.`;
  showPosts(tab);
  showAccess(tab);
  showGuests(tab);
}

gun.certificates().on('reject', (event) => showRefusal(board, event));
byId('switch').onclick = switchPerson;
onSubmit(board, byId('new-board'), ({ heading }) => actions.create(heading.value.trim()));
onSubmit(board, byId('compose'), async ({ author, text }) => {
  const message = text.value;
  text.value = '';
  try {
    await actions.post(author.value, message);
  } catch (error) {
    text.value ||= message;
    throw error;
  }
});

// Certificates expire and connections drop with no change in the data.
setInterval(() => {
  byId('offline').hidden = gun.certificates().stats().connections > 0;
  redraw();
}, 1000);
redraw();
await actions.setName(name);
