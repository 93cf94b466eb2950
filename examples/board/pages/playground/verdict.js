// Shows the answer of `check`, stage by stage.
import { badge, byId, element, fill } from '../shared/dom.js';
import { toNames } from './cast.js';

const TONES = { pass: 'good', fail: 'bad', skip: 'plain' };
const QUESTIONS = {
  envelope: 'Is the field well formed? Needs a real write.',
  signature: 'Did the writer sign it? Needs a real write.',
  certificate: 'Does every signature lead back to the owner?',
  certificant: 'Was it issued to this writer, or to a group of theirs?',
  time: 'Is every link valid at this time?',
  policy: 'Does every link cover this path, and take this value?',
  blocklist: 'Is the writer clear of its inline blocks?',
  revocation: 'Is it still in force? Needs a graph.',
  rules: "Do the relay's own rules agree? Needs a relay.",
};

function show(tone, heading, text, stages) {
  fill(byId('verdict'), [element('p', { className: tone }, element('strong', {}, heading), toNames(text))]);
  fill(
    byId('stages'),
    stages.map(({ stage, outcome }) =>
      element(
        'li',
        {},
        badge(outcome, TONES[outcome]),
        element('strong', {}, stage),
        element('span', { className: 'hint' }, QUESTIONS[stage]),
      ),
    ),
  );
}

export function showVerdict({ ok, code, message, stages }) {
  if (ok) show('good', 'Accepted', 'No stage refuses this write.', stages);
  else show('bad', `Refused: ${code}`, message, stages);
}

/** For a question that `check` cannot answer, such as one whose writer is not a key. */
export function showMistake({ message }) {
  show('plain', 'No verdict', message, []);
}
