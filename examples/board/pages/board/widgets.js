// The small pieces that several views use.
import { badge, element } from '../shared/dom.js';
import { shortKey, timeText, withNames } from '../shared/format.js';

const TONES = { owner: 'good', moderator: 'good', blocked: 'bad', removed: 'bad' };

export const hint = (...children) => element('span', { className: 'hint' }, ...children);

export const row = (...children) => element('div', { className: 'row' }, ...children);

export const buttons = (...children) => element('div', { className: 'row buttons' }, ...children);

export const time = (at) => element('time', { dateTime: new Date(at).toJSON() }, timeText(at));

export const roleBadge = (role) => badge(role, TONES[role] ?? 'plain');

/** An avatar, a name and the start of the key. */
export function person(board, key) {
  const name = board.nameOf(key);
  const avatar = element('span', { className: 'avatar', ariaHidden: 'true' }, [...name][0].toUpperCase());
  avatar.style.setProperty(
    '--hue',
    [...key].reduce((hue, char) => (hue * 31 + char.charCodeAt(0)) % 360, 0),
  );
  return [
    avatar,
    element('strong', { dir: 'auto' }, name),
    element('code', { className: 'hint', title: key }, shortKey(key)),
  ];
}

/** A refusal's text, with a name in place of each key. */
export const readable = (board, message) => withNames(message, (key) => `<${board.nameOf(key)}>`);

/** Runs an action once at a time, and shows its refusal in the section that holds `control`. */
async function attempt(board, control, action) {
  if (control.ariaBusy) return;
  const alert = control.closest('section').querySelector('[role=alert]');
  alert.textContent = '';
  control.ariaBusy = 'true';
  try {
    await action();
  } catch (error) {
    alert.textContent = readable(board, error.message);
  }
  control.ariaBusy = null;
}

/** `label` tells a screen reader which of several such buttons this is. */
export function actionButton(board, text, label, action) {
  const onclick = ({ target }) => attempt(board, target, action);
  return element('button', { type: 'button', className: 'quiet small', ariaLabel: label, onclick }, text);
}

export function onSubmit(board, form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(board, form, () => action(form.elements));
  };
}

export function onCopy(button, field) {
  button.onclick = async () => {
    field.select();
    await navigator.clipboard.writeText(field.value);
    button.textContent = 'Copied';
  };
  button.onblur = () => (button.textContent = 'Copy');
}
