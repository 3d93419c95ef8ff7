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
  /** What each flag had counted at the end of a second. */
  readonly #samples: { second: number; byFlag: Map<string, Counts> }[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(metrics: MetricReader) {
    this.#metrics = metrics;
    // Each sample has the counter tell of its next change, so an idle process has no timer.
    metrics
      .find('feature_flag.requests')
      ?.subscribe?.(() => (this.#timer ??= inBackground(() => this.#sample(), 1000 - (Date.now() % 1000))));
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
