import { Attribute } from '../../src/telemetry/attributes.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import { groupBy, isFailedRequest, sum, type MetricReader } from './metric-reader.js';
import type { Snapshot } from './snapshot-types.js';

const SECONDS = 300;
const FLAGS_CHARTED = 100;

type Counts = readonly [total: number, failed: number];

/** Each flag's failed requests, by the second. */
export class RequestHistory {
  readonly #metrics: MetricReader;
  /** Each flag's running totals at the end of each second. */
  readonly #totals: { second: number; byFlag: Map<string, Counts> }[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(metrics: MetricReader) {
    this.#metrics = metrics;
    // The listener fires on the first change after each collect, so an idle process has no timer.
    metrics
      .find('feature_flag.requests')
      ?.subscribe?.(
        () => (this.#timer ??= inBackground(() => this.#recordTotals(), 1000 - (Date.now() % 1000))),
      );
  }

  /** The percentage of a flag's requests that failed in each of these seconds. */
  failures(key: string, seconds: readonly number[]): NonNullable<Snapshot['failures']> {
    const shares = new Map<number, number>();
    let before: Counts = [0, 0];
    for (const [i, { second, byFlag }] of this.#totals.entries()) {
      const counts = byFlag.get(key) ?? before;
      const isKnown = i > 0 || this.#totals.length <= SECONDS;
      if (isKnown && counts[0] > before[0])
        shares.set(second, (100 * (counts[1] - before[1])) / (counts[0] - before[0]));
      before = counts;
    }
    return { key, percent: seconds.map((second) => shares.get(second) ?? null) };
  }

  #recordTotals(): void {
    this.#timer = undefined;
    const all = [...groupBy(this.#metrics.samples('feature_flag.requests'), Attribute.key)];
    const rollouts = groupBy(this.#metrics.samples('feature_flag.request.duration'), Attribute.key);
    const charted = [
      ...all.filter(([key]) => rollouts.has(key)),
      ...all.filter(([key]) => !rollouts.has(key)),
    ].slice(0, FLAGS_CHARTED);
    const byFlag = new Map(
      charted.map(([key = '', samples]): [string, Counts] => [
        key,
        [sum(samples), sum(samples.filter(isFailedRequest))],
      ]),
    );
    if (this.#totals.push({ second: Math.round(Date.now() / 1000) - 1, byFlag }) > SECONDS + 1)
      this.#totals.shift();
  }
}
