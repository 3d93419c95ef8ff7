import api, { context as otelContext, ROOT_CONTEXT, trace, type Context } from '@opentelemetry/api';
import { logs, type Logger } from '@opentelemetry/api-logs';
import { Attribute, type Attributes } from '../../src/telemetry/attributes.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { RateLimiter } from '../../src/telemetry/delivery/rate-limiter.js';
import type { EvaluationRecord, TelemetryRecord } from '../../src/telemetry/events/records.js';
import type { TraceIds } from '../../src/telemetry/trace-ids.js';
import { cachedByProvider, forceFlush, SCOPE } from './scope.js';

/** Which records become logs. */
export type LogMode = 'notable' | 'changes' | 'all';

/** A logger provider of either generation of the SDK. */
export interface AnyLoggerProvider {
  getLogger(name: string): { emit(record: never): void };
}

/** From the logs data model. The API's enum has 25, and a bundler keeps them all. */
const SEVERITY_NUMBERS = { INFO: 9, WARN: 13, ERROR: 17 };

export type Severity = keyof typeof SEVERITY_NUMBERS;

// SDK 3 registers with `logs` of API 1.10, and SDK 2 with `api-logs`. Neither sees the other's provider.
// It is read from the default export, since a namespace import would defeat tree shaking.
const GLOBALS = [Reflect.get(api, 'logs') as typeof logs | undefined, logs].filter(
  (global) => global !== undefined,
);

const ANONYMOUS_EXPOSURES = 10_000;
const FAILURES_AT_ONCE = 5;
const FAILURES_A_SECOND = 1;

export class LogSignal {
  readonly #providers: (() => AnyLoggerProvider)[];
  readonly #loggers: (() => Logger)[];
  readonly #failures = new Map<string | undefined, RateLimiter>();
  /** Unset for the default. */
  readonly #mode: LogMode | undefined;
  #anonymousExposures = 0;
  #lastTrace: TraceIds | undefined;
  #lastContext = ROOT_CONTEXT;
  readonly #source: TelemetrySource;

  constructor(given: AnyLoggerProvider | undefined, mode: LogMode | undefined, source: TelemetrySource) {
    this.#mode = mode;
    this.#source = source;
    this.#providers = given ? [() => given] : GLOBALS.map((global) => () => global.getLoggerProvider());
    this.#loggers = this.#providers.map((current) =>
      cachedByProvider(current, (provider) => provider.getLogger(SCOPE) as Logger),
    );
  }

  evaluation(record: EvaluationRecord, own: TraceIds | undefined): void {
    if (this.#mode !== 'all' && !record.errorType) return;
    const severity = record.errorType ? 'WARN' : 'INFO';
    const context = contextOf(own);
    const logger = this.#enabledLogger(severity, context);
    if (!logger) return;
    if (this.#mode !== 'all' && !this.#admitFailure(record.flagKey))
      return this.#source.drop('log', 'rate_limit');
    emit(logger, record, severity, context, withException(record));
  }

  exposure(record: TelemetryRecord): void {
    if (!this.event(record, 'INFO') || this.#mode || Attribute.contextId in record.attributes) return;
    if (++this.#anonymousExposures === ANONYMOUS_EXPOSURES)
      this.#source.warn(
        'log volume',
        `${ANONYMOUS_EXPOSURES} exposures have been logged, one for each new subject and flag, and they name no one. Set logs: 'notable' to leave them out, or logs: 'changes' to keep them`,
      );
  }

  /** Gives whether a logger took it. */
  event(record: TelemetryRecord, severity: Severity): boolean {
    // The record names its span. The one that is active now may belong to another request.
    if (record.trace !== this.#lastTrace) {
      this.#lastTrace = record.trace;
      this.#lastContext = record.trace ? contextOf(record.trace) : ROOT_CONTEXT;
    }
    const context = this.#lastContext;
    const logger = this.#enabledLogger(severity, context);
    if (logger) emit(logger, record, severity, context, record.attributes);
    return !!logger;
  }

  async flush(): Promise<void> {
    await Promise.all(this.#providers.map((current) => forceFlush(current())));
  }

  #enabledLogger(severity: Severity, context: Context): Logger | undefined {
    const query = { severityNumber: SEVERITY_NUMBERS[severity], context };
    // Older loggers have no `enabled()`, and take everything.
    for (const current of this.#loggers) {
      const logger = current();
      if ((logger as Partial<Logger>).enabled?.(query) ?? true) return logger;
    }
    return undefined;
  }

  #admitFailure(flagKey: string | undefined): boolean {
    const limiter = this.#failures.get(flagKey) ?? new RateLimiter(FAILURES_A_SECOND, FAILURES_AT_ONCE);
    this.#failures.set(flagKey, limiter);
    return limiter.take();
  }
}

function contextOf(span: TraceIds | undefined): Context {
  return span ? trace.setSpanContext(ROOT_CONTEXT, span) : otelContext.active();
}

function withException({ attributes, exception }: EvaluationRecord): Attributes {
  if (!exception) return attributes;
  const { name, message, stack } = exception;
  return {
    ...attributes,
    'exception.type': name,
    'exception.message': message,
    ...(stack && { 'exception.stacktrace': stack }),
  };
}

function emit(
  logger: Logger,
  { name, time }: TelemetryRecord,
  severity: Severity,
  context: Context,
  attributes: Attributes,
): void {
  // The SDK's `entries` is quicker for a shape whose keys have been listed: a logged exposure takes 13% less time.
  Object.keys(attributes);
  logger.emit({
    eventName: name,
    body: name,
    timestamp: [Math.floor(time / 1000), (time % 1000) * 1e6],
    severityNumber: SEVERITY_NUMBERS[severity],
    severityText: severity,
    attributes,
    context,
  });
}
