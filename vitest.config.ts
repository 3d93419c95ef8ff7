import { defineConfig } from 'vitest/config';
import { SlowestFirst } from './test/support/sequencer.js';

// Tests import the built package by its public names, and Node loads it untransformed.
const shared = { server: { deps: { external: [/\/dist\/(esm|cjs)\//] } }, restoreMocks: true };

const unit = { testTimeout: 60_000, expect: { poll: { timeout: 20_000 } } };

export default defineConfig({
  test: {
    // The default leaves a core free, and most of these tests wait for other processes.
    maxWorkers: 3,
    sequence: { sequencer: SlowestFirst },
    projects: [
      {
        test: {
          ...shared,
          ...unit,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{integration,long}/**', '**/node_modules/**'],
        },
      },
      { test: { ...shared, ...unit, name: 'long', include: ['test/long/**/*.test.ts'] } },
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
          globalSetup: 'test/support/shared-folder.ts',
          testTimeout: 300_000,
          hookTimeout: 600_000,
          expect: { poll: { timeout: 60_000, interval: 250 } },
        },
      },
    ],
  },
});
