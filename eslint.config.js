import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const NODE = { regex: '^node:', message: 'This code also runs in browsers.' };
const PACKAGES = { regex: '^(?!\\.|node:)', message: 'The cores have no dependencies.' };
const folders = (names, allowTypeImports = false) => ({
  regex: `^(\\.\\./)+(src/)?(${names})/`,
  allowTypeImports,
  message: 'See the layers in docs/architecture.md.',
});

const wings = (names) => ({ ...folders(names), regex: `^\\./(${names})/` });

const APIS = 'server|web|providers|react|sticky|guard|cli';
const CORES = `core|${APIS}`;
const ABOVE_CORES = 'sticky|guard|cli|telemetry|statistics|analysis|stores|hooks|exporters';
const CORE_TYPES = folders('core', true);
const SERVER_TYPES = { ...folders('server', true), regex: '^\\.\\./server/(?!wrapping-provider)' };
const ANALYSIS_TYPES = folders('analysis', true);
const OUTSIDE_TELEMETRY = [ANALYSIS_TYPES, folders(`${APIS}|statistics|stores|hooks|exporters`)];
const REST_OF_HOOKS = {
  regex: '^\\.\\./(?!\\.\\./src/)',
  message: 'An insight imports from its own folder and from src.',
};
const REST_OF_HOOKS_FROM_BELOW = { ...REST_OF_HOOKS, regex: '^\\.\\./\\.\\./(?!\\.\\./src/)' };
const CLOCKS = ['Date', 'performance', 'process', 'setTimeout', 'setInterval', 'setImmediate'];

/** What each layer may not import. A later entry replaces an earlier one for the files that both name. */
const importRules = [
  ['src/core/**', NODE, PACKAGES, folders(`server|web|providers|react|${ABOVE_CORES}`)],
  ['src/providers/**', NODE, PACKAGES, folders(`server|web|react|${ABOVE_CORES}`)],
  ['src/server/**', PACKAGES, folders(`web|react|${ABOVE_CORES}`)],
  ['src/web/**', NODE, PACKAGES, folders(`server|react|${ABOVE_CORES}`)],
  ['src/react/**', NODE, folders(`server|providers|${ABOVE_CORES}`)],
  ['src/telemetry/**', NODE, CORE_TYPES, OUTSIDE_TELEMETRY],
  ['src/telemetry/*.{ts,cts}', NODE, CORE_TYPES, OUTSIDE_TELEMETRY, wings('metrics|events|delivery')],
  ['src/telemetry/metrics/**', NODE, CORE_TYPES, OUTSIDE_TELEMETRY, folders('events|delivery')],
  ['src/telemetry/events/**', NODE, CORE_TYPES, OUTSIDE_TELEMETRY, folders('delivery')],
  ['src/statistics/**', NODE, folders('\\w+')],
  ['src/analysis/**', NODE, PACKAGES, folders('(?!statistics/)\\w+')],
  ['src/stores/**', NODE, ANALYSIS_TYPES, folders(`${CORES}|statistics|hooks|exporters`)],
  ['src/stores/redis/**', ANALYSIS_TYPES, folders(`${CORES}|statistics|hooks|exporters`)],
  [
    'src/sticky/**',
    PACKAGES,
    SERVER_TYPES,
    folders('web|providers|react|guard|statistics|analysis|hooks|exporters'),
  ],
  ['src/guard/**', PACKAGES, SERVER_TYPES, folders('web|providers|react|sticky|statistics|hooks|exporters')],
  ['src/cli/**', folders(`${CORES}|statistics|analysis|stores|hooks|exporters`)],
  ['hooks/**', NODE, CORE_TYPES, folders(`${APIS}|exporters`)],
  ['hooks/presets.ts', NODE, CORE_TYPES, folders(`${APIS}|exporters/(?!otel/)\\w+`)],
  ['hooks/{attribution,experiments}/**', NODE, CORE_TYPES, folders(`${APIS}|exporters`), REST_OF_HOOKS],
  ['hooks/requests/**', CORE_TYPES, folders(`${APIS}|exporters`), REST_OF_HOOKS],
  ['hooks/requests/*/**', CORE_TYPES, folders(`${APIS}|exporters`), REST_OF_HOOKS_FROM_BELOW],
  ['exporters/**', ANALYSIS_TYPES, folders(`${CORES}|statistics|stores|hooks`)],
  ['exporters/otel/**', NODE, ANALYSIS_TYPES, folders(`${CORES}|statistics|stores|hooks`)],
  [
    'dashboards/**',
    { ...folders('\\w+'), regex: '^(\\.\\./)+(?!\\.\\./|src/cli/evidence/)\\w+/' },
    { regex: '^flagscope(?!/(hooks|requests|experiments|guard)$)', message: 'Only the catalogues.' },
  ],
  [
    '{test,bench,examples}/**',
    { regex: '^(\\.\\./)+(src|hooks|exporters|dist)/', message: 'Use a public entry point.' },
  ],
  // The judge and the guard's rule are functions of plain data, and are simulated as such.
  [
    '{bench/simulation,test/analysis}/**',
    { regex: '^(\\.\\./)+(exporters|dist)/', message: 'Use a public entry point.' },
  ],
].map(([files, ...patterns]) => ({
  files: [`${files}`.replace(/\*\*$/, '**/*.{ts,cts,mjs}')],
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: patterns.flat() }] },
}));

export default defineConfig(
  { ignores: ['dist', 'reports'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['{src,hooks,exporters,bench,dashboards,examples,scripts}/**/*.{ts,cts}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'tsconfig.tools.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
      // Providers implement an async interface whether or not they wait for anything.
      '@typescript-eslint/require-await': 'off',
      // The server and browser enums share their values, and both arrive from other SDKs as strings.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
    },
  },
  {
    files: ['{src/telemetry,src/analysis,src/stores,src/sticky,src/guard,hooks,exporters}/**/*.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: '[accessibility="private"]',
          message: "Use #private, which a user's subclass cannot clash with.",
        },
      ],
    },
  },
  { files: ['src/{analysis,statistics}/**'], rules: { 'no-restricted-globals': ['error', ...CLOCKS] } },
  ...importRules,
  { files: ['**/*.cts'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
