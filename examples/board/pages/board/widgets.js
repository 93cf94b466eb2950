// The small pieces that several views use.
import { badge, byId, element } from '../shared/dom.js';
import { shortKey, timeText, withNames } from '../shared/format.js';

const TONES = { owner: 'good', admin: 'good', blocked: 'bad', removed: 'bad' };

export const hint = (...children) => element('span', { className: 'hint' }, ...children);

export const row = (...children) => element('div', { className: 'row' }, ...children);

export const buttons = (...children) => element('div', { className: 'row buttons' }, ...children);

/** Today's times show the hour, and others the day. The tooltip has both. */
export function time(at) {
  const date = new Date(at);
  const isToday = date.toDateString() === new Date().toDateString();
  const text = date.toLocaleString([], isToday ? { timeStyle: 'short' } : { dateStyle: 'medium' });
  return element('time', { dateTime: date.toJSON(), title: timeText(at) }, text);
}

export const roleBadge = (role) => badge(role, TONES[role] ?? 'plain');

/** A refusal's text, with short keys. */
export const readable = ({ message }) => withNames(message, shortKey);

/** An avatar, a name and the start of the key. Names are self-chosen, so the key tells two Bobs apart. */
export function person(key, name) {
  const avatar = element('span', { className: 'avatar', ariaHidden: 'true' }, [...name][0].toUpperCase());
  const hue = [...key].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) % 360, 0);
  avatar.style.setProperty('--hue', hue);
  return [
    avatar,
    element('strong', { dir: 'auto' }, name),
    element('code', { className: 'hint', title: key }, shortKey(key)),
  ];
}

let current = [];

/** Ends the last screen's subscriptions. A screen is a fresh copy of a template, so it keeps nothing of the last. */
export function startScreen() {
  for (const end of current) end();
  const ends = (current = []);
  const screen = {
    isCurrent: () => ends === current,
    show: (name) => byId('screen').replaceChildren(byId(`${name}-screen`).content.cloneNode(true)),
    /** Calls `draw` now and after each change in one of the feeds or rooms. */
    watch(stores, draw) {
      let isReady = false;
      for (const store of stores) ends.push(store.subscribe(() => isReady && draw()));
      isReady = true;
      draw();
    },
  };
  document.title = 'Board · gun-certify';
  screen.show('loading');
  return screen;
}

/** Runs an action once at a time, and shows its refusal in the section that holds `control`. */
export async function attempt(control, action) {
  if (control.ariaBusy) return;
  const alert = control.closest('section').querySelector('[role=alert]');
  alert.textContent = '';
  control.ariaBusy = 'true';
  try {
    await action();
  } catch (error) {
    alert.textContent = readable(error);
  }
  control.ariaBusy = null;
}

export const onClick = (button, action) => void (button.onclick = () => attempt(button, action));

/** `label` tells a screen reader which of several such buttons this is. */
export function actionButton(text, label, action) {
  const button = element('button', { type: 'button', className: 'quiet small', ariaLabel: label }, text);
  onClick(button, action);
  return button;
}

export function onSubmit(form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, () => action(form.elements, event.submitter));
  };
}

export function onCopy(button, field) {
  onClick(button, async () => {
    field.select();
    await navigator.clipboard.writeText(field.value);
    button.textContent = 'Copied';
  });
  button.onblur = () => (button.textContent = 'Copy');
}

/** Asks in a dialog, and runs the action that is chosen. `choices` has an action, or `false`, for each button's text. */
export async function ask(question, explanation, choices) {
  const dialog = byId('question');
  const button = (text, className) =>
    element('button', { className, onclick: () => dialog.close(text) }, text);
  const offered = Object.keys(choices).filter((text) => choices[text]);
  byId('question-title').textContent = question;
  byId('question-text').textContent = explanation;
  byId('answers').replaceChildren(
    button('Cancel', 'quiet'),
    ...offered.map((text) => button(text, 'danger')),
  );
  dialog.returnValue = '';
  dialog.showModal();
  await new Promise((resolve) => (dialog.onclose = resolve));
  await choices[dialog.returnValue]?.();
}
