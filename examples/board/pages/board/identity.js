// Who this tab is. The browser keeps every key pair, and each tab remembers which one it uses.
import { byId, element } from '../shared/dom.js';

const PREFIX = 'board-person:';
const CHOSEN = 'board-chosen';

const load = (item) => JSON.parse(localStorage.getItem(item));

async function create(name) {
  const person = { name, pair: await SEA.pair() };
  localStorage.setItem(PREFIX + person.pair.pub, JSON.stringify(person));
  return person;
}

function ask() {
  const known = Object.keys(localStorage)
    .filter((item) => item.startsWith(PREFIX))
    .map(load);
  byId('welcome').hidden = false;
  return new Promise((resolve) => {
    const choice = (person) =>
      element('button', { className: 'quiet', onclick: () => resolve(person) }, `Return as ${person.name}`);
    byId('known').append(...known.map(choice));
    byId('new-person').onsubmit = (event) => {
      event.preventDefault();
      resolve(create(event.target.elements.person.value.trim()));
    };
  });
}

/** Resolves with `{ name, pair }`, and asks first if this tab has not chosen yet. */
export async function identify() {
  const person = load(PREFIX + sessionStorage.getItem(CHOSEN)) ?? (await ask());
  sessionStorage.setItem(CHOSEN, person.pair.pub);
  byId('welcome').hidden = true;
  return person;
}

export function switchPerson() {
  sessionStorage.removeItem(CHOSEN);
  location.reload();
}
