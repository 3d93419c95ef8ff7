import type { EvaluationContext } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import type { FinishedEvaluation, FinishedTracking } from '../events/finished.js';
import type { DroppedSignal } from '../metrics/diagnostics.js';
import { synchronous } from '../synchronous.js';
import { messageOf } from '../text.js';
import type { TraceIds } from '../trace-ids.js';
import { until, type Deadline } from './deadline.js';
import type { FindingSource } from './finding-source.js';
import type { Insight, InsightHost, InsightListener } from './insight.js';

/** Wraps one insight, and keeps its errors out of the request path. */
export class InsightGuard {
  readonly countsEveryEvaluation: boolean;
  readonly takesBefore: boolean;
  readonly #name: string;
  readonly #listener: InsightListener;
  readonly #diagnostics: InsightHost['diagnostics'];
  readonly #events: InsightHost['events'];

  /** An insight that cannot start is a set-up error, so the constructor throws. */
  constructor(insight: Insight, host: InsightHost) {
    this.#name = `insight ${insight.name}`;
    this.#diagnostics = host.diagnostics;
    this.#events = host.events;
    this.#listener = insight.start(host) ?? {};
    this.countsEveryEvaluation = insight.countsEveryEvaluation ?? false;
    this.takesBefore = this.#listener.onBefore !== undefined;
  }

  onBefore(hookContext: HookContext): void {
    try {
      synchronous(this.#listener.onBefore?.(hookContext));
    } catch (error) {
      this.#fail('evaluation', error, hookContext.context);
    }
  }

  onEvaluation(evaluation: FinishedEvaluation): void {
    try {
      synchronous(this.#listener.onEvaluation?.(evaluation));
    } catch (error) {
      this.#fail('evaluation', error, evaluation.hookContext.context);
    }
  }

  onTracking(event: FinishedTracking): void {
    try {
      synchronous(this.#listener.onTracking?.(event));
    } catch (error) {
      this.#fail('tracking', error, event.context);
    }
  }

  onBridge(): void {
    try {
      synchronous(this.#listener.onBridge?.());
    } catch (error) {
      this.#fail('tracking', error, {});
    }
  }

  /** Errors pass to the exporter that asked, whose own guard catches them. */
  requestTrace(): TraceIds | undefined {
    return this.#listener.requestTrace?.();
  }

  /** Errors pass to the exporter that asked. */
  findings(kind: keyof FindingSource): readonly unknown[] {
    return this.#listener[kind]?.() ?? [];
  }

  /** Errors pass to the insight that asked, whose own guard catches them. */
  isOutsideRollout(evaluation: FinishedEvaluation): boolean {
    return this.#listener.isOutsideRollout?.(evaluation) ?? false;
  }

  /** Gives nothing when there is nothing to wait for. */
  drain(step: 'flush' | 'shutdown', deadline: Deadline): Promise<void> | undefined {
    const fail = (error: unknown): undefined => void this.#fail('flush', error, {});
    try {
      const work = this.#listener[step]?.(deadline);
      return work === undefined ? undefined : until(deadline, work).catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  #fail(signal: DroppedSignal, error: unknown, context: Readonly<EvaluationContext>): void {
    this.#diagnostics.drop(signal, 'insight_failed');
    this.#diagnostics.warn(
      this.#name,
      `${this.#name} failed: ${this.#events.mask(messageOf(error), context)}`,
    );
  }
}
