// Runs the vectors against an implementation. It imports nothing, so it runs in any JavaScript runtime.

/**
 * Certificates of a released file that a later format has given a meaning, each with the case that takes its place.
 * Format 2 had `v: 3` as its unknown version.
 */
const SUPERSEDED = { 'version-3': 'version-4 in vectors-3.json' };

/** Resolves with one `{ name, expected, actual }` for each certificate, question and write. A few also have `supersededBy`. */
export async function runVectors({ keys, certificates, questions, writes }, { inspect, check, checkField }) {
  const results = [];
  const verdictOf = ({ ok, code }) => (ok ? 'ok' : code);

  for (const [name, { text, ids }] of Object.entries(certificates)) {
    const actual = await inspect(text).then(
      ({ links }) => links.map(({ id }) => id),
      () => null,
    );
    results.push({ name: `ids of ${name}`, expected: ids, actual, supersededBy: SUPERSEDED[name] });
  }
  for (const { topic, cert, writer, path, at, verdict, ...more } of questions) {
    const question = {
      cert: certificates[cert]?.text,
      owner: keys.alice,
      writer: keys[writer],
      path,
      at,
      ...more,
    };
    const name = `${topic}: ${writer} at ${path} under ${cert}, at ${at}`;
    const actual = verdictOf(await check(question));
    results.push({ name, expected: verdict, actual, supersededBy: SUPERSEDED[cert] });
  }
  for (const { topic, title, verdict, ...field } of writes) {
    results.push({
      name: `${topic}: ${title}`,
      expected: verdict,
      actual: verdictOf(await checkField(field)),
    });
  }
  return results;
}

/** The results that differ from what was expected, apart from superseded ones. */
export function failures(results) {
  return results.filter(
    ({ expected, actual, supersededBy }) =>
      !supersededBy && JSON.stringify(expected) !== JSON.stringify(actual),
  );
}
