import { BaseSequencer } from 'vitest/node';

/** Slowest first, with files that mostly wait between those that keep a core busy. */
const SLOW = [
  'integration/package-managers',
  'integration/dashboards',
  'integration/recipes',
  'integration/redis-fleet',
  'integration/redis-experiments',
  'integration/redis-resharding',
  'integration/package',
  'integration/redis-sticky',
  'integration/generations',
  'integration/inspector',
  'integration/command-real-code',
  'integration/redis-restore',
  'integration/panels',
  'integration/released-stores',
  'integration/rules',
  'integration/collector',
  'integration/released-formats',
  'integration/fleet-regressions',
  'long/field-cases',
  'long/remove-behaviour',
  'long/scheduler',
  'long/shop',
  'long/demo',
  'long/remove-writing',
  'exporters/otlp-retries',
  'cli/flags',
  'requests/routes',
  'docs',
  'types/types',
];

function rankOf({ moduleId }) {
  const index = SLOW.findIndex((name) => moduleId.endsWith(`/test/${name}.test.ts`));
  return index < 0 ? SLOW.length : index;
}

/** With no earlier run to go by, Vitest starts the largest files first, and a slow one may be left to run alone. */
export class SlowestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
