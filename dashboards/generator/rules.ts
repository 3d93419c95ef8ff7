import { catalogue, prometheusName, type MetricDefinition } from 'flagscope/hooks';
import { INTERVAL, unwatched, type Recording } from './growth.js';
import { regressionRules } from './regression-rules.js';
import {
  DOMAIN,
  ERROR,
  FAILED,
  fromZero,
  KEY,
  PROVIDER,
  Queries,
  SEEN_START,
  share,
  START,
} from './promql.js';

interface Alert {
  alert: string;
  expr: string;
  for: string;
  labels: { severity: 'warning' | 'critical' };
  annotations: { summary: string; description: string };
}

const all = new Queries([]);
const { evaluations, transitions, dropped } = catalogue;
const RESTARTED = `instance:${START}:changed`;
const ERROR_RATIO = 'job:feature_flag_errors_per_evaluations:ratio_rate5m';
const LATENCY = 'job_provider:feature_flag_evaluation_duration_seconds:p99_5m';

const before = (name: string): string => `last_over_time(${name}[10m])`;

/**
 * `rate` and `increase` miss what a series counted before its first scrape, and miss a restart after
 * which it is no lower than before. So a single error can vanish. This copy reads 0 when its series
 * first appears and when its process restarts, and follows the counter otherwise.
 */
function zeroBased(counter: MetricDefinition): Recording {
  const [name, record] = [prometheusName(counter), fromZero(counter)];
  // When the rules are first loaded, an old process's whole history must not count as new.
  const watched = `(${before(SEEN_START)} or ${START} > time() - 600)`;
  const expr = [
    `(0 * (${name} or ${before(record)}) and on (job, instance) ${RESTARTED})`,
    `((0 * ${name} unless ${before(record)}) and on (job, instance) ${watched})`,
    name,
  ];
  return { record, expr: expr.join('\nor ') };
}

// In this order: each rule sees what those above it have just written, and the last run of those below.
const recordings: Recording[] = [
  { record: RESTARTED, expr: `${START} != ${before(SEEN_START)}` },
  ...Object.values(catalogue)
    .filter(({ kind }) => kind === 'counter')
    .map(zeroBased),
  { record: SEEN_START, expr: START },
  {
    record: ERROR_RATIO,
    expr: share(
      all.growth('rate', '5m', evaluations, ['job'], FAILED),
      all.growth('rate', '5m', evaluations, ['job']),
    ),
  },
  { record: LATENCY, expr: all.quantile(0.99, '5m', ['job', PROVIDER]) },
];

function alert(
  name: string,
  severity: Alert['labels']['severity'],
  hold: string,
  expr: string,
  summary: string,
  description: string,
): Alert {
  return { alert: name, expr, for: hold, labels: { severity }, annotations: { summary, description } };
}

const label = (name: string): string => `{{ $labels.${name} | printf "%q" }}`;
const provider = `Provider ${label(PROVIDER)} of {{ $labels.job }}`;
const instancesIn = (status: string): string =>
  `sum by (job, ${PROVIDER}, ${DOMAIN}) (${all.inStatus(status)})`;

const alerts: Alert[] = [
  alert(
    'FlagProviderFatal',
    'critical',
    '1m',
    instancesIn('fatal'),
    'A flag provider has failed for good.',
    `${provider} is fatal on {{ $value }} instances, which serve only defaults.`,
  ),
  alert(
    'FlagProviderNeverReady',
    'critical',
    '5m',
    instancesIn('not_ready'),
    'A flag provider has not become ready.',
    `${provider} is not ready on {{ $value }} instances, which serve only defaults.`,
  ),
  alert(
    'FlagProviderError',
    'warning',
    '5m',
    instancesIn('error'),
    'A flag provider is in error.',
    `${provider} is in error on {{ $value }} instances.`,
  ),
  alert(
    'FlagProviderStale',
    'warning',
    '15m',
    instancesIn('stale'),
    'A flag provider may be out of date.',
    `${provider} is stale on {{ $value }} instances.`,
  ),
  alert(
    'FlagProviderFlapping',
    'warning',
    '5m',
    `${all.growth('increase', '15m', transitions, ['job', 'instance', PROVIDER, DOMAIN], 'to=~"stale|error"')} > 4`,
    'A flag provider keeps losing its connection.',
    `${provider} on {{ $labels.instance }} became stale or erred more than four times in 15 minutes.`,
  ),
  alert(
    'FlagErrorRatioHigh',
    'critical',
    '10m',
    `${ERROR_RATIO} > 0.05`,
    'Many flag evaluations fail.',
    '{{ $value | humanizePercentage }} of the evaluations of {{ $labels.job }} fail and give their default.',
  ),
  alert(
    'FlagUnknown',
    'warning',
    '5m',
    `${all.growth('increase', '30m', evaluations, ['job', KEY], `${ERROR}="flag_not_found"`)} > 0`,
    'Code asks for a flag that does not exist.',
    `{{ $labels.job }} asked for ${label(KEY)} in the last 30 minutes, and its provider has no such flag.`,
  ),
  alert(
    'FlagEvaluationSlow',
    'warning',
    '10m',
    `${LATENCY} > 0.1`,
    'Flag evaluations are slow.',
    `${provider} takes {{ $value | humanizeDuration }} at the 99th percentile.`,
  ),
  alert(
    'FlagscopeTelemetryDropped',
    'warning',
    '15m',
    `${all.growth('increase', '10m', dropped, ['job', 'signal', 'reason'], 'reason!="rate_limit"')} > 0`,
    'Flag telemetry is being lost.',
    '{{ $labels.job }} keeps dropping {{ $labels.signal }} items, for the reason {{ $labels.reason }}.',
  ),
];

export const rules = {
  groups: [
    // Four samples in Grafana's shortest rate window.
    { name: 'flagscope.rules', interval: '15s', rules: recordings },
    { name: 'flagscope.alerts', rules: alerts },
    { name: 'flagscope.regressions', interval: INTERVAL, rules: [unwatched, ...regressionRules] },
  ],
};
