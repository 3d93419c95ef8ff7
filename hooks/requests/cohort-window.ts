import {
  REGRESSION_RULE,
  type Concurrent,
  type Signal,
  type Totals,
} from '../../src/statistics/regression.js';
import type { Exemplar } from '../../src/telemetry/metrics/series.js';

/** The window moves in so many steps. */
export const SLICES = 6;

const { cohorts: COHORTS } = REGRESSION_RULE;
const TOTALS = 4;
const CONCURRENT_AT = COHORTS * TOTALS;
const SLICE_LENGTH = CONCURRENT_AT + 6;

/** A request that has ended. */
export interface FinishedRequest {
  readonly cohort: number;
  readonly outcome: 'ok' | 'failed' | 'streamed';
  /** Empty on success. */
  readonly errorType: string;
  /** Unset for a stream. */
  readonly seconds: number | undefined;
  /** 0 unless it was ok. */
  readonly logDuration: number;
  readonly exemplar: Exemplar | undefined;
  /** On the clock of `performance.now()`. */
  readonly endedAt: number;
  /** The step of the window in which it ended. */
  readonly slice: number;
}

/** One variant's recent requests by cohort, in 3 KB. */
export class CohortWindow {
  readonly #cells = new Float64Array(SLICES * SLICE_LENGTH);
  #slice = 0;
  #offset = 0;

  add({ cohort, outcome, logDuration, slice }: FinishedRequest): void {
    if (slice > this.#slice) this.#advance(slice);
    const cells = this.#cells;
    const at = this.#offset + cohort * TOTALS;
    cells[at]!++;
    if (outcome === 'failed') cells[at + 1]!++;
    else if (outcome === 'ok') {
      cells[at + 2]!++;
      cells[at + 3]! += logDuration;
    }
  }

  addConcurrent({ errors, latency }: Record<Signal, Concurrent>): void {
    let at = this.#offset + CONCURRENT_AT;
    for (const { count, excess, variance } of [errors, latency]) {
      this.#cells[at++]! += count;
      this.#cells[at++]! += excess;
      this.#cells[at++]! += variance;
    }
  }

  /** The window that ends with this step. */
  read(slice: number): { cohorts: Totals[]; concurrent: Record<Signal, Concurrent> } {
    if (slice > this.#slice) this.#advance(slice);
    const sum = (at: number): number => {
      let total = 0;
      for (let i = at; i < this.#cells.length; i += SLICE_LENGTH) total += this.#cells[i]!;
      return total;
    };
    const cohorts: Totals[] = [];
    for (let at = 0; at < CONCURRENT_AT; at += TOTALS)
      cohorts.push({
        requests: sum(at),
        failures: sum(at + 1),
        timed: sum(at + 2),
        logDuration: sum(at + 3),
      });
    const concurrent = (at: number): Concurrent => ({
      count: sum(at),
      excess: sum(at + 1),
      variance: sum(at + 2),
    });
    return {
      cohorts,
      concurrent: { errors: concurrent(CONCURRENT_AT), latency: concurrent(CONCURRENT_AT + 3) },
    };
  }

  clear(): void {
    this.#cells.fill(0);
  }

  #advance(slice: number): void {
    for (let step = Math.max(this.#slice + 1, slice - SLICES + 1); step <= slice; step++) {
      this.#offset = (step % SLICES) * SLICE_LENGTH;
      this.#cells.fill(0, this.#offset, this.#offset + SLICE_LENGTH);
    }
    this.#slice = slice;
  }
}
