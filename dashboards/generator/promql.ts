import { rolloutCatalogue } from 'flagscope/guard';
import { catalogue, prometheusLabel, prometheusName, type MetricDefinition } from 'flagscope/hooks';
import { JOB } from '../../src/cli/evidence/cleanup-queries.js';

const [KEY, PROVIDER, DOMAIN, , VARIANT, REASON, ERROR] = catalogue.evaluations.labels.map(
  prometheusLabel,
) as [string, string, string, string, string, string, string];
const EVENT = prometheusLabel(catalogue.conversions.labels[2]);
const STATUS = prometheusLabel(catalogue.status.labels[2]);
export { DOMAIN, JOB, ERROR, EVENT, KEY, PROVIDER, REASON, STATUS, VARIANT };

export const ROLLOUT = prometheusLabel(rolloutCatalogue.rolloutShare.labels[0]);

export const FAILED = `${ERROR}!=""`;
export const SUCCEEDED = `${ERROR}=""`;
export const START = prometheusName(catalogue.startTime);
/** The start time of each instance that the recording rules see. */
export const SEEN_START = `instance:${START}:seen`;
/** How many instances each job has. */
export const INSTANCES = 'job:flagscope_instances:count';

/** Losses that someone should look into. The others are by design, or shown beside the figures that they bias. */
export const UNPLANNED = 'reason!~"rate_limit|limit"';

/** The name of a record that derives from a counter. See `growth.ts`. */
export function recordOf(counter: MetricDefinition, kind: 'missed' | 'increase1m' | 'began'): string {
  return `job:${prometheusName(counter).replace(/_total$/, '')}:${kind}`;
}

/**
 * Matches a variable's value exactly. Grafana's own escaping misses double quotes, so the value is
 * escaped as a regular expression and put in a raw string.
 */
export function is(label: string, variable: string): string {
  return `${label}=~\`\${${variable}:regex}\``;
}

export function sumBy(labels: readonly string[]): string {
  return labels.length ? `sum by (${labels.join(', ')}) ` : 'sum';
}

export function selector(name: string, ...matchers: string[]): string {
  return matchers.length ? `${name}{${matchers.join(', ')}}` : name;
}

/** For dashboards: the jobs and instances that are chosen. */
export const CHOSEN = [
  'job=~"$job"',
  'instance=~"$instance"',
  'cluster=~"$cluster"',
  'namespace=~"$namespace"',
];

export function chosen(metric: string | MetricDefinition, ...matchers: string[]): string {
  return selector(typeof metric === 'string' ? metric : prometheusName(metric), ...CHOSEN, ...matchers);
}

/**
 * Leaves out processes that have gone. A Pushgateway serves their last push for ever, so here that counts
 * for five minutes, as a last scrape does.
 */
export function live(series: string, scope: readonly string[] = []): string {
  const pushTime = selector('push_time_seconds', ...scope);
  return `(${series} unless on (${JOB}, instance) max by (${JOB}, instance) (${pushTime}) < time() - 300)`;
}

/** For a gauge that says how things stand now. */
export function chosenLive(gauge: MetricDefinition, ...matchers: string[]): string {
  return live(chosen(gauge, ...matchers), CHOSEN);
}

export function perSecond(counter: MetricDefinition, by: string[], ...matchers: string[]): string {
  return `${sumBy(by)}(rate(${chosen(counter, ...matchers)}[$__rate_interval]))`;
}

/** The counter's own growth, and what the rules saw that `increase` cannot. Without the rules the first still answers. */
function growth(counter: MetricDefinition, matchers: string[]): string {
  return `increase(${chosen(counter, ...matchers)}[$__range]) or sum_over_time(${chosen(recordOf(counter, 'missed'), ...matchers)}[$__range])`;
}

export function inRange(counter: MetricDefinition, by: string[], ...matchers: string[]): string {
  return `${sumBy(by)}(${growth(counter, matchers)})`;
}

/** A whole number, where Prometheus would estimate 47.3. */
export function countInRange(counter: MetricDefinition, by: string[], ...matchers: string[]): string {
  return `round(${inRange(counter, by, ...matchers)})`;
}

/** A sum that is 0 when there is none of it, and absent when `source` is not reporting now. */
export function orZero(series: string, source = chosen(START)): string {
  return `sum(${series} or vector(0)) * group(${source})`;
}

export function totalInRange(counter: MetricDefinition, matchers: string[], source?: string): string {
  return `round(${orZero(growth(counter, matchers), source)})`;
}

/** A share that reads 0, and not "No data", while there is none of the part. */
export function share(part: string, whole: string): string {
  return `(${part} or 0 * ${whole}) / (${whole} > 0)`;
}

export function quantile(
  rank: number,
  histogram: MetricDefinition,
  by: string[],
  ...matchers: string[]
): string {
  const buckets = chosen(`${prometheusName(histogram)}_bucket`, ...matchers);
  return `histogram_quantile(${rank}, ${sumBy([...by, 'le'])}(rate(${buckets}[$__rate_interval]))) >= 0`;
}

/** Gives a name to the series that lack a label. */
export function named(query: string, label: string, name: string): string {
  return `label_replace(${query}, "${label}", "${name}", "${label}", "")`;
}

export function namedVariants(query: string): string {
  return named(query, VARIANT, '(no variant)');
}

/** Lines that are above zero at times, or else one line of zeros named `none` while `source` reports. */
export function orNone(lines: string, label: string, source = chosen(START)): string {
  return `${lines} or on () ${named(`0 * group(${source})`, label, 'none')}`;
}
