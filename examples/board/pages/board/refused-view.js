// Draws the texts that a relay has refused, above every screen: their board may be closed to their writer by now.
import { badge, byId, element, fill } from '../shared/dom.js';
import { dismiss, readLink, refusedTexts } from './board.js';
import { actionButton, buttons, readable, row } from './widgets.js';

const REASONS = {
  'not-certificant': 'You may not write on that board.',
  revoked: 'Your right to write was taken away.',
  blocked: 'You were blocked.',
  erased: 'The message or its board was deleted for good.',
};

function refusedItem(refused) {
  const { id, board, text, code } = refused;
  const draft = board === readLink().board && document.querySelector('#compose:not([hidden]) textarea');
  const discard = () => (dismiss(id), drawRefused());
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

export const drawRefused = () => fill(byId('refused'), refusedTexts().map(refusedItem));
