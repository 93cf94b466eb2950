import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';

describe('the demo', () => {
  it('delivers a message, prints each refusal, and exits', async () => {
    const script = fileURLToPath(new URL('../examples/demo/demo.js', import.meta.url));
    const { stdout } = await promisify(execFile)(process.execPath, [script]);
    expect(stdout).to.include('"Hello, Alice!"');
    expect(stdout.match(/\[[a-z-]+\]$/gm)).to.deep.equal([
      '[bad-signature]',
      '[expired]',
      '[outside-policy]',
      '[revoked]',
    ]);
  });
});
