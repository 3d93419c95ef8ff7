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

/** What each layer may not import. A later entry replaces an earlier one for the files that both name. */
const importRules = [
  ['src/core/**', NODE, PACKAGES, folders('server|web|providers|react|telemetry|hooks|exporters')],
  ['src/providers/**', NODE, PACKAGES, folders('server|web|react|telemetry|hooks|exporters')],
  ['src/server/**', PACKAGES, folders('web|react|telemetry|hooks|exporters')],
  ['src/web/**', NODE, PACKAGES, folders('server|react|telemetry|hooks|exporters')],
  ['src/react/**', NODE, folders('server|providers|telemetry|hooks|exporters')],
  ['src/telemetry/**', NODE, folders('core', true), folders('server|web|providers|react|hooks|exporters')],
  ['hooks/**', NODE, folders('core', true), folders('server|web|providers|react|exporters')],
  [
    'hooks/presets.ts',
    NODE,
    folders('core', true),
    folders('server|web|providers|react|exporters/(?!otel/)\\w+'),
  ],
  ['exporters/**', folders('core|server|web|providers|react|hooks')],
  ['exporters/otel/**', NODE, folders('core|server|web|providers|react|hooks')],
  ['dashboards/**', folders('\\w+'), { regex: '^flagscope(?!/hooks$)', message: 'Only the catalogue.' }],
  [
    '{test,bench,examples}/**',
    { regex: '^(\\.\\./)+(src|hooks|exporters|dist)/', message: 'Use a public entry point.' },
  ],
].map(([files, ...patterns]) => ({
  files: [`${files}`.replace(/\*\*$/, '**/*.{ts,cts,mjs}')],
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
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
  ...importRules,
  { files: ['**/*.cts'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
