import { Attribute, RegressionAttribute, type AttributeValue } from '../../src/telemetry/attributes.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetryRecord } from '../../src/telemetry/events/records.js';
import { groupBy, isFailedRequest, sum, type MetricReader } from './metric-reader.js';
import type { RegressionRow, Snapshot } from './snapshot-types.js';

const SECONDS = 300;
const FLAGS_CHARTED = 100;
const REGRESSIONS_KEPT = 20;

type Counts = readonly [total: number, failed: number];

const DETAILS = ['route', 'control', 'comparison', 'statistic', 'targetedOn', 'alongside'] as const;
type Detail = (typeof DETAILS)[number];

function detailsOf(read: (field: Detail) => AttributeValue | undefined): Record<Detail, string> {
  return Object.fromEntries(DETAILS.map((field) => [field, String(read(field) ?? '')])) as Record<
    Detail,
    string
  >;
}

/** The recent past of requests: each rollout's failures by the second, and the regressions that there have been. */
export class RequestHistory {
  readonly #metrics: MetricReader;
  /** What each flag had counted at the end of a second. */
  readonly #samples: { second: number; byFlag: Map<string, Counts> }[] = [];
  readonly #announced = new Map<string, RegressionRow>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(metrics: MetricReader) {
    this.#metrics = metrics;
    // Each sample has the counter tell of its next change, so an idle process has no timer.
    metrics
      .find('feature_flag.requests')
      ?.subscribe?.(() => (this.#timer ??= inBackground(() => this.#sample(), 1000 - (Date.now() % 1000))));
  }

  onRegression({ time, attributes }: TelemetryRecord): void {
    const row = {
      key: String(attributes[Attribute.key] ?? ''),
      variant: String(attributes[Attribute.variant] ?? ''),
      signal: String(attributes[RegressionAttribute.signal]),
      value: Number(attributes[RegressionAttribute.value]),
      baseline: Number(attributes[RegressionAttribute.baseline]),
      ...detailsOf((field) => attributes[RegressionAttribute[field]]),
      since: time,
      over: true,
    };
    this.#announced.delete(idOf(row));
    this.#announced.set(idOf(row), row);
    if (this.#announced.size > REGRESSIONS_KEPT) this.#announced.delete(this.#announced.keys().next().value!);
  }

  /** Those that hold now, worst first, then those that are over. Unset without `requests()`. */
  regressions(): RegressionRow[] | undefined {
    if (!this.#metrics.find('feature_flag.requests')) return undefined;
    const values = this.#metrics.cells('feature_flag.regression.value');
    const baselines = this.#metrics.cells('feature_flag.regression.baseline');
    const current = values.flatMap(({ labels, value }, i) => {
      if (!value) return [];
      const [key, variant, signal] = [Attribute.key, Attribute.variant, 'signal'].map((name) =>
        String(labels[name] ?? ''),
      ) as [string, string, string];
      const since = this.#announced.get(idOf({ key, variant, signal }))?.since;
      const details = detailsOf((field) => labels[field === 'targetedOn' ? 'targeted_on' : field]);
      return {
        key,
        variant,
        signal,
        value,
        ...details,
        baseline: baselines[i]?.value ?? 0,
        since,
        over: false,
      };
    });
    current.sort((a, b) => a.signal.localeCompare(b.signal) || b.value - b.baseline - (a.value - a.baseline));
    const ids = new Set(current.map(idOf));
    const over = [...this.#announced].flatMap(([id, row]) => (ids.has(id) ? [] : row)).reverse();
    return [...current, ...over].slice(0, REGRESSIONS_KEPT);
  }

  /** The percentage of a flag's requests that failed in each of these seconds. */
  failures(key: string, seconds: readonly number[]): NonNullable<Snapshot['failures']> {
    const shares = new Map<number, number>();
    let before: Counts = [0, 0];
    for (const [i, { second, byFlag }] of this.#samples.entries()) {
      const counts = byFlag.get(key) ?? before;
      const isKnown = i > 0 || this.#samples.length <= SECONDS;
      if (isKnown && counts[0] > before[0])
        shares.set(second, (100 * (counts[1] - before[1])) / (counts[0] - before[0]));
      before = counts;
    }
    return { key, percent: seconds.map((second) => shares.get(second) ?? null) };
  }

  #sample(): void {
    this.#timer = undefined;
    const all = [...groupBy(this.#metrics.cells('feature_flag.requests'), Attribute.key)];
    const rollouts = groupBy(this.#metrics.cells('feature_flag.request.duration'), Attribute.key);
    const charted = [
      ...all.filter(([key]) => rollouts.has(key)),
      ...all.filter(([key]) => !rollouts.has(key)),
    ].slice(0, FLAGS_CHARTED);
    const byFlag = new Map(
      charted.map(([key = '', cells]): [string, Counts] => [
        key,
        [sum(cells), sum(cells.filter(isFailedRequest))],
      ]),
    );
    if (this.#samples.push({ second: Math.round(Date.now() / 1000) - 1, byFlag }) > SECONDS + 1)
      this.#samples.shift();
  }
}

function idOf({ key, variant, signal }: Pick<RegressionRow, 'key' | 'variant' | 'signal'>): string {
  return JSON.stringify([key, variant, signal]);
}
