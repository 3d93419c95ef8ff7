import { experimentCatalogue } from 'flagscope/experiments';
import { rolloutCatalogue } from 'flagscope/guard';
import { catalogue, officialCatalogue, prometheusName, type MetricDefinition } from 'flagscope/hooks';
import { requestCatalogue } from 'flagscope/requests';

const code = (name: string): string => `\`${name}\``;
const TYPES = { counter: 'counter', level: 'up-down counter', gauge: 'gauge', histogram: 'histogram' };

function table(definitions: Record<string, MetricDefinition>): string {
  const rows = Object.values(definitions).map((metric) => {
    const labels = metric.labels.map((label) => code(label.replace('feature_flag.', '*.'))).join(', ');
    return `| ${code(metric.name)}<br>${code(prometheusName(metric))} | ${TYPES[metric.kind]} | ${labels} | ${metric.description} |`;
  });
  return [
    '| OpenTelemetry and Prometheus names | Type | Attributes | Meaning |',
    '| --- | --- | --- | --- |',
    ...rows,
  ].join('\n');
}

/** The text of `docs/signals.md`. */
export const signalsPage = `<!-- Made by \`npm run generate\` from the metric catalogue and scripts/signals-page.ts. -->

# Signals

Use this page to write your own queries and alerts. For example, \`sum by (feature_flag_result_variant) (rate(feature_flag_evaluations_total{feature_flag_key="new-checkout"}[5m]))\` shows how often one flag serves each variant.

Below, \`*.\` stands for \`feature_flag.\`. In Prometheus, an attribute's dots become underscores. An attribute that has no value is left out.

## Metrics

${table(catalogue)}

Reasons and error types are in lower snake case. With no variant, a boolean value stands in for it, on failures too. Duration buckets run from 1 µs to 10 s, three to a decade. The statuses are \`not_ready\`, \`ready\`, \`stale\`, \`error\`, \`fatal\` and, in the browser, \`reconciling\`.

### With \`requests()\`

${table(requestCatalogue)}

A variant has one regression for each \`signal\`, and one more with the signal \`errors\` for each host in \`call\`. Match \`call=""\` for its own. The \`statistic\` is \`typical\`, \`tail\` or \`first-byte\`. \`targeted_on\` is \`(unknown)\` while too few subjects have been seen to tell. A comparison's \`status\` is \`control\`, \`worse\`, \`differs\`, \`better\`, \`no-difference\`, \`not-comparable\` or \`too-little-data\`. Only \`worse\` is a regression.

### With a \`GuardedProvider\`

${table(rolloutCatalogue)}

### With \`experiments()\`

${table(experimentCatalogue)}

### Reasons in \`flagscope.dropped\`

| Reason | Meaning |
| --- | --- |
| \`rate_limit\` | A failure's log, a repeated span event or a span with no parent was left out by design. |
| \`limit\` | A limit shut out an exposure, enrolment, conversion, field, span event or span attribute, or a subject was forgotten. |
| \`queue_full\` | An exporter or a store was too far behind. |
| \`export_failed\`, \`rejected\` | The destination failed, or refused part of a batch. |
| \`shutdown\` | It was still undelivered when \`shutdown()\` stopped waiting. |
| \`callback_failed\` | One of your callbacks threw. The signal \`event\` is one that \`eventMutator\` failed on. |
| \`insight_failed\` | An insight threw, and missed that evaluation or event. |
| \`invalid\` | A value was not a finite number, or could not be read. |

### With \`MetricsHook({ officialMetrics: true })\`

${table(officialCatalogue)}

## Events

These are the names of span events, log records and JSON lines.

| Event | Attributes |
| --- | --- |
| \`*.evaluation\` | Those of OpenTelemetry's conventions: \`*.key\`, \`*.provider.name\`, \`*.result.reason\`, \`*.result.variant\` or \`*.result.value\`. From flag metadata \`flagSetId\`, \`version\` and \`contextId\`: \`*.set.id\`, \`*.version\`, \`*.context.id\`. On failure \`error.type\` and \`*.error.message\`, and on its log record \`exception.type\`, \`.message\` and \`.stacktrace\`. |
| \`*.exposure\` | Those of the evaluation, with \`*.domain\`, \`*.exposure.first\` and \`*.exposure.previous_variant\` |
| \`*.tracking\` | \`*.tracking.name\`, \`*.tracking.value\`, \`*.tracking.field.<name>\`, \`*.provider.name\`, \`*.domain\`, \`*.context.id\` |
| \`*.provider.status\` | \`*.provider.name\`, \`*.domain\`, \`*.provider.status\`, \`*.provider.previous_status\`, and \`*.provider.message\` or, on failure, \`error.type\` and \`*.error.message\` |
| \`*.configuration.change\` | \`*.provider.name\`, \`*.domain\`, \`*.configuration.keys\` (the first 128), \`*.configuration.key_count\`, \`*.provider.message\` |
| \`*.regression\` | \`*.key\`, \`*.result.variant\`, and \`*.regression.signal\`, \`.value\`, \`.baseline\`, \`.requests\`, \`.route\`, \`.control\`, \`.comparison\`, \`.statistic\`, \`.targeted_on\`, \`.alongside\`, \`.call\`, \`.crashes\`, \`.since\` (in milliseconds since 1970) and \`.trace_id\` |
| \`*.rollout\` | \`*.key\`, and \`*.rollout.name\`, \`.state\`, \`.share\` (from 0 to 1) and \`.reason\` |
| \`*.experiment.verdict\` | \`*.key\`, \`*.result.variant\`, the goal in \`*.tracking.name\`, and \`*.experiment.name\`, \`.verdict\`, \`.previous_verdict\`, \`.value_verdict\`, \`.decision\`, \`.lift.estimate\`, \`.lift.low\` and \`.lift.high\` |

A value that is a structure or \`null\` is written as JSON.
`;
