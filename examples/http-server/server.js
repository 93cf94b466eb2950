// A relay inside an HTTP server that you already have. Run: node examples/http-server/server.js
const { createServer } = require('node:http');
const Gun = require('gun');
require('gun-certify');

const DAY = 24 * 60 * 60 * 1000;

const web = createServer((request, response) => {
  if (request.url === '/stats') response.end(JSON.stringify(gun.certificates().stats()));
  else response.end('Your own pages go here. GUN peers connect to /gun.\n');
});

const gun = Gun({
  web,
  file: process.env.DATA ?? 'radata',
  multicast: false,
  stats: false,
  certify: {
    public: false,
    maxLifetime: 30 * DAY,
    dialOnRequest: false,
    rateLimit: { connection: 200, writer: 50 },
    // A nested put also brings its parent links, which are objects.
    rule: ({ certificate, value }) =>
      !certificate || typeof value !== 'string' || value.length <= 280 || 'Guests may write 280 characters.',
  },
});

gun.certificates().on('reject', ({ code, location }) => console.log(JSON.stringify({ code, location })));
web.listen(process.env.PORT ?? 8765, '127.0.0.1', () =>
  console.log(`Listening at http://127.0.0.1:${web.address().port}/gun`),
);
