import type { Insight } from '../src/telemetry/delivery/insight.js';
import { MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { EventBuilder } from '../src/telemetry/events/event-builder.js';
import { mask } from '../src/telemetry/events/masking.js';
import { subjectReader } from '../src/telemetry/events/privacy.js';
import type { Budget, Limits } from '../src/telemetry/limits.js';
import { hookMetrics } from '../src/telemetry/metrics/catalogue.js';
import { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import { FlagIndex } from '../src/telemetry/metrics/flag-index.js';
import { MetricTable } from '../src/telemetry/metrics/metric-table.js';
import type { Metric, MetricView } from '../src/telemetry/metrics/metric.js';
import { messageOf, toLabel } from '../src/telemetry/text.js';
import type { TelemetryOptions } from './options.js';

/** The parts of one hook. Each class that is given this takes out those that it uses. */
export interface Pipeline {
  readonly limits: Readonly<Limits>;
  readonly label: (value: unknown) => string;
  readonly diagnostics: Diagnostics;
  /** The hook's own metrics. Those of insights are theirs alone. */
  readonly metrics: Readonly<Record<keyof typeof hookMetrics, Metric>>;
  readonly allMetrics: readonly MetricView[];
  readonly domains: Budget;
  readonly flags: FlagIndex;
  readonly events: EventBuilder;
  readonly exporters: MultiExporter;
  readonly insights: MultiInsight;
}

export function createPipeline(
  options: TelemetryOptions,
  limits: Readonly<Limits>,
  insights: readonly Insight[],
): Pipeline {
  const diagnostics = new Diagnostics(options.logger ?? console, limits);
  const table = new MetricTable(limits, diagnostics);
  const metrics = table.define(hookMetrics);
  const { attribution } = options;
  const readSubject = subjectReader(
    typeof attribution === 'object' ? attribution.subject : undefined,
    (error, context) =>
      diagnostics.callbackFailed(
        'attribution.subject',
        mask(messageOf(error), context, limits.valueLength),
        'subject',
      ),
    () =>
      diagnostics.warn(
        'no subject',
        'attribution.subject has named no one in 1,000 calls, so no one is exposed or converts',
      ),
  );
  const host = {
    readSubject,
    limits,
    label: (value: unknown) => toLabel(value, limits.labelLength),
    diagnostics,
    flags: new FlagIndex(limits, diagnostics),
    events: new EventBuilder(
      { ...options },
      limits,
      (option, message) =>
        diagnostics.callbackFailed(option, message, option === 'eventMutator' ? 'event' : 'attributes'),
      readSubject,
    ),
    exporters: new MultiExporter(options.exporters ?? [], limits, diagnostics, !!options.eventMutator),
  };
  return {
    ...host,
    metrics,
    allMetrics: table.list,
    domains: diagnostics.budget('domains'),
    insights: new MultiInsight(insights, table, host),
  };
}
