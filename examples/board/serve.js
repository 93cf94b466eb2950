// Serves the board and the playground from the ready relay.
const { join } = require('node:path');
const { startRelay } = require('gun-certify/relay');

async function main() {
  const port = Number(process.env.PORT || 8765);
  const data = process.env.DATA || join(__dirname, 'data');
  // A reader's proof of their key names the address that they dialled, and the relay must know it as its own.
  const urls = process.env.PUBLIC_URLS?.split(',').map((url) => new URL('/gun', url).href);
  const relay = await startRelay({
    port,
    data,
    certify: { urls },
    static: join(__dirname, 'pages'),
    log: () => {},
  });
  const stop = () => relay.stop().then(() => process.exit());
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);

  const { origin } = new URL(relay.url);
  console.log(`Board:      ${origin}/\nPlayground: ${origin}/playground.html`);
  console.log(`Data:       ${data}\nPress Ctrl+C to stop.`);
}

main().catch((error) => {
  console.error(
    error.code === 'EADDRINUSE' ? `Port ${error.port} is taken. Set PORT to another.` : error.message,
  );
  process.exit(1);
});
