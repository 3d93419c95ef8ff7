import type { EvaluationRecord, TelemetryRecord } from '../events/records.js';
import type { Limits } from '../limits.js';
import type { Diagnostics, DroppedSignal } from '../metrics/diagnostics.js';
import { messageOf, readProperty } from '../text.js';
import type { TraceIds } from '../trace-ids.js';
import { until, type Deadline } from './deadline.js';
import { RECORD_SIGNALS, type EventMethod, type Exporter, type TelemetrySource } from './exporter.js';

/** Wraps one exporter, and contains whatever it throws or rejects with. */
export class ExporterGuard {
  readonly #pending = new Map<Promise<void>, DroppedSignal>();
  readonly #name: string;
  readonly #exporter: Exporter;
  readonly #maxPending: number;
  readonly #diagnostics: Diagnostics;

  constructor(exporter: Exporter, position: number, limits: Readonly<Limits>, diagnostics: Diagnostics) {
    this.#name = `exporter ${exporter.name ?? position + 1}`;
    this.#exporter = exporter;
    this.#maxPending = limits.queue;
    this.#diagnostics = diagnostics;
  }

  /** An exporter that cannot start is a set-up error, so only this method throws. */
  start(source: TelemetrySource): void {
    this.#catchRejection(this.#exporter.start?.(source));
  }

  onBefore(): unknown {
    try {
      return this.#catchRejection(this.#exporter.onBefore?.());
    } catch (error) {
      this.#warn(error);
      return undefined;
    }
  }

  trace(method: 'exemplar' | 'currentTrace', begun?: unknown): TraceIds | undefined {
    try {
      const trace =
        method === 'exemplar' ? this.#exporter.exemplar?.() : this.#exporter.currentTrace?.(begun);
      return trace && typeof this.#catchRejection(trace).traceId === 'string' ? trace : undefined;
    } catch (error) {
      this.#warn(error);
      return undefined;
    }
  }

  onEvaluation(record: EvaluationRecord, begun: unknown): void {
    if (!this.#exporter.onEvaluation || this.#isFull('evaluation')) return;
    try {
      const result = this.#exporter.onEvaluation(record, begun);
      if (result !== undefined) this.#trackPending('evaluation', result);
    } catch (error) {
      this.#fail('evaluation', error);
    }
  }

  onEvent(method: EventMethod, record: TelemetryRecord): void {
    const signal = RECORD_SIGNALS[method];
    const exporter = this.#exporter;
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on its exporter.
    const take = exporter[method];
    if (!take || this.#isFull(signal)) return;
    try {
      const result = take.call(exporter, record);
      if (result !== undefined) this.#trackPending(signal, result);
    } catch (error) {
      this.#fail(signal, error);
    }
  }

  async flush(deadline: Deadline): Promise<void> {
    await until(deadline, Promise.all(this.#pending.keys()));
    await this.#finish(deadline, () => this.#exporter.flush?.(deadline));
  }

  async shutdown(deadline: Deadline): Promise<void> {
    await this.flush(deadline);
    for (const signal of this.#pending.values()) this.#diagnostics.drop(signal, 'shutdown');
    this.#pending.clear();
    await this.#finish(deadline, () => this.#exporter.shutdown?.(deadline));
    if (deadline.aborted)
      this.#diagnostics.limitReached('shutdownMs', 'what was not delivered is counted as dropped');
  }

  async #finish(deadline: Deadline, step: () => unknown): Promise<void> {
    try {
      await until(deadline, step());
    } catch (error) {
      this.#fail('flush', error);
    }
  }

  #isFull(signal: DroppedSignal): boolean {
    if (this.#pending.size < this.#maxPending) return false;
    this.#diagnostics.drop(signal, 'queue_full');
    this.#diagnostics.limitReached('queue', `records for ${this.#name} are dropped`);
    return true;
  }

  #trackPending(signal: DroppedSignal, result: unknown): void {
    if (typeof readProperty(result, 'then') !== 'function') return;
    const delivery: Promise<void> = Promise.resolve(result).then(
      () => void this.#pending.delete(delivery),
      (error: unknown) => {
        if (this.#pending.delete(delivery)) this.#fail(signal, error);
      },
    );
    this.#pending.set(delivery, signal);
  }

  /** For methods that should be synchronous: a rejection must not go unhandled. */
  #catchRejection<T>(result: T): T {
    if (result instanceof Promise) result.catch(this.#warn.bind(this));
    return result;
  }

  #fail(signal: DroppedSignal, error: unknown): void {
    this.#diagnostics.drop(signal, 'export_failed');
    this.#warn(error);
  }

  #warn(error: unknown): void {
    this.#diagnostics.warn(this.#name, `${this.#name} failed: ${messageOf(error)}`);
  }
}
