// Who this tab is. The browser keeps every key pair, and each tab remembers which one it uses.
import { byId, element } from '../shared/dom.js';
import { openShelf } from './device.js';

const CHOSEN = 'board-chosen';

function ask(people, known) {
  async function create(name) {
    const person = { name, pair: await SEA.pair() };
    await people.set(person.pair.pub, person);
    return person;
  }

  byId('welcome').hidden = false;
  byId('loading').hidden = true;
  return new Promise((resolve) => {
    const choice = (person) =>
      element('button', { className: 'quiet', onclick: () => resolve(person) }, `Return as ${person.name}`);
    byId('known').append(...known.map(choice));
    byId('new-person').onsubmit = (event) => {
      event.preventDefault();
      event.submitter.disabled = true;
      resolve(create(event.target.elements.person.value.trim()));
    };
  });
}

/** Resolves with `{ name, pair }`, and asks first if this tab has not chosen yet. */
export async function identify() {
  const people = await openShelf('board-people');
  const known = await people.all();
  const chosen = known.find(({ pair }) => pair.pub === sessionStorage.getItem(CHOSEN));
  const person = chosen ?? (await ask(people, known));
  sessionStorage.setItem(CHOSEN, person.pair.pub);
  byId('welcome').hidden = true;
  byId('loading').hidden = false;
  return person;
}

export function switchPerson() {
  sessionStorage.removeItem(CHOSEN);
  location.reload();
}
