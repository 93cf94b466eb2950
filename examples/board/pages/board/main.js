// Starts the board: logs in, connects, follows an invitation, and redraws when something changes.
import { byId, fill } from '../shared/dom.js';
import { isKey } from '../shared/format.js';
import { AccessView } from './access-view.js';
import { createAccess } from './access.js';
import { Board } from './board.js';
import { keepPage, openShelf } from './device.js';
import { Feed } from './feed.js';
import { identify, switchPerson } from './identity.js';
import { MessagesView } from './messages-view.js';
import { SideView } from './side-view.js';
import { onSubmit, person, readable } from './widgets.js';

const address = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

function showProblem(text) {
  byId('problem').textContent = text;
}

/** Each person has a database of their own, so all that tabs know of each other has passed through the relay. */
function connect({ pub }) {
  const storage = { localStorage: false, file: `board-${pub}`, until: 50 };
  return Gun({ peers: [`${location.origin}/gun`], multicast: false, ...storage });
}

async function start() {
  byId('invited').hidden = !address('invite');
  const { name, pair } = await identify();
  const owner = address('board') ?? pair.pub;
  if (!isKey(owner)) throw new Error('The link is damaged. Copy all of it, or ask for a new one.');
  const home = `#board=${owner}`;
  // With the board in the address, it stays the same when the person changes.
  if (!address('board')) history.replaceState(null, '', home);
  const refusedTexts = await openShelf(`board-refused-${pair.pub}-${owner}`);

  const gun = connect(pair);
  await new Promise((resolve) => gun.user().auth(pair, resolve));

  let timer;
  const redraw = () => void (timer ??= setTimeout(draw, 16));
  const access = createAccess(gun, owner);
  const board = new Board(gun, owner, access, redraw);
  const feed = new Feed(gun, owner, access, refusedTexts, redraw);
  const views = {
    messages: [new MessagesView(board, access, feed), new SideView(board, access)],
    access: [new AccessView(board, access)],
  };

  function draw() {
    timer = undefined;
    if (!board.overview) return;
    const exists = board.title !== undefined;
    byId('loading').hidden = true;
    byId('board').hidden = !exists;
    byId('create').hidden = exists || owner !== board.me;
    byId('missing').hidden = exists || owner === board.me;
    byId('offline').hidden = gun.certificates().stats().connections > 0;
    byId('account').hidden = false;
    fill(byId('me'), person(board, board.me));
    if (!exists) return;

    document.title = `${name} · ${board.title}`;
    byId('title').textContent = board.title;
    byId('byline').textContent =
      `Owned by ${board.nameOf(owner)}. Anyone can read, and every peer checks who writes.`;
    const current = address('page') === 'access' ? 'access' : 'messages';
    for (const page of Object.keys(views)) {
      byId(`${page}-page`).hidden = page !== current;
      byId(`${page}-tab`).ariaCurrent = page === current ? 'page' : null;
    }
    for (const view of views[current]) view.draw();
  }

  byId('messages-tab').href = home;
  byId('access-tab').href = `${home}&page=access`;
  byId('switch').onclick = switchPerson;
  onSubmit(board, byId('new-board'), ({ heading }) => access.create(heading.value.trim()));
  addEventListener('hashchange', () =>
    address('board') !== owner || address('invite') ? location.reload() : draw(),
  );
  // Connections drop with no change in the data.
  setInterval(redraw, 1000);

  gun.user().get('name').put(name);
  if (!address('invite') || owner === board.me) return;
  await access.join(address('invite')).then(
    () => history.replaceState(null, '', home),
    ({ message }) => showProblem(`You could not join. ${readable(board, message)}`),
  );
}

// Offline, the copy that is there already stays.
keepPage().catch(() => {});
start().catch(({ message }) => {
  byId('loading').hidden = true;
  showProblem(`The board could not start. ${message}`);
});
