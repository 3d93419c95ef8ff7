import {
  context,
  SpanStatusCode,
  trace,
  type Span,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { Attribute, EventName } from '../../src/telemetry/attributes.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { RateLimiter } from '../../src/telemetry/delivery/rate-limiter.js';
import type { EvaluationRecord, TelemetryRecord } from '../../src/telemetry/events/records.js';
import { RPC_METADATA } from '../../src/telemetry/rpc-metadata.js';
import type { TraceIds } from '../../src/telemetry/trace-ids.js';
import { cachedByProvider, forceFlush, SCOPE } from './scope.js';
import { SpanBudgets } from './span-budget.js';

/** How an evaluation shows in a trace. */
export type TraceMode = 'events' | 'spans' | 'attributes';

/** With a limiter, an evaluation outside any span gets one in every mode, at that rate. With `null` it never does. */
export type RootSpanLimiter = RateLimiter | null | undefined;

export class TraceSignal {
  readonly #provider: () => TracerProvider;
  readonly #tracer: () => Tracer;
  readonly #addsEvents: boolean;
  readonly #makesSpans: boolean;
  readonly #setsAttributes: boolean;
  readonly #remembered = new WeakMap<TraceIds, Span>();
  readonly #budgets: SpanBudgets;
  readonly #source: TelemetrySource;
  readonly #rootLimiter: RootSpanLimiter;

  constructor(
    given: TracerProvider | undefined,
    modes: readonly TraceMode[],
    source: TelemetrySource,
    rootLimiter: RootSpanLimiter,
  ) {
    this.#source = source;
    this.#rootLimiter = rootLimiter;
    this.#provider = () => given ?? trace.getTracerProvider();
    this.#tracer = cachedByProvider(this.#provider, (provider) => provider.getTracer(SCOPE));
    this.#addsEvents = modes.includes('events');
    this.#makesSpans = modes.includes('spans');
    this.#setsAttributes = modes.includes('attributes');
    this.#budgets = new SpanBudgets(source);
  }

  /** The evaluation's own span, or `null` if it gets none. */
  begin(): Span | null {
    if (this.#rootLimiter !== undefined && !trace.getActiveSpan())
      return this.#rootLimiter && this.#beginRoot(this.#rootLimiter);
    return this.#makesSpans ? this.#tracer().startSpan(EventName.evaluation) : null;
  }

  evaluation(record: EvaluationRecord, own: Span | null): void {
    if (own) this.#end(own, record);
    const active = trace.getActiveSpan();
    if (this.#setsAttributes && !record.errorType) {
      const request = this.#requestSpan();
      this.#setVariant(active, record);
      if (request !== active) this.#setVariant(request, record);
    }
    if (!active?.isRecording()) return;
    const exception = own ? undefined : record.exception;
    const events = Number(this.#addsEvents) + Number(!!exception);
    if (events && this.#budgets.admitsEvents(active, record, events)) {
      if (exception) active.recordException(exception);
      if (this.#addsEvents) active.addEvent(record.name, record.attributes);
    }
  }

  event(record: TelemetryRecord): void {
    const active = trace.getActiveSpan();
    if (active?.isRecording() && this.#budgets.admitsEvents(active, record, 1))
      active.addEvent(record.name, record.attributes);
  }

  /** Lets the span be found by its ids later, in case it is a request's server span. */
  remember(span: Span): void {
    if (this.#setsAttributes) this.#remembered.set(span.spanContext(), span);
  }

  flush(): Promise<void> {
    return forceFlush(this.#provider());
  }

  #beginRoot(limiter: RateLimiter): Span | null {
    if (!limiter.hasToken()) {
      this.#source.drop('span', 'rate_limit');
      this.#source.warn(
        'root spans',
        'rootSpansPerSecond is reached; further evaluations are counted, and get no span',
      );
      return null;
    }
    const span = this.#tracer().startSpan(EventName.evaluation);
    // The limit is on what the sampler lets through.
    if (span.isRecording()) limiter.take();
    return span;
  }

  #end(span: Span, record: EvaluationRecord): void {
    try {
      if (!span.isRecording()) return;
      span.updateName(record.name).setAttributes(record.attributes);
      if (record.exception) span.recordException(record.exception);
      if (record.errorType) span.setStatus({ code: SpanStatusCode.ERROR });
    } finally {
      span.end();
    }
  }

  #requestSpan(): Span | undefined {
    const ids = this.#source.requestTrace?.();
    return (
      (ids && this.#remembered.get(ids)) ??
      (context.active().getValue(RPC_METADATA) as { span?: Span } | undefined)?.span
    );
  }

  #setVariant(span: Span | undefined, record: EvaluationRecord): void {
    if (!span?.isRecording()) return;
    const { attributes } = record;
    const { [Attribute.key]: key, [Attribute.value]: value } = attributes;
    const variant = attributes[Attribute.variant] ?? (typeof value === 'boolean' ? String(value) : undefined);
    if (typeof key === 'string' && variant !== undefined && this.#budgets.admitsAttribute(span, key))
      span.setAttribute(`feature_flag.variant.${key}`, variant);
  }
}
