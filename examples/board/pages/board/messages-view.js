// Draws the form for writing, the refused texts and the messages.
import { badge, byId, element, fill } from '../shared/dom.js';
import { MAX_LENGTH } from './access.js';
import { actionButton, buttons, hint, onSubmit, person, readable, roleBadge, row, time } from './widgets.js';

const PAGE = 50;
const MARKS = { waiting: 'warn', delivered: 'good', refused: 'bad' };
const REASONS = {
  'not-certificant': 'Only members can write here.',
  revoked: 'Your right to write here was taken away.',
  blocked: 'You are blocked on this board.',
  expired: "The members' certificate has expired. The owner can renew it.",
};

const markBadge = (mark) => element('span', { className: 'mark' }, badge(mark, MARKS[mark]));
const textOf = (text) => element('p', { className: 'text', dir: 'auto' }, text);

/** Enter sends, and Shift+Enter starts a line. A touch keyboard has no Shift+Enter, so there the button sends. */
function sendOnEnter(event) {
  if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
  if (matchMedia('(pointer: coarse)').matches) return;
  event.preventDefault();
  event.target.form.requestSubmit();
}

export class MessagesView {
  #board;
  #access;
  #feed;
  #draft = byId('compose').elements.text;
  #shown = PAGE;
  /** Each message's element by location. It is kept, so that what others write disturbs no edit or selection. */
  #items = new Map();
  #editing = new Set();

  constructor(board, access, feed) {
    this.#board = board;
    this.#access = access;
    this.#feed = feed;
    this.#draft.onkeydown = sendOnEnter;
    this.#draft.oninput = () => this.#count();
    onSubmit(board, byId('compose'), () => this.#post());
    byId('earlier').onclick = () => {
      this.#shown += PAGE;
      this.draw();
    };
  }

  draw() {
    const { messages, refused } = this.#feed;
    fill(
      byId('refused'),
      refused.map((refusal) => this.#refusedItem(refusal)),
    );
    byId('earlier').hidden = messages.length <= this.#shown;

    const shown = messages.filter(({ location }, at) => at < this.#shown || this.#editing.has(location));
    const items = new Map(shown.map((message) => [message.location, this.#currentItem(message)]));
    for (const [location, item] of this.#items) {
      if (items.has(location)) continue;
      item.remove();
      this.#editing.delete(location);
    }
    const list = byId('messages');
    [...items.values()].forEach((item, at) => {
      if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
    });
    this.#items = items;
  }

  async #post() {
    const draft = this.#draft;
    if (!draft.value.trim()) return;
    draft.readOnly = true;
    await this.#feed.write(draft.value.trim()).finally(() => (draft.readOnly = false));
    draft.value = '';
    this.#count();
  }

  /** The form only warns. The limit is the certificate's, so it holds for any other client too. */
  #count() {
    const { length } = [...this.#draft.value];
    const isLimited = this.#board.me !== this.#board.owner;
    const counter = byId('count');
    counter.textContent =
      length && isLimited ? `${length.toLocaleString()} / ${MAX_LENGTH.toLocaleString()}` : '';
    counter.classList.toggle('over', length > MAX_LENGTH);
  }

  #currentItem(message) {
    const item = this.#items.get(message.location) ?? element('li', { className: 'card message' });
    if (!this.#editing.has(message.location)) fill(item, this.#contents(message, item));
    return item;
  }

  #contents(message, item) {
    const { author, text, mark, id } = message;
    const board = this.#board;
    const role = board.roleOf(author);
    const remove = () => confirm('Delete this message?') && this.#feed.write(null, id);
    const isBlockable = board.canModerate && ['member', 'removed'].includes(role);
    return [
      row(...person(board, author), role !== 'member' && roleBadge(role)),
      textOf(text),
      row(
        hint(time(message.time)),
        mark && markBadge(mark),
        buttons(
          mark && actionButton(board, 'Edit', null, () => this.#edit(message, item)),
          mark && actionButton(board, 'Delete', null, remove),
          isBlockable &&
            actionButton(board, 'Block', `Block ${board.nameOf(author)}`, () => this.#access.block(author)),
        ),
      ),
    ];
  }

  #edit({ location, id, text }, item) {
    const close = () => {
      this.#editing.delete(location);
      this.draw();
      item.querySelector('button')?.focus();
    };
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
      buttons(
        actionButton(this.#board, 'Cancel', null, close),
        element('button', { className: 'small' }, 'Save'),
      ),
    );
    onSubmit(this.#board, form, async () => {
      const edited = field.value.trim();
      if (edited && edited !== text) await this.#feed.write(edited, id);
      close();
    });
    this.#editing.add(location);
    item.replaceChildren(item.firstChild, form);
    field.focus();
  }

  #refusedItem({ id, text, code, message, time: at }) {
    const board = this.#board;
    const takeBack = () => {
      this.#draft.value = [this.#draft.value, text].filter(Boolean).join('\n');
      this.#draft.focus();
      this.#count();
      return this.#feed.dismiss(id);
    };
    const isLong = code === 'outside-policy' && [...(text ?? '')].length > MAX_LENGTH;
    const reason = isLong
      ? `A message can have at most ${MAX_LENGTH.toLocaleString()} characters.`
      : REASONS[code];
    const item = element(
      'li',
      { className: 'card message refused' },
      row(markBadge('refused'), element('strong', {}, reason ?? 'This was not accepted.')),
      text === null ? hint('The message was not deleted.') : textOf(text),
      hint(readable(board, message)),
      row(
        hint(time(at)),
        buttons(
          text !== null && actionButton(board, 'Take the text back', null, takeBack),
          actionButton(board, 'Discard', null, () => this.#feed.dismiss(id)),
        ),
      ),
    );
    item.dataset.id = id;
    return item;
  }
}
