// A worker that gives every entry of a database.
const { bundle, port, isDone } = require('node:worker_threads').workerData;
const { COLUMNS, Line, Rows } = require(bundle);

const MAX_LINES = 4;
const [lines, rows] = [new Map(), new Rows()];

async function entriesOf(database) {
  if (!lines.has(database)) lines.set(database, await new Line(database).open());
  if (lines.size > MAX_LINES) {
    const [[oldest, line]] = lines;
    line.cut(new Error('Closed.'));
    lines.delete(oldest);
  }
  const line = lines.get(database);
  const found = await line.query(`SELECT ${COLUMNS} FROM gun_certify_fields ORDER BY soul, key`);
  return (await rows.entriesIn(found, line)) ?? entriesOf(database);
}

port.on('message', async (database) => {
  port.postMessage(
    await entriesOf(database).then(
      (entries) => ({ entries }),
      (error) => ({ error }),
    ),
  );
  Atomics.store(isDone, 0, 1);
  Atomics.notify(isDone, 0);
});
