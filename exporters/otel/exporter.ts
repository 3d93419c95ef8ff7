import {
  isSpanContextValid,
  trace,
  type MeterProvider,
  type Span,
  type TracerProvider,
} from '@opentelemetry/api';
import { Attribute, RolloutAttribute } from '../../src/telemetry/attributes.js';
import { aBoolean, either, listOf, oneOf, type Rule } from '../../src/telemetry/check-options.js';
import type { Deadline } from '../../src/telemetry/delivery/deadline.js';
import type { Exporter, TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { EvaluationRecord, TelemetryRecord } from '../../src/telemetry/events/records.js';
import type { TraceIds } from '../../src/telemetry/trace-ids.js';
import { LogSignal, type AnyLoggerProvider, type LogMode } from './logs.js';
import { MetricSignal } from './metrics.js';
import { TraceSignal, type RootSpanLimiter, type TraceMode } from './traces.js';

/** Which signals to send. */
export interface SignalOptions {
  /**
   * `events` (the default) adds an event to the active span, `spans` makes a span for each
   * evaluation, and `attributes` names the variant on the active span. A list combines them.
   */
  traces?: TraceMode | readonly TraceMode[] | false;
  /**
   * `notable` logs failures, at a limited rate, provider and configuration events, and what insights find.
   * `changes` (the default) adds exposures and tracked events. `all` logs everything.
   */
  logs?: LogMode | false;
  /** The default is `true`. */
  metrics?: boolean;
}

/** Where to send them. Each defaults to the global one, whenever that is registered. */
export interface Providers {
  tracerProvider?: TracerProvider;
  meterProvider?: MeterProvider;
  loggerProvider?: AnyLoggerProvider;
}

const aTraceMode = oneOf('events', 'spans', 'attributes');

export const signalOptionRules: Record<keyof SignalOptions, Rule> = {
  traces: either(aTraceMode, oneOf(false), [listOf(aTraceMode)[0], 'a list of modes']),
  logs: oneOf('notable', 'changes', 'all', false),
  metrics: aBoolean,
};

/** Hands each record to the signals that are switched on. */
export class OtelExporter implements Exporter {
  readonly name: string = 'otel';
  readonly onBefore: (() => Span | null | undefined) | undefined;
  readonly onExposure: ((record: TelemetryRecord) => void) | undefined;
  readonly #traceModes: readonly TraceMode[];
  #traces: TraceSignal | undefined;
  #metrics: MetricSignal | undefined;
  #logs: LogSignal | undefined;
  #lastTrace: TraceIds | undefined;
  readonly #options: SignalOptions & Providers;
  readonly #rootLimiter: RootSpanLimiter | undefined;

  constructor(options: SignalOptions & Providers, rootLimiter?: RootSpanLimiter) {
    this.#options = options;
    this.#rootLimiter = rootLimiter;
    this.#traceModes = options.traces === false ? [] : [options.traces ?? 'events'].flat();
    if (rootLimiter || this.#traceModes.includes('spans')) this.onBefore = () => this.#traces?.begin();
    if (options.logs !== false && options.logs !== 'notable')
      this.onExposure = (record) => this.#logs?.exposure(record);
  }

  start(source: TelemetrySource): void {
    this.connect(source, this.#options);
  }

  protected connect(
    source: TelemetrySource,
    { tracerProvider, meterProvider, loggerProvider }: Providers,
  ): void {
    const { metrics = true, logs } = this.#options;
    if (this.#traceModes.length)
      this.#traces = new TraceSignal(tracerProvider, this.#traceModes, source, this.#rootLimiter);
    if (metrics) this.#metrics = new MetricSignal(meterProvider, source);
    if (logs !== false) this.#logs = new LogSignal(loggerProvider, logs, source);
  }

  onEvaluation(record: EvaluationRecord, begun: unknown): void {
    // `begun` is undefined when an earlier hook failed before ours ran. That failure still gets its span.
    const own = (begun === undefined ? this.onBefore?.() : (begun as Span | null)) ?? null;
    try {
      this.#traces?.evaluation(record, own);
    } finally {
      this.#logs?.evaluation(record, own?.spanContext());
    }
  }

  currentTrace(begun: unknown): TraceIds | undefined {
    const span = (begun as Span | null | undefined) ?? trace.getActiveSpan();
    const ids = span?.spanContext();
    // The evaluations of a request share its span.
    if (!ids || ids === this.#lastTrace) return ids;
    if (!isSpanContextValid(ids)) return undefined;
    this.#traces?.remember(span!);
    return (this.#lastTrace = ids);
  }

  onTracking(record: TelemetryRecord): void {
    this.#traces?.event(record);
    if (this.#options.logs !== 'notable') this.#logs?.event(record, 'INFO');
  }

  onProviderStatus(record: TelemetryRecord): void {
    const status = record.attributes[Attribute.status];
    this.#logs?.event(
      record,
      status === 'error' || status === 'fatal' ? 'ERROR' : status === 'stale' ? 'WARN' : 'INFO',
    );
  }

  onConfigurationChange(record: TelemetryRecord): void {
    this.#logs?.event(record, 'INFO');
  }

  onRegression(record: TelemetryRecord): void {
    this.#logs?.event(record, 'WARN');
  }

  onVerdict(record: TelemetryRecord): void {
    this.#logs?.event(record, record.attributes[Attribute.verdict] === 'invalid' ? 'WARN' : 'INFO');
  }

  onRollout(record: TelemetryRecord): void {
    this.#logs?.event(record, record.attributes[RolloutAttribute.state] === 'rolled-back' ? 'WARN' : 'INFO');
  }

  async flush(_deadline: Deadline): Promise<void> {
    const results = await Promise.allSettled([
      this.#traces?.flush(),
      this.#logs?.flush(),
      this.#metrics?.flush(),
    ]);
    const failed = results.find((result) => result.status === 'rejected');
    if (failed) throw failed.reason;
  }
}
