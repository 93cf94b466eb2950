// `gun-certify export` and `gun-certify import`.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { opened, put } from '../stores/helpers.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { runCli, runCliJson, saved } from '../support/cli.mjs';
import { relayProcess } from '../support/processes.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { exportOf, fieldsIn, folderWith, manifest, open, releaseFolder, sorted } from './helpers.mjs';

const { alice } = manifest.pairs;
const newPath = () => join(temporaryFolder(), 'new');
const SMALL = [open('a', 'k', 'é😀\u2028'), open('b', 'k', null)];

async function imported(source, { flags = [], data = newPath(), input } = {}) {
  return { data, ...(await runCliJson(['import', source, '--data', data, ...flags], { input })) };
}

/** A data folder whose store this process keeps open, as a relay would. */
async function filled(fields) {
  const data = temporaryFolder();
  await put(
    await opened(data),
    fields.map((field) => ({ ...field, isRecord: false })),
  );
  return data;
}

describe('a graph of format 2', () => {
  it("is imported whole, though a member's fields come before their entry", async () => {
    const { fields } = JSON.parse(readFileSync(new URL('../fixtures/formats-2.json', import.meta.url)));
    const { data } = await imported('-', { input: exportOf(sorted(fields).toReversed()) });
    assert.deepEqual(await fieldsIn(data), sorted(fields));
  });
});

describe('gun-certify export', () => {
  it('writes the same bytes for the same fields, however they came', async () => {
    const first = await imported(releaseFolder());
    const second = await imported('-', { input: exportOf(manifest.fields.toReversed()) });
    const file = newPath();
    const { json } = await runCliJson(['export', file, '--data', first.data]);
    assert.deepEqual(json, { ok: true, fields: manifest.fields.length });
    const { stdout, status } = await runCli(['export', '--data', second.data]);
    assert.deepEqual([status, stdout], [0, readFileSync(file, 'utf8')]);
    assert.deepEqual(stdout.trim().split('\n').slice(1, -1).map(JSON.parse), manifest.fields);
  });

  it('writes any text as ASCII that comes back the same, while the folder is in use', async () => {
    const fields = [open('\0\n', '\ud800', '\udc00\r\x9b\u202e'), ...SMALL];
    const data = await filled(fields);
    writeFileSync(join(data, '#lock'), String(process.pid));
    const { stdout } = await runCli(['export', '--data', data]);
    assert.match(stdout, /^[ -~\n]+$/);
    assert.deepEqual(await fieldsIn((await imported('-', { input: stdout })).data), fields);
  });

  it('refuses a folder that is not upgraded, until import has done that', async () => {
    const data = releaseFolder();
    const attempt = () => runCli(['export', '--data', data]);
    const refusals = [await attempt()];
    await imported(saved(exportOf(SMALL)), { data });
    for (const { status, stdout, stderr } of [...refusals, await attempt()]) {
      assert.deepEqual([status, stdout], [2, '']);
      assert.match(stderr, /not in its database yet/);
    }
    await imported(data, { data });
    assert.match((await attempt()).stdout, new RegExp(`"fields":${manifest.fields.length + 2}}\n$`));
  });

  it('explains a wrong folder or target, and leaves nothing behind', async () => {
    const [data, missing, used] = [await filled(SMALL), newPath(), folderWith({ file: 'mine' })];
    for (const [args, reason] of [
      [['--data', missing], /holds no database/],
      [['--data', data, '--format', 'radisk'], /Give the folder/],
      [['--data', data, '--format', 'radisk', used], /not empty/],
      [['--data', data, '--format', 'radisk', join(used, 'file')], /cannot be written/],
      [['--data', data, join(missing, 'file')], /cannot be written/],
    ]) {
      const { status, json } = await runCliJson(['export', ...args]);
      assert.deepEqual([status, json.code], [2, 'misuse']);
      assert.match(json.message, reason);
    }
    assert.deepEqual([existsSync(missing), readdirSync(used)], [false, ['file']]);
  });

  it('writes a Radisk folder that a stock relay opens in full, and that imports again', async () => {
    const many = Array.from({ length: 6000 }, (_, at) =>
      open(`node${at % 3}`, `key${at}`, at % 2 ? at : `"${at}"`.padEnd(600, '.'), at + 0.5),
    );
    const awkward = [
      ...['undefined', 'valueOfIt', '100%', 'é*'].map((key) => open('keys', key, key)),
      ...[' first', 'node1\n', 'node1/below'].map((soul) => open(soul, 'k', soul)),
      open('quotes', 'k', '"\\'.repeat(40_000)),
    ];
    const fields = sorted([...manifest.fields, ...many, ...awkward]);
    const file = newPath();
    assert.equal(
      (await runCli(['export', file, '--format', 'radisk', '--data', await filled(fields)])).status,
      0,
    );
    assert.ok(readdirSync(file).length > 3);
    assert.deepEqual(await fieldsIn((await imported(file)).data), fields);

    const served = new Map();
    const client = await connect(await relayProcess({ plugin: false, file }), ({ put = {} }) => {
      for (const [soul, { _, ...node }] of Object.entries(put))
        for (const [key, value] of Object.entries(node))
          served.set(`${soul} ${key}`, open(soul, key, value, _['>'][key]));
    });
    for (const soul of new Set(fields.map(({ soul }) => soul))) client.send({ get: { '#': soul } });
    await until(() => served.size >= fields.length, 'every field');
    assert.deepEqual(sorted([...served.values()]), fields);
  });
});

describe('gun-certify import', () => {
  it('merges by date, and changes nothing the second time', async () => {
    const { data } = await imported(
      saved(exportOf([open('a', 'k', 'newer', 9), open('b', 'k', 'older', 0)])),
    );
    const file = saved(exportOf(SMALL));
    const tally = { ok: true, verified: 2, leftOut: {}, damagedFiles: [] };
    assert.deepEqual((await imported(file, { data })).json, { ...tally, stored: 1 });
    assert.deepEqual((await imported(file, { data })).json, { ...tally, stored: 0 });
    assert.deepEqual(await fieldsIn(data), [open('a', 'k', 'newer', 9), SMALL[1]]);
    assert.deepEqual(readdirSync(data), ['#lmdb']);
  });

  it('reports what it left out, and exits with 1', async () => {
    const forged = { ...fieldAt(alice, 'a/b', 1, alice), key: 'moved' };
    const data = newPath();
    const { status, stdout, stderr } = await runCli([
      'import',
      saved(exportOf([forged, 'junk', ...SMALL])),
      '--data',
      data,
    ]);
    assert.equal(status, 1);
    assert.match(stdout, /Verified 2 fields and stored 2. Left out: 1 malformed, 1 bad-signature/);
    assert.match(stderr, /Left out line 3: [^]*Left out "moved" of .*\[bad-signature\]/);
    assert.deepEqual(await fieldsIn(data), SMALL);

    const damaged = await imported(folderWith({ '!': SMALL, cut: '{"' }));
    assert.deepEqual([damaged.status, damaged.json.damagedFiles, damaged.json.stored], [1, ['cut'], 2]);
  });

  it('notices a file that is cut short, lacks a line, or is no export', async () => {
    const lines = exportOf(SMALL).split(/(?<=\n)/);
    for (const [input, reason] of [
      [lines.slice(0, 3).join(''), /cut short/],
      [lines.join('').slice(0, -5), /cut short/],
      [lines.toSpliced(1, 1).join(''), /another number/],
      [lines.slice(1).join(''), /does not start an export/],
      [lines.join('').replace('"version":1', '"version":2'), /reads version 1/],
      [gzipSync(lines.join('')), /compressed/],
      ['', /empty/],
    ]) {
      const { status, json } = await imported('-', { input });
      assert.equal(status, 2);
      assert.match(json.message, reason);
    }
  });

  it('reads an export as Windows saves it, and several in a row', async () => {
    const text = `\ufeff${exportOf([SMALL[0]])}\n${exportOf([SMALL[1]])}`.replaceAll('\n', '\r\n');
    const wide = () => Buffer.from(text, 'utf16le');
    for (const bytes of [Buffer.from(text), wide(), wide().swap16(), wide().subarray(2)]) {
      const { status, data } = await imported(saved(bytes));
      assert.deepEqual([status, await fieldsIn(data)], [0, SMALL]);
    }
  });

  it("takes the relay's limits from its config file", async () => {
    const flags = ['--config', saved({ port: 1, certify: { limits: { value: 3 } } })];
    const { json } = await imported(saved(exportOf([fieldAt(alice, 'a/b', 'long', alice)])), { flags });
    assert.deepEqual(json.leftOut, { 'too-large': 1 });
  });

  it('stays out of a folder that a relay holds', async () => {
    // A relay of 0.1 is known by its process id and by having a port.
    const server = createServer().listen(0, '127.0.0.1');
    afterTest(() => server.close());
    const data = folderWith({ '#lock': String(process.pid) });
    const { status, json } = await imported(saved(exportOf(SMALL)), { data });
    assert.deepEqual([status, json.code, readdirSync(data)], [2, 'unavailable', ['#lock']]);
  });

  it('explains a wrong source, and makes no folder', async () => {
    for (const [source, reason] of [
      [newPath(), /cannot be read/],
      [temporaryFolder(), /no Radisk files/],
      [await filled(SMALL), /holds a database/],
    ]) {
      const { status, json, data } = await imported(source);
      assert.deepEqual([status, existsSync(data)], [2, false]);
      assert.match(json.message, reason);
    }
  });
});
