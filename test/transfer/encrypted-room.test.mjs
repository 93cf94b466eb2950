// A frozen encrypted room, which every later release must open.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { defineRoom } from '../../dist/rooms.js';
import { CONFIRMED, watch } from '../rooms/support.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCliJson, startCliRelay } from '../support/cli.mjs';
import { startPeer } from '../support/peers.mjs';

const sample = JSON.parse(readFileSync(new URL('../fixtures/encrypted-room-1.json', import.meta.url)));

describe('the frozen encrypted room', () => {
  it('is imported, opens in both epochs for Bob, takes his write, and stays closed to Carol', async () => {
    const [data, input] = [temporaryFolder(), `${sample.export.join('\n')}\n`];
    expect(sample.export.filter((line) => JSON.parse(line).soul?.endsWith('/epochs'))).to.have.length(2);
    expect(input).to.not.match(/Garden|Roses| the removal/);
    expect(await runCliJson(['import', '-', '--data', data], { input })).to.include({ status: 0 });
    const [relay, kind] = [await startCliRelay(['--data', data]), defineRoom(sample.definition)];
    const open = async (pair) => kind.open((await startPeer(relay, pair)).gun, sample.id);

    const room = await open(sample.pairs.bob);
    expect(room.get()).to.deep.include({ title: 'Garden', role: 'editor', hasKey: true, damagedEpochs: [] });
    await watch(room.list('cards').feed()).shows([{ title: 'Roses 🌹', done: true }]);
    await watch(room.formerMembers).shows([{ name: 'Carol', isBlocked: false }]);
    const comments = room.list('comments', sample.card);
    await comments.add({ text: 'Today' }, CONFIRMED);
    const texts = ['Before the removal', 'After the removal', 'Today'];
    await watch(comments.feed()).shows(texts, ({ value }) => value.text);

    expect((await open(sample.pairs.carol)).get()).to.include({ status: 'removed', title: undefined });
  });
});
