import type { ExperimentReport } from '../../src/analysis/experiment-results.js';
import type { Comparison, Regression } from '../../src/analysis/findings.js';
import type { RolloutProgress } from '../../src/telemetry/delivery/rollout-progress.js';

/** What the page asks for, once a second. Lists are filtered and cut by the server. */
export interface Snapshot {
  /** Milliseconds since 1970. */
  now: number;
  /** Unset without `requests()`. */
  regressions?: RegressionRow[];
  comparisons: readonly Comparison[];
  rollouts: readonly RolloutProgress[];
  requests: RequestGroup[];
  /** The share of the first group's requests that failed in each second of `traffic`. */
  failures?: { key: string; percent: (number | null)[] };
  experiments: readonly ExperimentReport[];
  totals: { evaluations: number; failures: number; flags: number; dropped: number };
  /** Seconds since 1970, then evaluations and failures in each. */
  traffic: [number[], number[], number[]];
  flags: FlagRow[];
  matchingFlags: number;
  providers: ProviderRow[];
  conversions: ConversionGroup[];
  events: EventRow[];
}

export interface RegressionRow {
  regression: Regression;
  /** Milliseconds since 1970. Unset until it has been announced. */
  announcedAt?: number;
  over: boolean;
}

export interface RequestGroup {
  key: string;
  variants: { name: string; requests: number; failures: number; meanSeconds?: number }[];
}

export interface FlagRow {
  /** Unset for the keys past a limit. */
  key?: string;
  total: number;
  variants: [name: string, count: number][];
  errors: [type: string, count: number][];
}

export interface ProviderRow {
  name: string;
  domain: string;
  changes: { time: number; status: string }[];
}

export interface ConversionGroup {
  key: string;
  event: string;
  variants: { name: string; exposed: number; converted: number; low: number; high: number }[];
}

export interface EventRow {
  time: number;
  kind: string;
  attributes: [name: string, value: string][];
}
