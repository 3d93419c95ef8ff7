import { rolloutCatalogue } from 'flagscope/guard';
import { catalogue, prometheusName, type MetricDefinition } from 'flagscope/hooks';
import { requestCatalogue } from 'flagscope/requests';
import {
  DOMAIN,
  ERROR,
  FAILED,
  INSTANCES,
  JOB,
  KEY,
  live,
  PROVIDER,
  recordOf,
  ROLLOUT,
  selector,
  STATUS,
  sumBy,
  UNPLANNED,
  VARIANT,
} from './promql.js';
import { OF_REGRESSION, REGRESSIONS, UNKNOWN_FIELD } from './regression-rules.js';

interface Alert {
  alert: string;
  expr: string;
  for: string;
  labels: { severity: 'warning' | 'critical' };
  annotations: { summary: string; description: string };
}

const { evaluations, status, transitions, dropped } = catalogue;
export const ERROR_RATIO = 'job:feature_flag_errors_per_evaluations:ratio_rate5m';
export const FAILING_FLAGS = 'job_flag:feature_flag_errors_per_evaluations:failing10m';
export const LATENCY = 'job_provider:feature_flag_evaluation_duration_seconds:p99_5m';

export function evaluationsIn(window: string, by: string[], ...matchers: string[]): string {
  return `${sumBy(by)}(sum_over_time(${selector(recordOf(evaluations, 'increase1m'), ...matchers)}[${window}]))`;
}

function countIn(window: string, counter: MetricDefinition, by: string[], matcher: string): string {
  return `${sumBy(by)}(increase(${prometheusName(counter)}{${matcher}}[${window}]) or sum_over_time(${recordOf(counter, 'missed')}{${matcher}}[${window}]))`;
}

const inStatus = (name: string): string => `${prometheusName(status)}{${STATUS}="${name}"}`;
const instances = (series: string): string => `sum by (${JOB}, ${PROVIDER}, ${DOMAIN}) ${live(series)}`;

/** Each instance for itself: during a rolling update some instance is always starting. */
function heldFor(time: string, name: string): string {
  return `${inStatus(name)} > 0 and ${inStatus(name)} offset ${time} > 0 and min_over_time(${inStatus(name)}[${time}]) > 0`;
}

const wasClosed = `on (${JOB}, instance, ${PROVIDER}, ${DOMAIN}) ${prometheusName(transitions)}{from="ready", to="not_ready"} > 0`;
const label = (name: string): string => `{{ $labels.${name} | printf "%q" }}`;
const ifSet = (name: string, text: string): string => `{{ if $labels.${name} }}${text}{{ end }}`;
const SERVICE = `${['cluster', 'namespace'].map((name) => ifSet(name, `{{ $labels.${name} }}/`)).join('')}{{ $labels.job }}`;
const provider = `Provider ${label(PROVIDER)} of ${SERVICE}`;

function alert(
  name: string,
  severity: Alert['labels']['severity'],
  rule: { expr: string; for: string; summary: string; description: string },
): Alert {
  const { summary, description, ...rest } = rule;
  return { alert: name, ...rest, labels: { severity }, annotations: { summary, description } };
}

/** Only a comparison side by side, of an untargeted flag, shows cause. */
const IS_SURE = '{comparison="side-by-side", targeted_on=""}';

const { regressionSince, regressionCrashes, regressionTrace } = requestCatalogue;
const IDENTITY = OF_REGRESSION.split(', ');
/** `%q` quotes as PromQL does, so users' text cannot alter the query. */
const SET_MATCHERS = `{{ $of := printf "${IDENTITY.map((name) => `${name}=%q`).join(',')}" ${IDENTITY.map((name) => `$labels.${name}`).join(' ')} }}`;

/** What differs by instance, or changes while a regression stands, is looked up. As a label it would make a new alert. */
function lookUp(aggregate: string, gauge: MetricDefinition): string {
  return `printf "${aggregate}${live(`max_over_time(${prometheusName(gauge)}{%s}[2m]) > 0`)}" $of | query`;
}

function regression(severity: Alert['labels']['severity'], series: string): Alert {
  return alert('FlagVariantRegression', severity, {
    expr: `max without (instance) (${series})`,
    for: '1m',
    summary: 'A variant of a flag is doing worse than its control.',
    description: [
      SET_MATCHERS,
      `Variant ${label(VARIANT)} of ${label(KEY)} in ${SERVICE} `,
      `{{ if $labels.call }}has failed calls to ${label('call')} in {{ $value | humanizePercentage }} of its requests`,
      '{{ else if eq $labels.signal "errors" }}',
      // The figure may be the share that crashed, which leaves out its other failures.
      `{{ with ${lookUp('max', regressionCrashes)} }}ended the process {{ . | first | value }} times, and fails at least{{ else }}fails{{ end }}`,
      ' {{ $value | humanizePercentage }} of its requests',
      '{{ else if eq $labels.statistic "first-byte" }}takes {{ $value | humanizeDuration }} to its first byte',
      '{{ else if eq $labels.statistic "tail" }}takes {{ $value | humanizeDuration }} at its slowest',
      '{{ else }}typically takes {{ $value | humanizeDuration }}{{ end }}',
      ifSet('route', ` on ${label('route')}`),
      `, well above ${label('control')} {{ if eq $labels.comparison "before-after" }}before the switch{{ else }}side by side{{ end }}.`,
      ifSet(
        'targeted_on',
        ` It {{ if eq $labels.targeted_on "${UNKNOWN_FIELD}" }}may be targeted{{ else }}is targeted on ${label('targeted_on')}{{ end }}, so its subjects may be the cause.`,
      ),
      ifSet('alongside', ` The same subjects have ${label('alongside')}.`),
      `{{ with ${lookUp('min', regressionSince)} }} It began at {{ . | first | value | humanizeTimestamp }}.{{ end }}`,
      `{{ with ${lookUp('max by (trace_id) ', regressionTrace)} }} One of its traces is {{ . | sortByLabel "trace_id" | first | label "trace_id" | printf "%q" }}.{{ end }}`,
    ].join(''),
  });
}

const rolledBack = `${prometheusName(rolloutCatalogue.rolloutState)}{state="rolled-back"}`;
const ofRollouts = (series: string): string => `max by (${JOB}, ${ROLLOUT}, ${KEY}) (${series}) > 0`;

export const alerts: Alert[] = [
  regression('critical', `${REGRESSIONS}${IS_SURE}`),
  regression('warning', `${REGRESSIONS} unless ${REGRESSIONS}${IS_SURE}`),
  alert('FlagRolloutRolledBack', 'warning', {
    // The state is final, so the alert ends by itself.
    expr: `${ofRollouts(rolledBack)} unless ${ofRollouts(`max_over_time(${rolledBack}[1d] offset 1h)`)}`,
    for: '1m',
    summary: 'A guarded rollout was rolled back.',
    description: `Rollout ${label(ROLLOUT)} of ${label(KEY)} in ${SERVICE} was rolled back in the last hour, and its subjects have the old value again. The inspector and the event feature_flag.rollout give the reason.`,
  }),
  alert('FlagProviderFatal', 'critical', {
    expr: instances(`${inStatus('fatal')} > 0`),
    for: '1m',
    summary: 'A flag provider has failed for good.',
    description: `${provider} is fatal on {{ $value }} instances, which serve only defaults.`,
  }),
  alert('FlagProviderNeverReady', 'critical', {
    expr: instances(`${heldFor('4m', 'not_ready')} unless ${wasClosed}`),
    // A process that has exited is still seen for up to five minutes.
    for: '2m',
    summary: 'A flag provider has not become ready.',
    description: `${provider} is not ready on {{ $value }} instances, which serve only defaults.`,
  }),
  alert('FlagProviderError', 'warning', {
    expr: instances(heldFor('4m', 'error')),
    for: '1m',
    summary: 'A flag provider is in error.',
    description: `${provider} is in error on {{ $value }} instances.`,
  }),
  alert('FlagProviderStale', 'warning', {
    expr: instances(heldFor('14m', 'stale')),
    for: '1m',
    summary: 'A flag provider may be out of date.',
    description: `${provider} is stale on {{ $value }} instances.`,
  }),
  alert('FlagProviderFlapping', 'warning', {
    expr: `${countIn('15m', transitions, [JOB, 'instance', PROVIDER, DOMAIN], 'to=~"stale|error"')} > 4`,
    for: '5m',
    summary: 'A flag provider keeps reporting errors.',
    description: `${provider} on {{ $labels.instance }} became stale or erred more than four times in 15 minutes. Some providers, such as ConfigCat, report an error for each mistyped flag key, so look for one before you suspect the network.`,
  }),
  alert('FlagErrorRatioHigh', 'critical', {
    expr: `${ERROR_RATIO} > 0.05 and ${evaluationsIn('5m', [JOB], FAILED)} >= 20`,
    for: '10m',
    summary: 'Many flag evaluations fail.',
    description: `{{ $value | humanizePercentage }} of the evaluations of ${SERVICE} fail and give their default.`,
  }),
  alert('FlagFailing', 'warning', {
    // With more, it is the provider that is failing, and other alerts say so once.
    expr: `${FAILING_FLAGS} and on (${JOB}) count by (${JOB}) (${FAILING_FLAGS}) <= 10`,
    for: '5m',
    summary: 'One flag keeps failing.',
    description: `{{ $value | humanizePercentage }} of the evaluations of ${label(KEY)} in ${SERVICE} fail and give their default.`,
  }),
  alert('FlagUnknown', 'warning', {
    expr: `${evaluationsIn('30m', [JOB, KEY], `${ERROR}="flag_not_found"`)} > 0`,
    for: '5m',
    summary: 'Code asks for a flag that does not exist.',
    description: `${SERVICE} asked for ${label(KEY)} in the last 30 minutes, and its provider has no such flag.`,
  }),
  alert('FlagEvaluationSlow', 'warning', {
    expr: `${LATENCY} > 0.1`,
    for: '10m',
    summary: 'Flag evaluations are slow.',
    description: `${provider} takes {{ $value | humanizeDuration }} at the 99th percentile.`,
  }),
  alert('FlagscopeTelemetryDropped', 'warning', {
    expr: `${countIn('10m', dropped, [JOB, 'signal', 'reason'], UNPLANNED)} > 0`,
    for: '15m',
    summary: 'Flag telemetry is being lost.',
    description: `${SERVICE} keeps dropping {{ $labels.signal }} items, for the reason {{ $labels.reason }}.`,
  }),
  alert('FlagscopeTelemetryAbsent', 'warning', {
    expr: `group by (${JOB}) (last_over_time(${INSTANCES}[1d])) unless on (${JOB}) ${INSTANCES}`,
    for: '5m',
    summary: 'A job has stopped sending flag telemetry.',
    description: `No instance of ${SERVICE} has reported for 5 minutes, so its other flag alerts know only of the time before.`,
  }),
];
