// A process that writes one batch to a store for each line of its input, and prints how it ended.
const { createInterface } = require('node:readline');

const [bundle, place] = process.argv.slice(2);

async function main() {
  const store = await require(bundle).openStore(JSON.parse(place));
  for await (const soul of createInterface({ input: process.stdin })) {
    const entries = Array.from({ length: 100 }, (_, at) => {
      return { soul, key: `k${at}`, state: 1, value: soul.padEnd(1000), isRecord: false };
    });
    let cause;
    const outcome = await store
      .update({ addresses: entries, decide: () => ({ entries, notes: { soul } }) })
      .then(
        () => 'stored',
        (error) => ((cause = error.cause?.message), error.code),
      );
    console.log(JSON.stringify({ outcome, cause, ...(await store.stats()) }));
  }
  await store.close();
}

main();
