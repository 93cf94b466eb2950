// Draws a board's messages, oldest first, and the form for writing.
import { badge, byId, element, fill } from '../shared/dom.js';
import { MAX_LENGTH } from './board.js';
import { nameIn } from './people-view.js';
import { Scroller } from './scroller.js';
import { actionButton, ask, buttons, hint, onSubmit, person, row, time } from './widgets.js';

const PAGE = 50;

const whyClosed = ({ code }) =>
  code === 'no-key'
    ? 'This message opens once an admin has given you its key.'
    : "This message is damaged, or breaks the board's rules.";

const lengthOf = (text) => [...text].length;

/** Enter sends, and Shift+Enter starts a line. A touch keyboard has no Shift+Enter, so there the button sends. */
function sendOnEnter(event) {
  if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
  if (matchMedia('(pointer: coarse)').matches) return;
  event.preventDefault();
  event.target.form.requestSubmit();
}

/** The limit is the room's, so it holds for any other client too. The page only words the refusal. */
const explainLength = (text) => (error) => {
  if (lengthOf(text) <= MAX_LENGTH) throw error;
  throw new Error(`A message can have at most ${MAX_LENGTH.toLocaleString()} characters.`);
};

function showComposer(messages, posted) {
  const [draft, counter] = [byId('compose').elements.text, byId('count')];
  draft.onkeydown = sendOnEnter;
  draft.oninput = () => {
    const length = lengthOf(draft.value);
    counter.textContent =
      length > MAX_LENGTH / 2 ? `${length.toLocaleString()} / ${MAX_LENGTH.toLocaleString()}` : '';
    counter.classList.toggle('over', length > MAX_LENGTH);
  };
  onSubmit(byId('compose'), async () => {
    const text = draft.value.trim();
    if (!text) return;
    draft.readOnly = true;
    await messages
      .add({ text })
      .catch(explainLength(text))
      .finally(() => (draft.readOnly = false));
    draft.value = counter.textContent = '';
    posted();
  });
}

function editForm(text, save, close) {
  const field = element('textarea', {
    ariaLabel: 'Edited text',
    value: text,
    rows: 3,
    required: true,
    onkeydown: sendOnEnter,
  });
  const form = element(
    'form',
    { onkeydown: ({ key }) => key === 'Escape' && close() },
    field,
    buttons(actionButton('Cancel', null, close), element('button', { className: 'small' }, 'Save')),
  );
  onSubmit(form, async () => {
    const edited = field.value.trim();
    if (edited && edited !== text) await save({ text: edited }).catch(explainLength(edited));
    close();
  });
  return form;
}

export function showMessages(screen, room) {
  const messages = room.list('messages');
  const feed = messages.feed({ last: PAGE });
  const people = [room.formerMembers, room.members];
  const list = byId('messages');
  const scroller = new Scroller(byId('history'), list, feed, PAGE);
  /** Each message's element by id. It is kept, so that what others write disturbs no edit or selection. */
  let elements = new Map();
  /** What each element was last drawn from. */
  const drawn = new WeakMap();

  function edit({ key, value }, item) {
    function close() {
      item.lastChild.remove();
      drawn.delete(item);
      draw();
      item.querySelector('button')?.focus();
    }
    item.lastChild.replaceWith(editForm(value.text, (part) => messages.update(key, part), close));
    item.querySelector('.buttons').remove();
    item.querySelector('textarea').focus();
  }

  function contents(message, name, item) {
    const { key, value, writer, state, isPending, error } = message;
    const can = (action) => room.can(action, 'messages', key);
    const remove = () =>
      ask(
        'Delete this message?',
        `${can('delete') ? 'Deleting hides it from everyone. ' : ''}Deleting for good takes its text out of storage, on the relay and on each device that hears of it.`,
        {
          Delete: can('delete') && (() => messages.delete(key)),
          'Delete for good': can('erase') && (() => messages.erase(key)),
        },
      );
    return [
      row(
        ...person(writer, name),
        isPending ? badge('waiting', 'warn') : hint(time(state)),
        buttons(
          can('update') && !error && actionButton('Edit', null, () => edit(message, item)),
          (can('delete') || can('erase')) && actionButton('Delete…', null, remove),
        ),
      ),
      element('p', { className: 'text', dir: 'auto' }, error ? hint(whyClosed(error)) : value.text),
    ];
  }

  function drawItems(items) {
    const entries = new Map(people.flatMap((each) => each.get().items.map((entry) => [entry.key, entry])));
    const next = new Map();
    for (const message of items) {
      const item = elements.get(message.key) ?? element('li', { className: 'message' });
      const name = nameIn(entries.get(message.writer));
      const sources = [message, name, room.get()];
      next.set(message.key, item);
      if (item.querySelector('form') || drawn.get(item)?.every((source, at) => source === sources[at]))
        continue;
      drawn.set(item, sources);
      fill(item, contents(message, name, item));
    }
    for (const [key, item] of elements) if (!next.has(key)) item.remove();
    [...next.values()].forEach((item, at) => {
      if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
    });
    elements = next;
  }

  function draw() {
    const { status, hasMore, error } = feed.get();
    scroller.redraw((items) => {
      byId('compose').hidden = !room.can('add', 'messages');
      byId('earlier').hidden = !hasMore;
      list.dataset.empty = error?.message ?? (status === 'loading' ? 'Loading…' : 'No messages yet.');
      drawItems(items);
    });
  }

  showComposer(messages, () => scroller.toEnd());
  screen.watch([feed, room, ...people], draw);
}
