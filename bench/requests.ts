import { RELEASE } from '../scripts/release.js';
import {
  heading,
  inTurns,
  OUT,
  RELEASE_OUT,
  rounds,
  row,
  run,
  timeInSlices,
  verdict,
  whole,
} from './harness.js';
import {
  HARMFUL,
  HARMLESS,
  ON_ONE_ROUTE,
  play,
  variedService,
  type Case,
} from './simulation/regression-cases.js';
import { HARMFUL_IN_THE_FIELD, HARMLESS_IN_THE_FIELD } from './simulation/field-cases.js';
import { replay, REPLAYS } from './simulation/real-traffic.js';
import type { Service } from './simulation/traffic.js';

const RUNS = 100;
const REPLAY_RUNS = 20;
/** The rule was tuned on seeds below 100. */
const FIRST_SEED = 10_000;

export async function requestCost(): Promise<void> {
  const sides = await timeInSlices(
    ...['run', 'plain', 'storage'].map((mode): [string, string] => [`${OUT}/request-case.js`, mode]),
    [`${RELEASE_OUT}/request-case.js`, 'run'],
  );
  const [through, plain, storage] = sides.map(({ nanoseconds }) => (nanoseconds * 20) / 1000) as [
    number,
    number,
    number,
  ];
  const { ratio } = sides[3]!;
  heading(
    'A request of 20 flags, µs',
    'AsyncLocalStorage adds',
    '`run()` adds to that',
    `Times as fast as ${RELEASE}`,
  );
  row(...[plain, storage - plain, through - storage].map((figure) => figure.toFixed(1)), ratio.toFixed(2));
}

type Judging = Record<
  'share' | 'pause' | 'megabytes' | 'onAllRoutes' | 'onOneRoute' | 'falselyNamed',
  number
>;

export async function judgeCost(): Promise<void> {
  const results = Array.from({ length: rounds }, () => run<Judging>('judge-case', [], ['--expose-gc']));
  heading('50 rollouts on 100 routes, 2,000 requests a second', 'Median', 'Worst', 'Target');
  for (const [title, name, scale, limit] of [
    ['Judging, % of a core', 'share', 100, 5],
    ['The longest pause, ms', 'pause', 1, 20],
    ['Memory, MB', 'megabytes', 1, 50],
    ['Until a variant that fails every request is announced, s', 'onAllRoutes', 1, 10],
    ['The same, if it fails on one route, s', 'onOneRoute', 1, 10],
    ['Innocent flags named', 'falselyNamed', 1, 1],
  ] as const) {
    // JSON gives `null` for a variant that was never announced.
    const sorted = results.map((result) => scale * (result[name] ?? Infinity)).sort((a, b) => a - b);
    const worst = sorted.at(-1)!;
    row(title, sorted[rounds >> 1]!.toFixed(1), worst.toFixed(1), verdict(`under ${limit}`, worst < limit));
  }
  const heaps = run<number[]>('request-soak-case', [], ['--expose-gc']);
  heading('Ever-new routes, flags and subjects, and 1% that never end', 'Target');
  row(
    `${heaps.join(', ')} MB, after each 300,000 requests`,
    verdict('flat', heaps.at(-1)! <= 1.1 * Math.max(...heaps.slice(0, 3))),
  );
}

export async function pauses(): Promise<void> {
  const cases = [
    ['One guarded rollout', [1, 0, 6]],
    ['30 guarded rollouts', [30, 0, 6]],
    ['2,000 flags on 1,000 routes', [0, 2000, 1000]],
  ] as const;
  const [now, released] = [
    await inTurns(
      ...cases.map(
        ([, args]) =>
          () =>
            run('pause-case', [...args]),
      ),
    ),
    await inTurns(
      ...cases.map(
        ([, args]) =>
          () =>
            run('pause-case', [...args], [], RELEASE_OUT),
      ),
    ),
  ];
  heading('The longest pause', 'ms', 'Times that of the first', `${RELEASE}, ms`);
  for (const [i, [title]] of cases.entries())
    row(
      title,
      now[i]!.pause.toFixed(1),
      (now[i]!.pause / now[0]!.pause).toFixed(1),
      released[i]!.pause.toFixed(1),
    );
}

async function playAll(cases: readonly Case[], serviceOf?: (seed: number) => Service): Promise<void> {
  heading('Case', `Named in ${RUNS} runs`, 'Median requests until then', 'An innocent named', 'Target');
  for (const one of cases) {
    const named: number[] = [];
    let blamed = 0;
    for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
      const { namedAfter, innocent } = play(seed, one, serviceOf?.(seed));
      if (namedAfter !== undefined) named.push(namedAfter);
      if (innocent.length) blamed++;
    }
    const { title, due } = one;
    const median = named.sort((a, b) => a - b)[named.length >> 1] ?? 0;
    row(
      title,
      ...(due.length ? [whole(named.length), whole(median)] : ['', '']),
      whole(blamed),
      verdict(
        `${due.length ? '90 named, and ' : ''}1 innocent at most`,
        blamed <= 1 && (!due.length || named.length >= 0.9 * RUNS),
      ),
    );
  }
}

export const regressions = (): Promise<void> => playAll([...HARMFUL, ...HARMLESS, ...ON_ONE_ROUTE]);

export const fieldCases = (): Promise<void> => playAll([...HARMFUL_IN_THE_FIELD, ...HARMLESS_IN_THE_FIELD]);

export async function realTraffic(): Promise<void> {
  heading('Log', 'Case', `Named in ${REPLAY_RUNS} runs`, 'Median requests until then', 'Median minutes');
  for (const one of REPLAYS) {
    const named = Array.from({ length: REPLAY_RUNS }, (_, i) => replay(FIRST_SEED + i, one)[0] ?? []).flat();
    const median = named.sort((a, b) => a.after - b.after)[named.length >> 1];
    row(
      one.log,
      one.title,
      whole(named.length),
      ...(median ? [whole(median.after), whole(median.seconds / 60)] : ['', '']),
    );
  }
}

export const variedRegressions = (): Promise<void> =>
  playAll(
    [...HARMFUL, ...HARMLESS].filter(({ service }) => !service),
    variedService,
  );
