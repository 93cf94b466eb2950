// The two kinds of relay, both on disk. Each takes the plugin's options, and resolves with its URL.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';

export const RELAYS = {
  async gun({ Gun }, certify) {
    const web = createServer().listen(0, '127.0.0.1');
    await once(web, 'listening');
    Gun({ web, certify, file: join(temporaryFolder(), 'data'), until: 10, multicast: false, stats: false });
    afterTest(() => void web.close());
    return `http://127.0.0.1:${web.address().port}/gun`;
  },

  async ready({ startRelay }, certify) {
    const relay = await startRelay({ port: 0, data: temporaryFolder(), certify, log: () => {} });
    afterTest(relay.stop);
    return relay.url;
  },
};
