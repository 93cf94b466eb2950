// A Radisk folder's way into a store, on a relay's first start.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { source } from '../stores/bundle.mjs';
import { ALL, opened } from '../stores/helpers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { fieldAt, onWire } from '../support/signing.mjs';
import { connect } from '../support/wire.mjs';
import {
  fieldsOf,
  folderWith,
  manifest,
  oldFilesOf,
  open,
  radiskText,
  releaseFolder,
  sorted,
} from './helpers.mjs';

const { alice, bob, carol } = manifest.pairs;
const { certificates, samples } = manifest;

async function upgrade(folder, given) {
  const store = given ?? (await opened(folder));
  const log = [];
  await source.upgradeFolder(folder, store, source.readOptions({}), (event, details) =>
    log.push({ event, ...details }),
  );
  const logged = (name) => log.filter(({ event }) => event === name);
  return { store, log, logged, fields: await fieldsOf(store) };
}

describe('upgrading a Radisk folder', () => {
  it("opens the release's folder whole, blocked and revoked writers included, and leaves its files", async () => {
    const folder = releaseFolder();
    const before = oldFilesOf(folder);
    const { fields, log } = await upgrade(folder);
    assert.deepEqual(fields, manifest.fields);
    assert.deepEqual(log[0], { event: 'upgrading', files: 3, filesDone: 0, fields: 0 });
    assert.deepEqual(log.at(-1), {
      event: 'upgraded',
      files: 3,
      fields: fields.length,
      leftOut: {},
      damagedFiles: 0,
    });
    assert.deepEqual(oldFilesOf(folder), before);
  });

  it("notes each field's writer and certificate, and which are records", async () => {
    const { store } = await upgrade(releaseFolder());
    const [owner, certified, chain, unsigned] = await store.get(
      ['owner', 'certified', 'chain', 'public'].map((name) => samples[name]),
    );
    assert.deepEqual([owner.writer, owner.certificate, unsigned.writer], [alice.pub, undefined, undefined]);
    assert.deepEqual(
      [certified.writer, JSON.parse(certified.certificate)],
      [bob.pub, onWire(certificates.bob)],
    );
    assert.ok(chain.value.includes(chain.certificate));
    const souls = (await store.changes(0, ALL, 'records')).map(({ soul }) => soul.replace(alice.pub, 'A'));
    const below = ['', '/blocked', '/protected', '/revoked'].map((path) => `~A/certificates${path}`);
    assert.deepEqual([...new Set(souls)].sort(), ['certify-ended:A', ...below]);
  });

  it('keeps an envelope that spells its certificate another way', async () => {
    const { m, s } = onWire(certificates.bob);
    const field = fieldAt(alice, 'inbox/a', 1, bob, { s, m });
    const { store } = await upgrade(folderWith({ '!': [field] }));
    const [{ value, certificate }] = await store.get([field]);
    assert.deepEqual([value, certificate], [field.value, JSON.stringify({ s, m })]);
  });

  it("opens a stock relay's folder", async () => {
    const relay = await relayProcess({ plugin: false, chunk: 2000 });
    const client = await connect(relay);
    const fields = Array.from({ length: 30 }, (_, at) => fieldAt(alice, `posts/${at}`, `text ${at}`, alice));
    for (const field of fields) await client.put(field);
    await relay.kill();
    assert.deepEqual((await upgrade(relay.file)).fields, sorted(fields));
  });

  it('needs no index, and believes none', async () => {
    const [without, wrong] = [releaseFolder(), releaseFolder()];
    rmSync(join(without, '%1C'));
    writeFileSync(join(wrong, '%1C'), '{"gone":{"":1}}');
    for (const folder of [without, wrong]) assert.deepEqual((await upgrade(folder)).fields, manifest.fields);
  });

  it('does not run again for files that were only copied, nor for a stray one', async () => {
    const folder = releaseFolder();
    await (await upgrade(folder)).store.close();
    utimesSync(join(folder, '!'), 1000, 1000);
    writeFileSync(join(folder, 'relay.log'), 'text');
    const { log, fields } = await upgrade(folder);
    assert.deepEqual([log, fields], [[], manifest.fields]);
  });

  it('takes in the files that are new or changed since', async () => {
    const folder = folderWith({ '!': [open('a', 'k', 1)], m: [open('m', 'k', 1)] });
    const { store } = await upgrade(folder);
    const later = [open('a', 'k', 22, 2), open('z', 'k', 1)];
    writeFileSync(join(folder, '!'), radiskText([later[0]]));
    writeFileSync(join(folder, 'z'), radiskText([later[1]]));
    assert.equal(await source.awaitsUpgrade(folder, store), true);
    const { logged, fields } = await upgrade(folder, store);
    assert.deepEqual([logged('upgraded')[0].fields, fields], [2, sorted([...later, open('m', 'k', 1)])]);
    assert.equal(await source.awaitsUpgrade(folder, store), false);
  });

  it('reads the files once more if release 0.2 upgraded them', async () => {
    const folder = folderWith({ '!': [open('a', 'k', 1)] });
    const store = await opened(folder);
    await store.update({ addresses: [], decide: () => ({ entries: [], notes: { upgrade: 'done' } }) });
    assert.equal(await source.awaitsUpgrade(folder, store), false);
    assert.deepEqual((await upgrade(folder, store)).fields, [open('a', 'k', 1)]);
    assert.deepEqual((await upgrade(folder, store)).log, []);
  });

  it('says nothing about a folder with no Radisk files', async () => {
    const { log, fields } = await upgrade(
      folderWith({ '#lock': '1', 'relay.json': '{"port":1}', notes: '' }),
    );
    assert.deepEqual([log, fields], [[], []]);
  });

  it("takes the newest of a field's entries, and the greater of a tie", async () => {
    const winners = [open('n', 'a', 'new', 2), open('n', 'b', 'new', 2), open('n', 'c', 'z')];
    const folder = folderWith({
      '!': [winners[0], open('n', 'b', 'old'), open('n', 'c', 'y')],
      m: [open('n', 'a', 'old'), winners[1], winners[2]],
      z: [open('n', 'c', 'x')],
    });
    assert.deepEqual((await upgrade(folder)).fields, winners);
  });

  it('reads the older forms of files and entries', async () => {
    const { encode } = createRequire(import.meta.url)('gun/lib/radisk');
    const values = ['a>b\x1f\x1b\n', '', -1.5, true, false, null, { '#': 'soul' }];
    const item = (value) => (value?.['#'] ? `\x1b#${value['#']}\x1b` : encode(value, null, '\x1b'));
    const entry = (value) => `${item(value)}>${item(5.5)}`;
    const lines = values.map((value, at) => `${encode(1)}#${encode(`k${at}`)}:${encode(entry(value))}\n`);
    const folder = folderWith({
      '!': `${encode(0)}#${encode('a\x1b')}\n${lines.join('')}`,
      'b%251Bk': JSON.stringify({ 'b\x1bk': { '': entry('text') } }),
    });
    const expected = [
      ...values.map((value, at) => open('a', `k${at}`, value, 5.5)),
      open('b', 'k', 'text', 5.5),
    ];
    assert.deepEqual((await upgrade(folder)).fields, expected);
  });

  it('passes over stray files, reports damaged ones, and goes on', async () => {
    const kept = [open('a', 'k', 1), open('t', 'name-abc.tmp', 1), open('z', 'k', 1)];
    const stray = [open('stray', 'k', 1)];
    const { fields, logged } = await upgrade(
      folderWith({
        '!': [kept[0]],
        '#lock': '1',
        '#unfinished': stray,
        '-!-x1z.tmp': stray,
        'radata-a-9ab.tmp': '{"cut',
        b: radiskText(stray).slice(0, -3),
        c: '',
        d: '\0\0\0',
        e: '\x1f+0\x1f#\x1f"cut',
        't%1Bname-abc.tmp': [kept[1]],
        z: [kept[2]],
      }),
    );
    assert.deepEqual(fields, kept);
    assert.deepEqual(
      logged('damaged-file').map(({ file }) => file),
      ['b', 'c', 'd', 'e'],
    );
    assert.equal(logged('upgraded')[0].damagedFiles, 4);
  });

  it('stops at a file that it cannot read, rather than lose it', async () => {
    const folder = releaseFolder();
    symlinkSync(join(folder, 'elsewhere'), join(folder, 'link'));
    await assert.rejects(upgrade(folder), { code: 'unavailable', message: /link" cannot be read/ });
  });

  it('leaves out what does not verify, and says why', async () => {
    const good = fieldAt(alice, 'inbox/good', 1, bob, certificates.bob);
    const hash = createHash('sha256').update('text').digest('hex');
    const slot = fieldAt(alice, `certificates/${bob.pub}`, 'filled', alice);
    const bad = [
      ['bad-signature', { ...good, key: 'moved' }],
      ['not-certificant', fieldAt(alice, 'inbox/other', 1, carol, certificates.bob)],
      ['outside-policy', fieldAt(alice, 'profile/name', 1, bob, certificates.bob)],
      ['malformed', open(`~${alice.pub}`, 'unsigned', 'text')],
      ['malformed', { ...slot, soul: `certify-ended:${alice.pub}` }],
      ['malformed', open('~@alice', '~a', { '#': '~b' })],
      ['malformed', open('#hashed', hash, 'other text')],
      ['malformed', open('node', '__proto__', 1)],
      ['malformed', open('node', '_', 1)],
      ['malformed', open('node', 'object', { a: 1 })],
      ['expired', open('brief<?9', 'old', 1)],
    ];
    const { fields, logged } = await upgrade(folderWith({ '!': [good, ...bad.map(([, field]) => field)] }));
    assert.deepEqual(fields, [good]);
    assert.deepEqual(
      sorted(logged('left-out')).map(({ soul, key, code }) => ({ soul, key, code })),
      sorted(bad.map(([code, { soul, key }]) => ({ soul, key, code }))),
    );
    assert.equal(logged('upgraded')[0].leftOut.malformed, 7);
  });

  it('keeps a field that is dated far ahead', async () => {
    const field = fieldAt(alice, 'inbox/a', 1, bob, certificates.bob, { state: Date.now() + 1e10 });
    assert.deepEqual((await upgrade(folderWith({ '!': [field] }))).fields, [field]);
  });

  it('makes the lasting copy of an emptied slot, even one that was filled again', async () => {
    const slot = (value, state) =>
      fieldAt(alice, `certificates/${bob.pub}`, value, alice, undefined, { state });
    const [emptied, filled] = [slot(null, 5), slot('again', 6)];
    const { fields } = await upgrade(folderWith({ '!': [filled], z: [emptied] }));
    assert.deepEqual(fields, [{ ...emptied, soul: `certify-ended:${alice.pub}` }, filled]);
  });

  it('resumes wherever it was stopped, with the same result', async () => {
    for (let allowed = 0; allowed < 7; allowed++) {
      const folder = releaseFolder();
      const store = await opened(folder);
      let updates = 0;
      const stopping = {
        note: (name) => store.note(name),
        update: (update) =>
          updates++ < allowed ? store.update(update) : Promise.reject(new Error('stopped')),
      };
      await assert.rejects(
        upgrade(folder, stopping),
        (error) => (error.cause ?? error).message === 'stopped',
      );
      await store.close();
      const { fields, log } = await upgrade(folder);
      assert.deepEqual(fields, manifest.fields);
      assert.equal(log[0].filesDone ?? 3, Math.floor(allowed / 2));
      assert.equal(log.at(-1).fields, fields.length);
    }
  });
});
