import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import * as plugin from '../../dist/index.mjs';
import { vectors as fresh } from '../../vectors/generate.mjs';
import { vectors as freshSecond } from '../../vectors/generate-2.mjs';
import { vectors as freshThird } from '../../vectors/generate-3.mjs';
import { failures, runVectors } from '../../vectors/run.mjs';

const text = readFileSync(new URL('../../vectors/vectors.json', import.meta.url), 'utf8');
const vectors = JSON.parse(text);
const { certificates, questions, writes } = vectors;
const cases = [...questions, ...writes];
const distinct = (list) => [...new Set(list)];
const verdictsOf = (list) => distinct(list.map(({ verdict }) => verdict));
const outline = (all) => JSON.stringify(all).replace(/[\w.+/-]{43,}=*/g, '…');
const bodyOf = (name) => JSON.parse(certificates[name].text.slice(3)).m;

function expectBothAnswers(list, what) {
  expect(verdictsOf(list), what).to.include('ok').and.have.lengthOf.above(1);
}

describe('the conformance vectors', () => {
  it('hold on Node', async () => {
    const results = await runVectors(vectors, plugin);
    expect(results).to.have.lengthOf(Object.keys(certificates).length + cases.length);
    expect(failures(results)).to.deep.equal([]);
  });

  it('fail an implementation that allows everything', async () => {
    const allow = async () => ({ ok: true });
    const results = await runVectors(vectors, { ...plugin, check: allow, checkField: allow });
    expect(failures(results)).to.have.lengthOf(cases.filter(({ verdict }) => verdict !== 'ok').length);
  });

  it('are what the generator writes, apart from keys, ids and signatures', () => {
    expect(outline(vectors)).to.equal(outline(fresh));
  });

  it('are small, and hold no private key', () => {
    expect(Buffer.byteLength(text)).to.be.below(128 * 1024);
    expect(text).to.not.match(/priv|"[\w-]{43}\\?"/);
  });

  it('cover every code that needs no running peer', () => {
    const all = [...cases, ...freshThird.writes];
    expect([...verdictsOf(all), ...vectors.needRunningPeer]).to.have.members([
      'ok',
      ...plugin.CODES.filter((code) => code !== 'no-key'),
    ]);
  });

  it('have an allowed and a refused case in each topic', () => {
    const topics = [
      'rule',
      'certificate',
      'envelope',
      'key-order',
      'way-link',
      'time',
      'block',
      'revocation',
    ];
    for (const name of [...topics, 'chain'])
      expectBothAnswers(
        cases.filter(({ topic }) => topic === name),
        name,
      );
  });

  it('have an allowed and a refused case for each rule form', () => {
    const formOf = (policy) => {
      if (Array.isArray(policy)) return 'list';
      if (typeof policy === 'string') return policy === '*' ? 'everything' : 'path';
      return typeof policy?.['>'] === 'number' ? 'dates' : Object.keys(policy ?? {}).join('');
    };
    const asked = questions.filter(({ topic }) => topic === 'rule');
    for (const form of [
      'path',
      'everything',
      'list',
      'dates',
      '=',
      '*',
      '<>',
      '#',
      '.',
      '#.',
      '#*.',
      '*+',
      '?',
    ])
      expectBothAnswers(
        asked.filter(({ cert }) => formOf(bodyOf(cert).w) === form),
        form,
      );
  });

  it('give one id to both key orders and both forms of a signature', () => {
    const names = ['sorted', 'as-typed', 'typed-but-signed-sorted', 'mirrored'];
    expect(distinct(names.map((name) => certificates[name].text))).to.have.lengthOf(4);
    expect(distinct(names.flatMap((name) => certificates[name].ids))).to.have.lengthOf(1);
  });

  it('have writes that stand as history and are refused live', () => {
    const standing = writes.filter(({ history, verdict }) => history && verdict === 'ok');
    const live = writes.filter(
      (write) => !write.history && standing.some(({ state }) => state === write.state),
    );
    expect(verdictsOf(live)).to.include.members(['expired', 'revoked']);
  });
});

for (const [format, generated, topics] of [
  [2, freshSecond, ['format', 'group', 'fields', 'frozen', 'invitation']],
  [
    3,
    freshThird,
    ['format', 'path', 'way-link', 'fields', 'chain', 'erase-rule', 'erasure', 'erased', 'erased-list'],
  ],
]) {
  describe(`the conformance vectors of format ${format}`, () => {
    const stored = JSON.parse(
      readFileSync(new URL(`../../vectors/vectors-${format}.json`, import.meta.url), 'utf8'),
    );

    it('hold on Node', async () => {
      expect(failures(await runVectors(stored, plugin))).to.deep.equal([]);
    });

    it('are what the generator writes, with an allowed and a refused case in each topic', () => {
      expect(outline(stored)).to.equal(outline(generated));
      for (const name of topics)
        expectBothAnswers(
          [...stored.questions, ...stored.writes].filter(({ topic }) => topic === name),
          name,
        );
    });
  });
}

describe('the released vectors', () => {
  const read = (name) => readFileSync(new URL(`../../vectors/${name}`, import.meta.url));

  it('are as they were released', () => {
    const hashOf = (name) => createHash('sha256').update(read(name)).digest('hex');
    expect(['vectors.json', 'vectors-2.json'].map(hashOf)).to.deep.equal([
      'ec7a87a6681d3e6ee03682d95353d944ba277610687874d4306503c39e7e94f0',
      '012dd0ae572c91dc8b0c5187591f3827074adf845f8c923cdfd0516e48c58160',
    ]);
  });

  it('have one certificate that is superseded, by one that is refused as it was', async () => {
    const [second, third] = [2, 3].map((format) => JSON.parse(read(`vectors-${format}.json`)));
    const superseded = (await runVectors(second, plugin)).filter(({ supersededBy }) => supersededBy);
    expect(superseded.map(({ expected }) => expected)).to.deep.equal([null, 'malformed']);
    expect(third.questions.find(({ cert }) => cert === 'version-4').verdict).to.equal('malformed');
  });
});
