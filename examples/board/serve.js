// Serves the board and the playground from the ready relay, with data that lasts as long as the process.
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { startRelay } = require('gun-certify/relay');

async function main() {
  const data = mkdtempSync(join(tmpdir(), 'gun-certify-board-'));
  process.on('exit', () => rmSync(data, { recursive: true, force: true, maxRetries: 3 }));

  const port = Number(process.env.PORT || 8765);
  const relay = await startRelay({ port, data, static: join(__dirname, 'pages'), log: () => {} });
  // GUN keeps timers running, so the process does not end by itself.
  const stop = () => relay.stop().then(() => process.exit());
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);

  const { origin } = new URL(relay.url);
  console.log(`Board:      ${origin}/\nPlayground: ${origin}/playground.html\nPress Ctrl+C to stop.`);
}

main().catch((error) => {
  console.error(
    error.code === 'EADDRINUSE' ? `Port ${error.port} is taken. Set PORT to another.` : error.message,
  );
  process.exit(1);
});
