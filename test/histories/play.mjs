// Plays one history on real clients, and checks it.
import { cleanUp } from '../support/cleanup.mjs';
import { keptValues, leaks, wrongAnswers, wrongAuthors, wrongJoins, wrongLists } from './checks.mjs';
import { ENDINGS } from './endings.mjs';
import { agree, STEPS } from './steps.mjs';
import { loadProduct } from './world/product.mjs';
import { Broken, World } from './world/world.mjs';

function insist(kind, lines) {
  if (lines.length) throw new Broken(kind, lines);
}

async function playSteps(world, steps, trace) {
  const run = (step) => {
    trace('step', step);
    return (STEPS[step.kind] ?? ENDINGS[step.kind]).run(world, { ...step, tab: world.tab(step.tab) });
  };
  await world.start();
  for (const [owner, people] of Object.entries(world.setting.members))
    for (const person of people) await run({ kind: 'add', tab: owner, owner, person });
  // A tab that had asked for its membership before this could rightly refuse a first put, until it heard the news.
  await Promise.all(world.tabs.map((tab) => world.follow(tab)));
  await run({ kind: 'settle' });
  for (const step of steps) await run(step);
  await run({ kind: 'settle' });

  await Promise.all(
    world.setting.newcomers.map(async (device) => world.follow(...(await world.open(device)))),
  );
  await agree(world, 'new readers differ');
  await world.until('lists differ', () => wrongLists(world));
  await world.until('erased values kept', () => keptValues(world));
  insist('wrong joins', wrongJoins(world));
  insist('wrong authors', await wrongAuthors(world, world.tab('newcomer')));
  insist('wrong answers', wrongAnswers(world));
  insist('leaks', leaks(world));
  insist('uncaught errors', world.uncaught);
}

/** Resolves with the number of puts and records by their outcome, and with a `failure` if there was one. */
export async function play({ setting, steps }, { folder, patience, isTraced }) {
  // A failure may depend on timing, so its own trace is kept.
  const events = [];
  const trace = (way, data) => events.push([Date.now(), way, data]);
  const world = new World(loadProduct(folder, setting), setting, { patience, trace });
  const noteFault = (error) => world.uncaught.push(String(error?.stack ?? error));
  process.on('uncaughtException', noteFault);
  const failure = await playSteps(world, steps, trace).catch((error) => ({
    kind: error.kind ?? 'error',
    message: [error.kind ? error.message : error.stack, ...world.uncaught.slice(0, 1)].join('\n'),
  }));
  const lines = (failure || isTraced ? events : []).map(
    ([at, way, data]) => `${at % 1_000_000} ${way} ${world.named(JSON.stringify(data))}`,
  );
  const outcomes = { stored: 0, gone: 0, uncertain: 0 };
  for (const deed of world.deeds.all) outcomes[world.deeds.outcomeOf(deed)]++;
  await cleanUp();
  process.off('uncaughtException', noteFault);
  return { failure, outcomes, trace: lines.join('\n') };
}
