import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse, stringify } from 'yaml';
import { read } from './docs.js';
import { ROOT, scratchFolder, start } from './processes.js';

export const ruleGroups = parse(read('dashboards/rules.yaml')).groups;

/**
 * Runs `promtool test rules` on the shipped rules. `series` gives each one's values, `interval` apart.
 * Each check is a query with one result, the value of that, and the time.
 */
export async function expectFromRules(series, checks, interval = '1m') {
  const file = join(scratchFolder(), 'test.yaml');
  const test = {
    interval,
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    promql_expr_test: checks.map(([expr, value, eval_time]) => ({
      expr,
      eval_time,
      exp_samples: [{ labels: '{}', value }],
    })),
  };
  const suite = {
    rule_files: [join(ROOT, 'dashboards/rules.yaml')],
    evaluation_interval: '1m',
    group_eval_order: ruleGroups
      .map(({ name }) => name)
      .sort((a, b) => a.endsWith('alerts') - b.endsWith('alerts')),
    tests: [test],
  };
  writeFileSync(file, stringify(suite, { lineWidth: 0 }));
  const { code, stdout, stderr } = await start('promtool', ['test', 'rules', file]).ended;
  expect(code, stdout + stderr).toBe(0);
}
