import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Keeps imports pointing inward: `folders` may not import from `outer`. */
const inward = (folders, outer) => ({
  files: folders.map((folder) => `src/${folder}/**`),
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: ['gun', 'gun/*', ...outer.map((name) => `../${name}/*`)] },
    ],
  },
});

export default defineConfig(
  { ignores: ['dist/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['examples/board/pages/**', 'test/browser/**'],
    languageOptions: {
      globals: { ...globals.browser, Gun: 'readonly', SEA: 'readonly', GunCertify: 'readonly' },
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  inward(['support', 'crypto', 'policy'], ['certificate', 'pipeline', 'gun', 'relay', 'cli']),
  inward(['certificate'], ['pipeline', 'gun', 'relay', 'cli']),
  inward(['pipeline'], ['gun', 'relay', 'cli']),
);
