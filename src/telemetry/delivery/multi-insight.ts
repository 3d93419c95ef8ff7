import type { HookContext } from '../../core/hook-types.js';
import type { FinishedEvaluation, FinishedTracking } from '../events/finished.js';
import type { MetricTable } from '../metrics/metric-table.js';
import type { TraceIds } from '../trace-ids.js';
import { withDeadline } from './deadline.js';
import { FINDING_KINDS, type FindingSource } from './finding-source.js';
import { InsightGuard } from './insight-guard.js';
import type { Insight, InsightHost } from './insight.js';

/** All insights of one hook, each behind its guard. */
export class MultiInsight {
  readonly #guards: readonly InsightGuard[];
  readonly #counting: readonly InsightGuard[];
  readonly #takingBefore: readonly InsightGuard[];

  constructor(
    insights: readonly Insight[],
    table: MetricTable,
    host: Omit<InsightHost, 'metrics' | 'isOutsideRollout'>,
  ) {
    // All are declared before any starts, so that a clash of names leaves nothing running.
    const metrics = insights.map((insight) => table.define(insight.metrics ?? {}));
    const isOutsideRollout = (evaluation: FinishedEvaluation): boolean =>
      this.#guards.some((guard) => guard.isOutsideRollout(evaluation));
    this.#guards = insights.map(
      (insight, i) => new InsightGuard(insight, { ...host, isOutsideRollout, metrics: metrics[i]! }),
    );
    this.#counting = this.#guards.filter(({ countsEveryEvaluation }) => countsEveryEvaluation);
    this.#takingBefore = this.#guards.filter(({ takesBefore }) => takesBefore);
  }

  onBefore(hookContext: HookContext): void {
    // With `for...of` in the three loops of each evaluation, one with prometheus() takes 10% longer.
    const guards = this.#takingBefore;
    for (let i = 0; i < guards.length; i++) guards[i]!.onBefore(hookContext);
  }

  /** @param countOnly Only insights with `countsEveryEvaluation` get it. */
  onEvaluation(evaluation: FinishedEvaluation, countOnly: boolean): void {
    const guards = countOnly ? this.#counting : this.#guards;
    for (let i = 0; i < guards.length; i++) guards[i]!.onEvaluation(evaluation);
  }

  onTracking(event: FinishedTracking): void {
    for (const guard of this.#guards) guard.onTracking(event);
  }

  onBridge(): void {
    for (const guard of this.#guards) guard.onBridge();
  }

  requestTrace(): TraceIds | undefined {
    for (const guard of this.#guards) {
      const trace = guard.requestTrace();
      if (trace) return trace;
    }
    return undefined;
  }

  findingSource(): FindingSource {
    return Object.fromEntries(
      FINDING_KINDS.map((kind) => [kind, () => this.#guards.flatMap((guard) => guard.findings(kind))]),
    );
  }

  /** Gives nothing when there is nothing to wait for, so that a page which is closing can export without an await. */
  drain(step: 'flush' | 'shutdown', milliseconds: number): Promise<void> | undefined {
    let waits = false;
    const done = withDeadline(milliseconds, (deadline) => {
      const pending = this.#guards.flatMap((guard) => guard.drain(step, deadline) ?? []);
      waits = pending.length > 0;
      return Promise.all(pending);
    });
    return waits ? done : undefined;
  }
}
