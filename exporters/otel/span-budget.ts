import type { Span } from '@opentelemetry/api';
import { Attribute, type Attributes } from '../../src/telemetry/attributes.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { TelemetryRecord } from '../../src/telemetry/events/records.js';

/** By default the SDK keeps 128 events of a span, and evicts the oldest. */
const SDK_EVENTS = 128;
/** Half of those, so that the application keeps room for its own. */
const MAX_EVENTS = 64;
/** Past this many events, duplicates are dropped, to leave room for distinct results. */
const MAX_EVENTS_FOR_REPEATS = 16;
/** A quarter of the SDK's default limit. */
const MAX_VARIANT_ATTRIBUTES = 32;

const RESULT_ATTRIBUTES = [
  Attribute.key,
  Attribute.provider,
  Attribute.variant,
  Attribute.value,
  Attribute.reason,
  Attribute.errorType,
  Attribute.trackingName,
  Attribute.trackingValue,
];

function isSameResult(a: Readonly<Attributes>, b: Readonly<Attributes>): boolean {
  return RESULT_ATTRIBUTES.every((name) => a[name] === b[name]);
}

/** What flagscope has put on one of the application's spans. */
class SpanBudget {
  readonly #results: Readonly<Attributes>[] = [];
  #events = 0;
  #flags: Set<string> | undefined;

  /** Takes room for the events of one record, or gives the reason why there is none. */
  takeEvents(span: Span, record: TelemetryRecord, count: number): 'repeat' | 'full' | undefined {
    const ours = this.#events + count;
    // The SDK's spans show their events. The API's interface does not.
    const all = ((span as { events?: unknown[] }).events?.length ?? 0) + count;
    const { attributes } = record;
    if (ours > MAX_EVENTS_FOR_REPEATS && this.#isDuplicate(attributes)) return 'repeat';
    if (ours > MAX_EVENTS || all > SDK_EVENTS) return 'full';
    this.#events = ours;
    this.#results.push(attributes);
    return undefined;
  }

  #isDuplicate(attributes: Readonly<Attributes>): boolean {
    return this.#results.some((result) => isSameResult(result, attributes));
  }

  takeAttribute(flagKey: string): boolean {
    const flags = (this.#flags ??= new Set());
    return flags.has(flagKey) || (flags.size < MAX_VARIANT_ATTRIBUTES && !!flags.add(flagKey));
  }
}

/** Shared by all hooks, since it is the span that has the limit. */
const budgets = /* @__PURE__ */ new WeakMap<Span, SpanBudget>();

let latest: { readonly span: Span; readonly budget: SpanBudget } | undefined;

/** A span that ends before another is seen never enters the map. If all did, an evaluation with otel() would take over 15% longer. */
function budgetOf(span: Span): SpanBudget {
  if (span === latest?.span) return latest.budget;
  if (latest?.span.isRecording()) budgets.set(latest.span, latest.budget);
  latest = { span, budget: budgets.get(span) ?? new SpanBudget() };
  return latest.budget;
}

/** Keeps our events and attributes from crowding out the application's, and counts what is left out. */
export class SpanBudgets {
  readonly #source: TelemetrySource;

  constructor(source: TelemetrySource) {
    this.#source = source;
  }

  admitsEvents(span: Span, record: TelemetryRecord, count: number): boolean {
    const refusal = budgetOf(span).takeEvents(span, record, count);
    if (refusal) this.#source.drop('span_event', refusal === 'repeat' ? 'rate_limit' : 'limit', count);
    if (refusal === 'full')
      this.#source.warn(
        'span events',
        `a span gets at most ${MAX_EVENTS} of our events, to leave room for yours; the rest are counted as dropped`,
      );
    return !refusal;
  }

  admitsAttribute(span: Span, flagKey: string): boolean {
    if (budgetOf(span).takeAttribute(flagKey)) return true;
    this.#source.drop('span_attribute', 'limit');
    this.#source.warn(
      'span attributes',
      `a span names at most ${MAX_VARIANT_ATTRIBUTES} flags as attributes`,
    );
    return false;
  }
}
