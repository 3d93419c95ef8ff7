import { heading, OUT, row, timeInSlices, verdict, whole } from './harness.js';
import {
  HARMFUL,
  HARMLESS,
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
  const harmless = await simulateAll(HARMLESS);
  for (const [flag, split] of HARMLESS.splits.entries()) {
    const blamed = harmless.filter((findings) =>
      [...findings.keys()].some((finding) => finding.startsWith(`${flag} `)),
    ).length;
    row(
      `Harmless, at a ${100 * split}% split`,
      whole(blamed),
      '',
      verdict('2% at most', blamed <= 0.02 * RUNS),
    );
  }
  for (const [title, scenario, finding] of HARMFUL) {
    const named = (await simulateAll(scenario))
      .flatMap((findings) => findings.get(finding) ?? [])
      .sort((a, b) => a - b);
    row(
      title,
      whole(named.length),
      whole(named[named.length >> 1] ?? 0),
      verdict('9 in 10', named.length >= 0.9 * RUNS),
    );
  }
}
