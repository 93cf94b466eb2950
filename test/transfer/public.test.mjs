// The rules for alias and hashed souls, beside stock SEA's own.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { source } from '../stores/bundle.mjs';
import { relayProcess } from '../support/processes.mjs';
import { connect } from '../support/wire.mjs';
import { open } from './helpers.mjs';

const { bestProvider, checkPublic, isCheckedPublic, Signatures } = source;
const signatures = new Signatures(bestProvider());
const hash = (text, form) => createHash('sha256').update(text).digest(form);

describe('checkPublic', () => {
  it('gives the verdicts and words of a stock relay', async () => {
    const client = await connect(await relayProcess({ plugin: false }));
    const hex = hash('é', 'hex');
    const keys = [
      hash('é', 'base64'),
      `day#${hex}`,
      hex.toUpperCase(),
      `${hex}0`,
      `${hex}00`,
      `${hex}#`,
      'x',
    ];
    const fields = [
      ...keys.map((key) => open('a#b', key, 'é')),
      ...[0, null, true, { '#': 's' }].map((value) =>
        open('#', hash(JSON.stringify(value), 'base64'), value),
      ),
      ...[{ '#': '~@k' }, { '#': 'k' }, '~@k', null, 0].flatMap((value) =>
        ['~@', '~@name#'].map((soul) => open(soul, 'k', value)),
      ),
      open('plain', 'k', 1),
    ];
    for (const [at, field] of fields.entries()) {
      const { err } = await client.put({ ...field, state: at + 1 });
      const ours = await checkPublic(field, signatures).catch(({ message }) => message);
      assert.equal(ours, err && `${err} [malformed]`, JSON.stringify(field));
    }
  });

  it('refuses a key with a minus sign, on which SEA throws', async () => {
    await assert.rejects(checkPublic(open('#', '-1'.repeat(32), 'x'), signatures), { code: 'malformed' });
  });

  it('leaves signed and plain souls alone', () => {
    const souls = ['~@', '~@a.b', 'a#', '~a.b/c#', 'certify-ended:#', 'plain'];
    assert.deepEqual(souls.filter(isCheckedPublic), ['~@', '~@a.b', 'a#']);
  });
});
