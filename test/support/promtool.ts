import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse, stringify } from 'yaml';
import { read } from './docs.js';
import { scratchFolder, start } from './processes.js';

export const ruleGroups = parse(read('dashboards/rules.yaml')).groups;

/** Series of the job `shop`, on the instance `a` unless they name another. That one reports for 40 minutes. */
export function ofShop(series) {
  return Object.fromEntries(
    Object.entries({ 'flagscope_start_time_seconds{}': '0+0x40', ...series }).map(([name, values]) => [
      name.replace('{', name.includes('instance=') ? '{job="shop",' : '{job="shop",instance="a",'),
      values,
    ]),
  );
}

/** The same series in a namespace of the cluster `eu`. */
export function inNamespace(namespace, series) {
  return Object.fromEntries(
    Object.entries(series).map(([name, values]) => [
      name.replace('{', `{cluster="eu",namespace="${namespace}",`),
      values,
    ]),
  );
}

/**
 * Runs `promtool test rules` on the shipped rules. `series` gives each one's values, `interval` apart.
 * Each check is a query with one result, the value of that, and the time. With `isLagging`, each rule sees
 * only what the others recorded a run earlier, as where a ruler writes to a remote store. `alerts` are
 * cases of promtool's `alert_rule_test`.
 */
export async function expectFromRules(
  series,
  checks,
  { interval = '1m', withRules = true, isLagging = false, alerts = [] } = {},
) {
  const folder = scratchFolder();
  const [file, rulesFile] = [join(folder, 'test.yaml'), join(folder, 'rules.yaml')];
  const groups = isLagging
    ? ruleGroups.map((group) => ({ ...group, rules: group.rules.toReversed() })).reverse()
    : ruleGroups;
  writeFileSync(rulesFile, stringify({ groups }));
  const test = {
    interval,
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    alert_rule_test: alerts,
    promql_expr_test: checks.map(([expr, value, eval_time]) => ({
      expr,
      eval_time,
      exp_samples: [{ labels: '{}', value }],
    })),
  };
  const suite = {
    rule_files: withRules ? [rulesFile] : [],
    evaluation_interval: '1m',
    group_eval_order: groups.map(({ name }) => name),
    tests: [test],
  };
  writeFileSync(file, stringify(suite, { lineWidth: 0 }));
  // It spends much of its short life collecting garbage.
  const { code, stdout, stderr } = await start('promtool', ['test', 'rules', file], { env: { GOGC: 800 } })
    .ended;
  expect(code, stdout + stderr).toBe(0);
}
