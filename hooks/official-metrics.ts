import { Attribute as A } from '../src/telemetry/attributes.js';
import type { Insight, InsightHost, InsightListener } from '../src/telemetry/delivery/insight.js';
import type { MetricDefinition } from '../src/telemetry/metrics/catalogue.js';
import type { Series } from '../src/telemetry/metrics/series.js';

/** The metrics of `@openfeature/open-telemetry-hooks`, for `MetricsHook({ officialMetrics: true })`. */
export const officialCatalogue = {
  active: {
    name: 'feature_flag.evaluation_active_count',
    kind: 'level',
    unit: '',
    integer: true,
    description: 'Evaluations that have begun and not ended.',
    labels: [A.key, A.provider],
  },
  requests: {
    name: 'feature_flag.evaluation_requests_total',
    kind: 'counter',
    unit: '',
    integer: true,
    description: 'Flag evaluations.',
    labels: [A.key, A.provider],
  },
  successes: {
    name: 'feature_flag.evaluation_success_total',
    kind: 'counter',
    unit: '',
    integer: true,
    description: 'Evaluations that succeeded. The reason is in upper case.',
    labels: [A.key, A.provider, A.variant, A.reason],
  },
  errors: {
    name: 'feature_flag.evaluation_error_total',
    kind: 'counter',
    unit: '',
    integer: true,
    description: 'Evaluations that failed. The exception label holds the error type, never the message.',
    labels: [A.key, A.provider, 'exception'],
  },
} as const satisfies Record<string, MetricDefinition>;

type Id = keyof typeof officialCatalogue;

const ACTIVE = 'flagscope.officialActive';

function count({ metrics, flags, label, events }: InsightHost<Id>): InsightListener {
  const { requests, successes, errors, active } = metrics;
  return {
    onBefore({ flagKey, providerMetadata, hookData }) {
      // Whether a new key is admitted depends on its result, so its first evaluation is in flight without one.
      const series = active.series([flags.get(flagKey)?.key ?? '', label(providerMetadata.name)]);
      hookData.set(ACTIVE, series);
      series.add(1);
    },

    onEvaluation({ outcome: { labels, provider, errorType }, hookContext, details }) {
      (hookContext.hookData.get(ACTIVE) as Series | undefined)?.add(-1);
      active.series([labels.key, provider]);
      requests.series([labels.key, provider]).add(1);
      if (errorType) return errors.series([labels.key, provider, labels.errorType]).add(1);

      const path = [labels.key, provider, labels.variant, labels.reason && labels.reason.toUpperCase()];
      const mapped = events.mapped(hookContext, details);
      for (const name of Object.keys(mapped).sort()) {
        const value = label(mapped[name]);
        if (value && !successes.definition.labels.includes(name)) path.push(name, value);
      }
      successes.series(path).add(1);
    },
  };
}

/** The four metrics of the official hook, under our limits. */
export const officialMetrics: Insight<Id> = {
  name: 'officialMetrics',
  metrics: officialCatalogue,
  readsOnly: true,
  countsEveryEvaluation: true,
  start: count,
};
