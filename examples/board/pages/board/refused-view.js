// Draws the texts that a relay has refused, above their board, which may be closed to their writer by now.
import { badge, byId, element, fill } from '../shared/dom.js';
import { dismiss, gun, refusedTexts } from './board.js';
import { actionButton, buttons, readable, row } from './widgets.js';

const REASONS = {
  'not-certificant': 'You may not write on that board.',
  revoked: 'Your right to write was taken away.',
  blocked: 'You were blocked.',
  erased: 'The message or its board was deleted for good.',
};

function refusedItem(refused, draw) {
  const { id, text, code } = refused;
  const draft = document.querySelector('#compose:not([hidden]) textarea');
  const discard = () => (dismiss(id), draw());
  function takeBack() {
    draft.value = [draft.value, text].filter(Boolean).join('\n');
    draft.dispatchEvent(new Event('input'));
    draft.focus();
    discard();
  }
  const item = element(
    'li',
    { className: 'card refused' },
    row(badge('refused', 'bad'), element('strong', {}, REASONS[code] ?? readable(refused))),
    element('p', { className: 'text', dir: 'auto' }, text),
    buttons(
      draft
        ? actionButton('Take the text back', null, takeBack)
        : actionButton('Copy the text', null, () => navigator.clipboard.writeText(text)),
      actionButton('Discard', null, discard),
    ),
  );
  item.dataset.id = id;
  return item;
}

export function showRefused(screen, room) {
  let latest;
  async function draw() {
    const reading = (latest = refusedTexts(room));
    const items = (await reading).map((refused) => refusedItem(refused, draw));
    if (reading === latest && screen.isCurrent()) fill(byId('refused'), items);
  }
  const rejections = { subscribe: (listener) => gun.certificates().on('reject', listener) };
  screen.watch([room, rejections], draw);
}
