// An import keeps a departure, a join for one use and the marks of invitations.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCli } from '../support/cli.mjs';
import { fieldsIn, sorted } from './helpers.mjs';

describe("an import of a group's records of format 3", () => {
  it('stores the latest in each place', async () => {
    const { fields } = JSON.parse(readFileSync(new URL('../fixtures/members-3.json', import.meta.url)));
    const lines = [
      { format: 'gun-certify-export', version: 1 },
      ...fields,
      { end: true, fields: fields.length },
    ];
    const [input, data] = [lines.map((line) => `${JSON.stringify(line)}\n`).join(''), temporaryFolder()];
    expect((await runCli(['import', '-', '--data', data], { input })).status).to.equal(0);
    const latest = new Map(fields.map((field) => [field.key, field]));
    const imported = (await fieldsIn(data)).filter(({ soul }) => soul === fields[0].soul);
    expect(imported).to.deep.equal(sorted([...latest.values()]));
  });
});
