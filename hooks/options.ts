import { Attribute } from '../src/telemetry/attributes.js';
import {
  aBoolean,
  aCount,
  anObject,
  aString,
  checkOptions,
  either,
  isRecord,
  listOf,
  oneOf,
  withMethods,
  type Rule,
} from '../src/telemetry/check-options.js';
import { EXPORTER_METHODS, type Exporter } from '../src/telemetry/delivery/exporter.js';
import type { Insight } from '../src/telemetry/delivery/insight.js';
import { eventOptionRules, type EventOptions } from '../src/telemetry/events/event-builder.js';
import { DEFAULT_LIMITS, type Limits } from '../src/telemetry/limits.js';
import { hookMetrics, prometheusLabel, type MetricDefinition } from '../src/telemetry/metrics/catalogue.js';
import { aVariantName, type VariantName } from '../src/telemetry/metrics/variant-name.js';
import type { WarningLogger } from '../src/telemetry/warnings.js';
import { attributionOptionRules, type AttributionOptions } from './attribution/options.js';

/** The options of `TelemetryHook`. */
export interface TelemetryOptions extends EventOptions {
  /** Where the signals go. */
  exporters?: readonly Exporter[];
  /** Analyses to run on evaluations and tracked events, such as `requests()` and `experiments()`. */
  insights?: readonly Insight[];
  /** Names the variant in every metric, event and insight, for a provider that gives none or an opaque one. */
  variantName?: VariantName;
  /** Keys of flag metadata that become labels of `feature_flag.evaluations`. */
  metadataLabels?: readonly string[];
  /** Exposures and conversions. On by default, in memory. */
  attribution?: boolean | AttributionOptions;
  limits?: Partial<Limits>;
  /** Takes flagscope's own warnings. The default is `console`. */
  logger?: WarningLogger;
}

const hasOnlyStart = (value: Record<string, unknown>): boolean =>
  EXPORTER_METHODS.every((name) => name === 'start' || !value[name]);

const anExporter: Rule = [
  (value) =>
    isRecord(value) &&
    !(isRecord(value.metrics) && hasOnlyStart(value) && 'readsOnly' in value) &&
    EXPORTER_METHODS.some((name) => value[name]) &&
    EXPORTER_METHODS.every((name) => value[name] === undefined || typeof value[name] === 'function'),
  'an exporter, such as the result of prometheus(); requests() and experiments() go in "insights"',
];

const anInsight: Rule = [
  (value) =>
    isRecord(value) &&
    typeof value.name === 'string' &&
    typeof value.start === 'function' &&
    hasOnlyStart(value),
  'an insight, such as the result of requests(); exporters go in "exporters"',
];

// Stricter than Prometheus, so that a collector spells the label as we do.
const aLabelName: Rule = [
  (value) => typeof value === 'string' && /^[a-z][a-z\d]*([._-][a-z\d]+)*$/i.test(value),
  'a name of letters and digits, joined by single dots, dashes or underscores',
];

const metricRules: Record<keyof MetricDefinition, Rule> = {
  name: aLabelName,
  kind: oneOf('counter', 'level', 'gauge', 'histogram'),
  unit: either(aString, oneOf('')),
  description: aString,
  labels: listOf(aLabelName),
  keeps: aLabelName,
  integer: aBoolean,
  buckets: listOf([Number.isFinite, 'a number']),
  merge: oneOf('max', 'min'),
  transient: aBoolean,
};

export const telemetryOptionRules: Record<keyof TelemetryOptions, Rule> = {
  exporters: listOf(anExporter),
  insights: listOf(anInsight),
  ...eventOptionRules,
  variantName: aVariantName,
  metadataLabels: listOf(aLabelName),
  attribution: either(aBoolean, anObject),
  limits: anObject,
  logger: withMethods('warn'),
};

/** Checks the options, and gives the limits with their defaults filled in. */
export function checkTelemetryOptions(options: TelemetryOptions): Limits {
  checkOptions('TelemetryHook', options, telemetryOptionRules);
  if (isRecord(options.attribution))
    checkOptions('TelemetryHook attribution', options.attribution, attributionOptionRules);

  for (const { name, metrics = {} } of options.insights ?? []) {
    for (const [id, definition] of Object.entries(metrics))
      checkOptions(`insight ${name}, metric ${id}`, definition, metricRules, [
        'name',
        'kind',
        'description',
        'labels',
      ]);
  }

  const taken = new Set(
    [...hookMetrics.evaluations.labels, 'job', 'instance', 'le', 'quantile', Attribute.overflow].map(
      prometheusLabel,
    ),
  );
  for (const key of options.metadataLabels ?? []) {
    if (taken.has(prometheusLabel(key))) {
      throw new TypeError(`TelemetryHook: option "metadataLabels" has "${key}", which is a label already`);
    }
    taken.add(prometheusLabel(key));
  }
  return checkLimits('TelemetryHook', options.limits);
}

export function checkLimits(owner: string, given: Partial<Limits> = {}): Limits {
  const names = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
  checkOptions(`${owner} limits`, given, Object.fromEntries(names.map((name) => [name, aCount])));
  const limits = { ...DEFAULT_LIMITS };
  for (const name of names) limits[name] = given[name] ?? limits[name];
  return limits;
}
