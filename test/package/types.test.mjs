import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { CHECKOUT, projectWith } from './project.mjs';

const sample = (name) => readFileSync(new URL(`samples/${name}.ts.txt`, import.meta.url), 'utf8');

const BROWSER = { lib: ['es2022', 'dom'], types: [] };
const NODE = { lib: ['es2022'], types: ['node'], typeRoots: [join(CHECKOUT, 'node_modules/@types')] };
const DEFAULT_IMPORT = "import Gun from 'gun';";

const SETUPS = {
  'node16, CommonJS': { extension: 'cts', options: { ...NODE, module: 'node16' } },
  'node16, ES modules': {
    extension: 'mts',
    options: { ...NODE, module: 'node16' },
    // GUN declares an ES default export for a CommonJS module, which is not callable here, with or without the plugin.
    head: "import gunModule from 'gun'; const Gun = gunModule as unknown as import('gun').IGun;",
  },
  'bundler, without @types/node': {
    extension: 'ts',
    options: { ...BROWSER, module: 'esnext', moduleResolution: 'bundler', customConditions: ['browser'] },
  },
  'bundler, with the strictest options': {
    extension: 'ts',
    options: {
      ...BROWSER,
      module: 'preserve',
      exactOptionalPropertyTypes: true,
      noUncheckedIndexedAccess: true,
      verbatimModuleSyntax: true,
    },
  },
};

function open(sources, { extension, options, head = DEFAULT_IMPORT }) {
  const files = Object.entries(sources).map(([name, text]) => [`${name}.${extension}`, `${head} ${text}`]);
  const root = projectWith(Object.fromEntries(files));
  const settings = ts.convertCompilerOptionsFromJson({ strict: true, target: 'es2022', ...options }, root);
  const names = files.map(([name]) => join(root, name));
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
    getCurrentDirectory: () => root,
    getCompilationSettings: () => settings.options,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => names,
    getScriptVersion: () => '1',
    getScriptSnapshot: (name) =>
      ts.sys.fileExists(name) ? ts.ScriptSnapshot.fromString(ts.sys.readFile(name)) : undefined,
  });
  return { root, names, service };
}

/** The errors in the samples and in the package's own declarations. */
function errorsIn(sources, setup) {
  const { root, service } = open(sources, setup);
  const program = service.getProgram();
  const own = program.getSourceFiles().filter(({ fileName }) => !relative(root, fileName).startsWith('..'));
  expect(own.length).to.be.at.least(Object.keys(sources).length);
  if (!setup.options.types.length)
    expect(program.getSourceFiles().filter(({ fileName }) => fileName.includes('@types'))).to.have.lengthOf(
      0,
    );
  return own
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `${relative(root, file.fileName)}:${line} ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
}

describe('the types', function () {
  this.timeout(120_000);

  for (const [name, setup] of Object.entries(SETUPS)) {
    it(`take right code and refuse wrong code: ${name}`, () => {
      const sources = { plugin: sample('plugin'), stock: sample('stock'), rooms: sample('rooms') };
      if (setup.options.types.length) sources.relay = sample('relay');
      expect(errorsIn(sources, setup)).to.deep.equal([]);
    });
  }

  it("have a stock sample that GUN's own types accept", () => {
    expect(errorsIn({ stock: sample('stock') }, SETUPS['node16, CommonJS'])).to.deep.equal([]);
  });

  describe('completions', () => {
    const START = `import { certify } from 'gun-certify';
      declare const pair: import('gun').ISEAPair;
      const gun = Gun();
      const chain = gun.user('pub').get('inbox');`;
    const OFFERS = {
      "chain.put('hi', null, { | })": ['cert', 'opt'],
      "chain.put('hi', null, { opt: { | } })": ['cert'],
      'chain.set({ a: 1 }, null, { | })': ['cert', 'opt'],
      "chain.put('hi', (ack) => ack.|)": ['err', 'code', 'ok'],
      "chain.put('hi', (ack) => ack.code === '|')": ['expired', 'revoked'],
      "Gun.SEA.certify('*', 'a', pair, null, { | })": ['expiry', 'notBefore', 'block', 'raw', 'parent'],
      "certify('*', 'a', pair, null, { | })": ['expiry', 'notBefore', 'block', 'raw', 'delegate'],
      "certify('*', { | }, pair)": ['read', 'write', '"?"', '"#"'],
      'Gun({ | })': ['certify', 'peers'],
      'Gun({ certify: { | } })': ['grace', 'trust', 'limits', 'owners', 'rule'],
      'gun.|': ['certificates'],
      'gun.certificates().|': ['publish', 'find', 'revoke', 'block', 'protect', 'present', 'on', 'stats'],
      'gun.certificates().feed(chain, { | })': ['last', 'first', 'from', 'to'],
      "gun.certificates().on('|')": ['accept', 'reject'],
    };
    let project;

    before(() => {
      const texts = Object.keys(OFFERS).map((code) => `${START}\n${code.replace('|', '')}`);
      project = open({ ...texts }, SETUPS['bundler, without @types/node']);
    });

    Object.entries(OFFERS).forEach(([code, expected], index) => {
      it(`offer ${expected.join(', ')} in ${code}`, () => {
        const file = project.names[index];
        const position = ts.sys.readFile(file).length - code.split('|')[1].length;
        const { entries = [] } = project.service.getCompletionsAtPosition(file, position, {}) ?? {};
        expect(entries.map(({ name }) => name)).to.include.members(expected);
      });
    });
  });
});
