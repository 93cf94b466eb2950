// The board's server, started as `npm run board` starts it.
import { readdirSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { serve } from './driving.mjs';

describe('the board command', () => {
  it('serves on loopback, and keeps its data in the folder that it is given', async () => {
    const server = serve();
    const url = await server.address();
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await (await fetch(url)).text()).to.contain('Content-Security-Policy');
    expect(await server.stop()).to.eql([0, null]);
    expect(readdirSync(server.folder)).to.not.eql([]);
  });

  it('says so when its port is taken', async () => {
    const { port } = new URL(await serve().address());
    const second = serve({ PORT: port });
    expect(await text(second.child.stderr)).to.contain(`Port ${port} is taken. Set PORT to another.`);
    expect(await second.exited).to.eql([1, null]);
  });
});
