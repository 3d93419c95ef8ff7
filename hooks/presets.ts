import { otel, type OtelOptions } from '../exporters/otel/index.js';
import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import { aBoolean, checkOptions, type Rule } from '../src/telemetry/check-options.js';
import { PRESET } from '../src/telemetry/events/event-builder.js';
import type { WarningLogger } from '../src/telemetry/warnings.js';
import { officialMetrics } from './official-metrics.js';
import { telemetryOptionRules, type TelemetryOptions } from './options.js';
import { TelemetryHook } from './telemetry-hook.js';

/** The options of the single-signal hooks: those of `TelemetryHook`, with the exporter chosen. */
export type OpenTelemetryHookOptions = Omit<TelemetryOptions, 'exporters'>;

export interface MetricsHookOptions extends OpenTelemetryHookOptions {
  /** Also emits the four metrics of `@openfeature/open-telemetry-hooks`. */
  officialMetrics?: boolean;
}

const { exporters, ...presetRules } = telemetryOptionRules;

function preset(
  owner: string,
  presetClass: typeof TelemetryHook,
  signal: OtelOptions,
  options: MetricsHookOptions,
  logger: WarningLogger | undefined,
  moreRules?: Record<string, Rule>,
): TelemetryOptions {
  checkOptions(owner, options, { ...presetRules, ...moreRules });
  const { officialMetrics: addsOfficial, insights = [], ...rest } = options;
  // Attribution is off, since the official hooks that these replace keep no subjects.
  return {
    logger,
    attribution: false,
    ...rest,
    ...{ [PRESET]: presetClass },
    insights: addsOfficial ? [officialMetrics, ...insights] : insights,
    exporters: [otel({ traces: false, logs: false, metrics: false, ...signal })],
  };
}

/** Adds an event to the active span for each evaluation. */
export class SpanEventHook extends TelemetryHook {
  constructor(options: OpenTelemetryHookOptions = {}, logger?: WarningLogger) {
    super(preset('SpanEventHook', SpanEventHook, { traces: 'events' }, options, logger));
  }
}

/** Makes a span for each evaluation. */
export class SpanHook extends TelemetryHook {
  constructor(options: OpenTelemetryHookOptions = {}, logger?: WarningLogger) {
    super(preset('SpanHook', SpanHook, { traces: 'spans' }, options, logger));
  }
}

/** Emits an OpenTelemetry log record for each evaluation. */
export class EventHook extends TelemetryHook {
  constructor(options: OpenTelemetryHookOptions = {}, logger?: WarningLogger) {
    super(preset('EventHook', EventHook, { logs: 'all' }, options, logger));
  }
}

/** Publishes the metrics through the global meter provider. */
export class MetricsHook extends TelemetryHook {
  constructor(options: MetricsHookOptions = {}, logger?: WarningLogger) {
    super(
      preset('MetricsHook', MetricsHook, { metrics: true }, options, logger, { officialMetrics: aBoolean }),
    );
  }

  /** For subclasses that call `super.after()`. All counting happens in `finally`. */
  after(_hookContext: HookContext, _details: EvaluationDetails<FlagValue>): void {}
}
