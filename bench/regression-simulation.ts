// Seeded traffic through `requests()`, on a clock of its own. The tests run it a few times, and the benchmark hundreds.
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { Random } from './random.js';
import { evaluateDirectly } from './workload.js';

const SUBJECTS = 20_000;
const HEAVY_SUBJECTS = SUBJECTS / 100;
const LOOK_EVERY = 250;
const BASE_FAILURE_RATE = 0.01;

export interface Scenario {
  /** The share of subjects that get `on`, for each flag. Each flag's split is its own. */
  readonly splits: readonly number[];
  /** For each flag, the share that gets a third variant, `control`, before the rest are split. */
  readonly controls?: readonly number[];
  /** What `on` of the first flag does to a request. Beside a control, its `off` does the same. */
  readonly failureRate?: number;
  readonly slowdown?: number;
  readonly requests: number;
}

/** For each flag and signal that was named, after how many requests, as `0 errors on`. */
export type Findings = Map<string, number>;

/**
 * Half the requests come from 1% of the subjects, and 1% of the subjects always fail. Durations are
 * log-normal around 20 ms, and 1% take 30 times as long. Each subject has a pace of its own, and
 * 1% of them are 20 times slower.
 */
export async function simulateRequests(seed: number, scenario: Scenario): Promise<Findings> {
  const random = new Random(seed);
  const subjects = Array.from({ length: SUBJECTS }, (_, i) => ({
    context: { targetingKey: `user-${seed}-${i}` },
    variants: scenario.splits.map((split, flag) =>
      scenario.controls && random.chance(scenario.controls[flag]!)
        ? 'control'
        : random.chance(split)
          ? 'on'
          : 'off',
    ),
    isBroken: random.chance(0.01),
    pace: random.logNormal(0.5) * (random.chance(0.01) ? 20 : 1),
  }));
  // The window outlasts the run.
  const traffic = requests({ http: false, windowMs: 1e12 });
  const telemetry = new TelemetryHook({ insights: [traffic], attribution: false });
  const findings: Findings = new Map();

  let now = 0;
  Object.defineProperty(performance, 'now', { value: () => now, configurable: true });
  try {
    for (let made = 1; made <= scenario.requests; made++) {
      const { context, variants, isBroken, pace } =
        subjects[
          random.chance(0.5)
            ? random.below(HEAVY_SUBJECTS)
            : HEAVY_SUBJECTS + random.below(SUBJECTS - HEAVY_SUBJECTS)
        ]!;
      const isHarmed = scenario.controls ? variants[0] !== 'control' : variants[0] === 'on';
      const { failureRate = BASE_FAILURE_RATE, slowdown = 1 } = isHarmed ? scenario : {};
      traffic.run(() => {
        for (const [flag, variant] of variants.entries())
          evaluateDirectly(telemetry, `${flag}`, context, { value: true, variant });
        now += 20 * random.logNormal(1) * pace * slowdown * (random.chance(0.01) ? 30 : 1);
        if (isBroken || random.chance(failureRate)) traffic.fail();
      });
      if (made % LOOK_EVERY) continue;
      for (const { flag, signal, variant } of traffic.regressions())
        if (!findings.has(`${flag} ${signal} ${variant}`)) findings.set(`${flag} ${signal} ${variant}`, made);
    }
  } finally {
    Reflect.deleteProperty(performance, 'now');
    await telemetry.shutdown();
  }
  return findings;
}

export const HARMLESS: Scenario = { splits: [0.5, 0.1, 0.02], requests: 100_000 };
export const HARMLESS_WITH_CONTROLS: Scenario = {
  splits: [0.5, 0.5, 0.5],
  controls: [0.33, 0.1, 0.02],
  requests: 100_000,
};

/** Each with the findings that are due. */
export const HARMFUL: [title: string, scenario: Scenario, ...findings: string[]][] = [
  ['Fails 5%, at a 50% split', { splits: [0.5], failureRate: 0.05, requests: 10_000 }, '0 errors on'],
  ['Fails 10%, at a 10% split', { splits: [0.1], failureRate: 0.1, requests: 10_000 }, '0 errors on'],
  ['Twice as slow, at a 50% split', { splits: [0.5], slowdown: 2, requests: 10_000 }, '0 latency on'],
  ['Twice as slow, at a 10% split', { splits: [0.1], slowdown: 2, requests: 10_000 }, '0 latency on'],
  [
    'Two fail 20%, beside a control of 20%',
    { splits: [0.5], controls: [0.2], failureRate: 0.2, requests: 10_000 },
    '0 errors on',
    '0 errors off',
  ],
];
