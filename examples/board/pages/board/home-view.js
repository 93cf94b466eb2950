// Draws the screens outside a board: signing in, and a person's boards.
import { badge, byId, element, fill } from '../shared/dom.js';
import { account, deleteAccount, gun, KINDS, linkTo, signIn, signUp } from './board.js';
import { ask, hint, onClick, onSubmit } from './widgets.js';

export function showSignIn(screen, isInvited, signedIn) {
  screen.show('sign-in');
  byId('invited').hidden = !isInvited;
  onSubmit(byId('credentials'), async ({ person, password }, button) => {
    await (button.value === 'up' ? signUp : signIn)(person.value.trim(), password.value);
    if (screen.isCurrent()) signedIn();
  });
}

function kindChoice({ id, about }, at) {
  const radio = element('input', { type: 'radio', name: 'kind', value: id, checked: at === 0 });
  return element(
    'label',
    { className: 'choice' },
    radio,
    element('span', {}, element('b', {}, id), ' ', hint(about)),
  );
}

function boardItem({ kind, key, value }) {
  const title = element('strong', { dir: 'auto' }, value.title || 'Untitled');
  return element(
    'li',
    {},
    element('a', { href: linkTo(kind, { board: key }) }, title, badge(kind.id, 'plain')),
  );
}

export function showBoards(screen) {
  screen.show('boards');
  const feeds = KINDS.map(({ rooms }) => rooms.mine(gun));
  screen.watch(feeds, () => {
    const boards = KINDS.flatMap((kind, at) => feeds[at].get().items.map((item) => ({ ...item, kind })));
    boards.sort((a, b) => (a.value.title ?? '').localeCompare(b.value.title ?? ''));
    const isLoading = feeds.some((feed) => feed.get().status === 'loading');
    byId('boards').dataset.empty = isLoading
      ? 'Loading…'
      : 'None yet. Start one, or open an invitation link.';
    fill(byId('boards'), boards.map(boardItem));
  });

  byId('kinds').append(...KINDS.map(kindChoice));
  onSubmit(byId('new-board'), async ({ heading, kind: chosen }) => {
    const kind = KINDS.find(({ id }) => id === chosen.value);
    const room = await kind.rooms.create(gun, { title: heading.value.trim(), name: account().name });
    if (screen.isCurrent()) location.assign(linkTo(kind, { board: room.id }));
  });
  onClick(byId('delete-account'), () =>
    ask(
      'Delete your account?',
      'The boards that you own go with it, for everyone, and so do your messages on the boards where you are a member. This cannot be undone.',
      { 'Delete for good': deleteAccount },
    ),
  );
}
