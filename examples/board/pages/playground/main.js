// Starts the playground, and judges the write again after every change.
import { byId, element } from '../shared/dom.js';
import { showChain } from './chain.js';
import { EXAMPLES } from './examples.js';
import { check, issue } from './requests.js';
import { showMistake, showVerdict } from './verdict.js';

const [builder, question, certificate] = ['build', 'try', 'certificate'].map(byId);

const read = (form) => Object.fromEntries(new FormData(form));

function write(form, values) {
  for (const field of form.querySelectorAll('input, select, textarea'))
    field.value = values[field.name] ?? '';
}

let latest = 0;

async function judge() {
  const turn = ++latest;
  const cert = certificate.value.trim();
  const [verdict, info] = await Promise.allSettled([check(read(question), cert), GunCertify.inspect(cert)]);
  if (turn !== latest) return;
  if (verdict.value) showVerdict(verdict.value);
  else showMistake(verdict.reason);
  showChain(info.value);
}

async function loadExample(example) {
  let cert;
  for (const link of example.links) cert = await issue(link, cert);
  certificate.value = cert;
  byId('build-error').textContent = '';
  write(builder, example.links.at(-1));
  write(question, example.write);
  await judge();
}

builder.onsubmit = async (event) => {
  event.preventDefault();
  byId('build-error').textContent = '';
  try {
    const parent = event.submitter?.name === 'delegate' ? certificate.value.trim() : undefined;
    certificate.value = await issue(read(builder), parent);
  } catch (error) {
    byId('build-error').textContent = error.message;
  }
  await judge();
};
question.oninput = certificate.oninput = judge;
byId('examples').append(
  ...EXAMPLES.map((example) =>
    element('button', { className: 'quiet', onclick: () => loadExample(example) }, example.title),
  ),
);

// A link can bring a certificate and a question.
const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
if (linked.cert) {
  certificate.value = linked.cert;
  write(question, linked);
  await judge();
} else {
  await loadExample(EXAMPLES[0]);
}
