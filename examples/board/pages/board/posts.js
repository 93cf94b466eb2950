// The list of posts, and the choice of whose name to post under.
import { badge, byId, element, fill } from '../shared/dom.js';
import { timeText } from '../shared/format.js';
import { person } from './widgets.js';

function postItem(board, { author, writer, text, time }) {
  return element(
    'li',
    { className: 'card' },
    element(
      'div',
      { className: 'row' },
      ...person(board, author),
      writer !== author && badge(`signed by ${board.nameOf(writer).slice(0, 20)}`, 'plain'),
      element('time', { className: 'hint end' }, timeText(time)),
    ),
    element('p', { className: 'text' }, text),
  );
}

export function showPosts({ board, me }) {
  fill(
    byId('posts'),
    board.posts.map((post) => postItem(board, post)),
  );

  // The first choice is this tab's own place, which changes when it becomes someone's device.
  const own = board.grantOf(me)?.author ?? me;
  const select = byId('compose').elements.author;
  const chosen = select.selectedIndex > 0 ? select.value : own;
  const authors = [...new Set([own, ...board.authors])];
  fill(
    select,
    authors.map((pub) => element('option', { value: pub }, board.nameOf(pub))),
  );
  select.value = chosen;
}
