import { heading, OUT, row, timeInSlices, verdict, whole } from './harness.js';
import {
  HARMFUL,
  HARMLESS,
  HARMLESS_WITH_CONTROLS,
  simulateRequests,
  type Findings,
  type Scenario,
} from './regression-simulation.js';
import { EVALUATIONS_A_REQUEST } from './workload.js';

const RUNS = 400;

export async function requestCost(): Promise<void> {
  const sides = await timeInSlices(
    ...['plain', 'storage', 'run'].map((mode): [string, string] => [`${OUT}/request-case.js`, mode]),
  );
  const [plain, storage, through] = sides.map(
    ({ nanoseconds }) => (nanoseconds * EVALUATIONS_A_REQUEST) / 1000,
  ) as [number, number, number];
  heading(
    'A request of ten flags, µs',
    'AsyncLocalStorage adds',
    '`run()` adds to that',
    'Times as long in all',
    'Target',
  );
  row(
    ...[plain, storage - plain, through - storage, through / plain].map((figure) => figure.toFixed(1)),
    verdict('3 µs', through - storage <= 3),
  );
}

async function simulateAll(scenario: Scenario): Promise<Findings[]> {
  const runs: Findings[] = [];
  for (let seed = 0; seed < RUNS; seed++) runs.push(await simulateRequests(seed, scenario));
  return runs;
}

export async function regressions(): Promise<void> {
  heading('The variant', `Named in ${RUNS} runs`, 'Median requests until then', 'Target');
  for (const scenario of [HARMLESS, HARMLESS_WITH_CONTROLS]) {
    const runs = await simulateAll(scenario);
    for (const [flag, split] of scenario.splits.entries()) {
      const blamed = runs.filter((findings) =>
        [...findings.keys()].some((finding) => finding.startsWith(`${flag} `)),
      ).length;
      const control = scenario.controls?.[flag];
      row(
        control
          ? `Two harmless, beside a control of ${100 * control}%`
          : `Harmless, at a ${100 * split}% split`,
        whole(blamed),
        '',
        verdict('2% at most', blamed <= 0.02 * RUNS),
      );
    }
  }
  for (const [title, scenario, ...due] of HARMFUL) {
    const named = (await simulateAll(scenario))
      .map((findings) => Math.max(...due.map((finding) => findings.get(finding) ?? Infinity)))
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    row(
      title,
      whole(named.length),
      whole(named[named.length >> 1] ?? 0),
      verdict('9 in 10', named.length >= 0.9 * RUNS),
    );
  }
}
