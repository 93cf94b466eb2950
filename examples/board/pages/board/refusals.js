// The latest `reject` events: this tab's own writes, and data from elsewhere that it would not take.
import { badge, byId, element } from '../shared/dom.js';
import { hint, readable } from './widgets.js';

const KEPT = 20;
const SOURCES = { local: 'refused in this tab', relay: 'refused by the relay' };

export function showRefusal(board, { code, message, stage, source }) {
  const list = byId('refusals');
  const where = [stage && `${stage} stage`, SOURCES[source] ?? 'incoming data'].filter(Boolean).join(', ');
  list.prepend(
    element(
      'li',
      {},
      element('div', { className: 'row' }, badge(code, 'bad'), hint(where)),
      element('p', {}, readable(board, message)),
    ),
  );
  list.children[KEPT]?.remove();
}
