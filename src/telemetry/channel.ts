import { until, type Deadline } from './deadline.js';
import { RECORD_SIGNALS, type EventMethod, type Exporter, type TelemetrySource } from './exporter.js';
import type { DroppedSignal, MetricTable } from './metric-table.js';
import type { EvaluationRecord, TelemetryRecord, TraceIds } from './records.js';
import { messageOf, readProperty } from './text.js';

/** The way to one exporter. Whatever that exporter does, nothing is thrown past here. */
export class Channel {
  private readonly pending = new Map<Promise<void>, DroppedSignal>();
  private readonly name: string;

  constructor(
    readonly exporter: Exporter,
    position: number,
    private readonly table: MetricTable,
  ) {
    this.name = `exporter ${exporter.name ?? position + 1}`;
  }

  /** An exporter that cannot start is a set-up error, so this alone throws. */
  start(source: TelemetrySource): void {
    this.ignore(this.exporter.start?.(source));
  }

  begin(): unknown {
    try {
      return this.ignore(this.exporter.onBefore?.());
    } catch (error) {
      this.warn(error);
      return undefined;
    }
  }

  trace(method: 'exemplar' | 'currentTrace', begun?: unknown): TraceIds | undefined {
    try {
      const trace = this.exporter[method]?.(begun);
      return trace && typeof this.ignore(trace).traceId === 'string' ? trace : undefined;
    } catch (error) {
      this.warn(error);
      return undefined;
    }
  }

  evaluation(record: EvaluationRecord, begun: unknown): void {
    if (!this.exporter.onEvaluation || this.isFull('evaluation')) return;
    try {
      this.follow('evaluation', this.exporter.onEvaluation(record, begun));
    } catch (error) {
      this.fail('evaluation', error);
    }
  }

  event(method: EventMethod, record: TelemetryRecord): void {
    const signal = RECORD_SIGNALS[method];
    if (!this.exporter[method] || this.isFull(signal)) return;
    try {
      this.follow(signal, this.exporter[method](record));
    } catch (error) {
      this.fail(signal, error);
    }
  }

  async flush(deadline: Deadline): Promise<void> {
    await until(deadline, Promise.all(this.pending.keys()));
    await this.finish(deadline, () => this.exporter.flush?.(deadline));
  }

  async shutdown(deadline: Deadline): Promise<void> {
    await this.flush(deadline);
    for (const signal of this.pending.values()) this.table.drop(signal, 'shutdown');
    this.pending.clear();
    await this.finish(deadline, () => this.exporter.shutdown?.(deadline));
    if (deadline.aborted)
      this.table.warnings.limitReached('shutdownMs', 'what was not delivered is counted as dropped');
  }

  private async finish(deadline: Deadline, step: () => unknown): Promise<void> {
    try {
      await until(deadline, step());
    } catch (error) {
      this.fail('flush', error);
    }
  }

  private isFull(signal: DroppedSignal): boolean {
    if (this.pending.size < this.table.limits.queue) return false;
    this.table.drop(signal, 'queue_full');
    this.table.warnings.limitReached('queue', `records for ${this.name} are dropped`);
    return true;
  }

  private follow(signal: DroppedSignal, result: unknown): void {
    if (result === undefined || typeof readProperty(result, 'then') !== 'function') return;
    const delivery: Promise<void> = Promise.resolve(result).then(
      () => void this.pending.delete(delivery),
      (error: unknown) => {
        if (this.pending.delete(delivery)) this.fail(signal, error);
      },
    );
    this.pending.set(delivery, signal);
  }

  /** For methods that should be synchronous: a rejection must not go unhandled. */
  private ignore<T>(result: T): T {
    if (result instanceof Promise) result.catch((error: unknown) => this.warn(error));
    return result;
  }

  private fail(signal: DroppedSignal, error: unknown): void {
    this.table.drop(signal, 'export_failed');
    this.warn(error);
  }

  private warn(error: unknown): void {
    this.table.warnings.once(this.name, `${this.name} failed: ${messageOf(error)}`);
  }
}
