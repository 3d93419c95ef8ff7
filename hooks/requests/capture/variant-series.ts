import { REGRESSION_RULE } from '../../../src/statistics/regression.js';
import { Status } from '../../../src/statistics/request-sample.js';
import type { Label } from '../../../src/telemetry/limits.js';
import type { Exemplar, Series } from '../../../src/telemetry/metrics/series.js';
import type { RequestsHost } from '../metrics.js';

type Metrics = RequestsHost['metrics'];

/** A request that has ended. */
export interface FinishedRequest {
  readonly cohort: number;
  readonly status: Status;
  /** Empty on success. */
  readonly errorType: string;
  /** Unset for a stream. */
  readonly seconds: number | undefined;
  readonly logDuration: number;
  readonly exemplar: Exemplar | undefined;
}

/** The label `outcome`, by status. */
const OUTCOMES = ['ok', 'failed', 'streamed', 'aborted'];

/** The series that count one variant's requests. */
export class VariantSeries {
  readonly #metrics: Metrics;
  readonly #path: readonly Label[];
  #succeeded: Series | undefined;
  /** Set once the variant is compared. */
  #duration: Series | undefined;
  /** By cohort. */
  readonly #ok: Series[] = [];
  readonly #logDuration: Series[] = [];

  constructor(metrics: Metrics, key: Label, variant: Label) {
    this.#metrics = metrics;
    this.#path = [key, variant];
  }

  get isCompared(): boolean {
    return this.#duration !== undefined;
  }

  /** Begins the duration and cohort series. */
  compare(): void {
    this.#duration = this.#metrics.duration.series(this.#path);
    for (let cohort = 0; cohort < REGRESSION_RULE.cohorts; cohort++) {
      this.#ok.push(this.#cohortSeries(cohort, Status.ok));
      this.#logDuration.push(this.#metrics.cohortLogDuration.series([...this.#path, `${cohort}`]));
    }
  }

  add({ cohort, status, errorType, seconds, logDuration, exemplar }: FinishedRequest): void {
    if (errorType) this.#requestSeries(errorType).add(1, exemplar);
    else (this.#succeeded ??= this.#requestSeries('')).add(1);
    if (!this.#duration) return;
    if (seconds !== undefined) this.#duration.observe(seconds, exemplar);
    if (status !== Status.ok) return this.#cohortSeries(cohort, status).add(1);
    this.#ok[cohort]!.add(1);
    this.#logDuration[cohort]!.add(logDuration);
  }

  #requestSeries(errorType: string): Series {
    return this.#metrics.requests.series([...this.#path, errorType]);
  }

  #cohortSeries(cohort: number, status: Status): Series {
    return this.#metrics.cohortRequests.series([...this.#path, `${cohort}`, OUTCOMES[status]!]);
  }
}
