// The demo's relay: GUN on an HTTP server, with one more line.
const { createServer } = require('node:http');
const Gun = require('gun');
require('gun-certify');

const web = createServer().listen(0, '127.0.0.1', () =>
  process.send(`http://127.0.0.1:${web.address().port}/gun`),
);
Gun({ web, file: process.argv[2], multicast: false, stats: false });
process.on('disconnect', () => process.exit());
