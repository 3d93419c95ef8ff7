import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };

// Tests import the built package by its public names, and Node loads it untransformed.
const shared = { server: { deps: { external: [/\/dist\/(esm|cjs|modules)\//] } }, restoreMocks: true };

const unit = { testTimeout: 60_000, expect: { poll: { timeout: 20_000 } } };

/** Each entry point as users' bundlers find it. */
const modules = Object.entries(manifest.exports).flatMap(([path, target]) =>
  typeof target === 'string'
    ? []
    : {
        find: new RegExp(`^flagscope${path.slice(1)}$`),
        replacement: fileURLToPath(new URL(target.import.module, import.meta.url)),
      },
);

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          ...unit,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/integration/**', '**/node_modules/**'],
        },
      },
      {
        // The cores again, in the build whose internal names are shortened.
        resolve: { alias: modules },
        test: {
          ...shared,
          ...unit,
          name: 'modules',
          include: ['test/{core,providers,react,sticky,web}/*.test.ts'],
        },
      },
      {
        // The suites that run on the official SDKs, again on the oldest that we claim.
        resolve: {
          alias: { '@openfeature/server-sdk': 'server-sdk-1.17', '@openfeature/web-sdk': 'web-sdk-1.4' },
        },
        test: {
          ...shared,
          ...unit,
          name: 'oldest-sdk',
          include: ['test/{hooks,bridge,exporters}/*.test.ts', 'test/web/telemetry.test.ts'],
        },
      },
      {
        test: {
          ...shared,
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 300_000,
          hookTimeout: 600_000,
          expect: { poll: { timeout: 60_000, interval: 250 } },
        },
      },
    ],
  },
});
