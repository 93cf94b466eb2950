// The small pieces that several panels use.
import { badge, element } from '../shared/dom.js';
import { shortKey, timeText, withNames } from '../shared/format.js';

export const hint = (text) => element('span', { className: 'hint' }, text);

/** An avatar, a name and the start of the key. */
export function person(board, pub) {
  const name = board.nameOf(pub);
  const avatar = element('span', { className: 'avatar', ariaHidden: 'true' }, [...name][0].toUpperCase());
  avatar.style.setProperty(
    '--hue',
    [...pub].reduce((hue, char) => (hue * 31 + char.charCodeAt(0)) % 360, 0),
  );
  return [
    avatar,
    element('strong', {}, name),
    element('code', { className: 'hint', title: pub }, shortKey(pub)),
  ];
}

export const statusBadge = (status) => badge(status, status === 'active' ? 'good' : 'bad');

export const expiryText = ({ expiry }) => (expiry === Infinity ? 'No expiry' : `Until ${timeText(expiry)}`);

/** A refusal's text, with a name in place of each key. */
export const readable = (board, message) => withNames(message, (pub) => `<${board.nameOf(pub)}>`);

/** Runs an action, and shows its refusal in the panel that holds `control`. */
async function attempt(board, control, action) {
  const alert = control.closest('section').querySelector('[role=alert]');
  alert.textContent = '';
  try {
    await action();
  } catch (error) {
    alert.textContent = readable(board, error.message);
  }
}

export function actionButton(board, text, action, properties) {
  return element(
    'button',
    { type: 'button', onclick: ({ target }) => attempt(board, target, action), ...properties },
    text,
  );
}

export function onSubmit(board, form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(board, form, () => action(form.elements));
  };
}
