// The manual's code for signing up, run as it is printed.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { failure } from '../support/wait.mjs';

const manual = readFileSync(new URL('../../docs/rooms.md', import.meta.url), 'utf8');
const signUpOn = new Function('gun', `${/## Logging in.*?```js\n(.*?)```/s.exec(manual)[1]} return signUp;`);

describe("the manual's signUp", () => {
  it('refuses an alias that is taken, on a slow link too', async () => {
    const relay = await startRelay();
    const [alice, late] = [await startPeer(relay), await startPeer(await startProxy(relay, { delay: 300 }))];
    await signUpOn(alice.gun)('alice', 'correct horse');
    const refusal = await failure(signUpOn(late.gun)('alice', 'another password'));
    expect(refusal.message).to.contain('already created');
    expect(late.gun.user().is).to.equal(undefined);
  });
});
