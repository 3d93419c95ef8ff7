import type { Totals } from '../../src/statistics/regression.js';
import type { Label } from '../../src/telemetry/limits.js';
import type { Series } from '../../src/telemetry/metrics/series.js';
import type { FinishedRequest } from './cohort-window.js';
import type { RequestsHost } from './metrics.js';

type Metrics = RequestsHost['metrics'];

/** The series that count one variant's requests. */
export class VariantSeries {
  readonly #metrics: Metrics;
  readonly #path: readonly Label[];
  #succeeded: Series | undefined;
  /** Set once the variant is compared. */
  #duration: Series | undefined;
  /** Each cohort's successes and their logarithms since the last reading. One array is quicker to reach than 32 series. */
  #pending: Float64Array | undefined;
  /** A bit for each cohort whose series has had its first addition since then, which exporters hear of. */
  #touched = 0;
  readonly #ok: (Series | undefined)[] = [];
  readonly #logDuration: (Series | undefined)[] = [];

  constructor(metrics: Metrics, key: Label, variant: Label) {
    this.#metrics = metrics;
    this.#path = [key, variant];
  }

  get isCompared(): boolean {
    return this.#duration !== undefined;
  }

  /** Begins the duration and cohort series. The cohorts start with the recent past, which a switch is judged against. */
  compare(past: readonly Totals[]): void {
    this.#duration = this.#metrics.duration.series(this.#path);
    this.#pending = new Float64Array(2 * past.length);
    for (const [cohort, { requests, failures, timed, logDuration }] of past.entries()) {
      // Also when empty: PromQL compares the others only in the cohorts that a variant has series for.
      this.#addOk(cohort, timed, logDuration);
      if (failures) this.#cohortSeries(cohort, 'failed').add(failures);
      if (requests > timed + failures)
        this.#cohortSeries(cohort, 'streamed').add(requests - timed - failures);
    }
  }

  add({ cohort, outcome, errorType, seconds, logDuration, exemplar }: FinishedRequest): void {
    if (errorType) this.#requestSeries(errorType).add(1, exemplar);
    else (this.#succeeded ??= this.#requestSeries('')).add(1);
    if (!this.#duration) return;
    if (seconds !== undefined) this.#duration.observe(seconds, exemplar);
    if (outcome !== 'ok') this.#cohortSeries(cohort, outcome).add(1);
    else if (this.#touched & (1 << cohort)) {
      this.#pending![2 * cohort]!++;
      this.#pending![2 * cohort + 1]! += logDuration;
    } else {
      this.#touched |= 1 << cohort;
      this.#addOk(cohort, 1, logDuration);
    }
  }

  /** Brings the cohort series up to date, as they are about to be read. */
  settle(): void {
    const pending = this.#pending;
    if (!pending || !this.#touched) return;
    this.#touched = 0;
    for (let at = 0; at < pending.length; at += 2)
      if (pending[at]) this.#addOk(at / 2, pending[at]!, pending[at + 1]!);
    pending.fill(0);
  }

  #addOk(cohort: number, count: number, logDuration: number): void {
    (this.#ok[cohort] ??= this.#cohortSeries(cohort, 'ok')).add(count);
    (this.#logDuration[cohort] ??= this.#logDurationSeries(cohort)).add(logDuration);
  }

  #requestSeries(errorType: string): Series {
    return this.#metrics.requests.series([...this.#path, errorType]);
  }

  #logDurationSeries(cohort: number): Series {
    return this.#metrics.cohortLogDuration.series([...this.#path, `${cohort}`]);
  }

  #cohortSeries(cohort: number, outcome: FinishedRequest['outcome']): Series {
    return this.#metrics.cohortRequests.series([...this.#path, `${cohort}`, outcome]);
  }
}
