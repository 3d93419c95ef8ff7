import { catalogue, prometheusLabel, prometheusName, type MetricDefinition } from 'flagscope/hooks';

const [KEY, PROVIDER, DOMAIN, , VARIANT, REASON, ERROR] = catalogue.evaluations.labels.map(
  prometheusLabel,
) as [string, string, string, string, string, string, string];
const EVENT = prometheusLabel(catalogue.conversions.labels[2]);
const STATUS = prometheusLabel(catalogue.status.labels[2]);
export { DOMAIN, ERROR, EVENT, KEY, PROVIDER, REASON, STATUS, VARIANT };

export const FAILED = `${ERROR}!=""`;
export const SUCCEEDED = `${ERROR}=""`;

/** The recorded copy of a counter that begins at zero in each life of a process. See `rules.ts`. */
export function fromZero(counter: MetricDefinition): string {
  return `instance:${prometheusName(counter).replace(/_total$/, '')}:from_zero`;
}

/**
 * Matches a variable's value exactly. Grafana's own escaping misses double quotes, so the value is
 * escaped as a regular expression and put in a raw string.
 */
export function is(label: string, variable: string): string {
  return `${label}=~\`\${${variable}:regex}\``;
}

/** Builds queries whose every selector has the same matchers. */
export class Queries {
  constructor(private readonly scope: string[]) {}

  select(name: string, ...matchers: string[]): string {
    const all = [...this.scope, ...matchers];
    return all.length ? `${name}{${all.join(', ')}}` : name;
  }

  /** The sum of `rate` or `increase` of a counter. Without the recording rules, the counter itself answers. */
  growth(
    fn: 'rate' | 'increase',
    window: string,
    counter: MetricDefinition,
    by: string[],
    ...matchers: string[]
  ): string {
    const [recorded, raw] = [fromZero(counter), prometheusName(counter)].map(
      (name) => `${fn}(${this.select(name, ...matchers)}[${window}])`,
    );
    return `${sumBy(by)}(${recorded} or ${raw})`;
  }

  quantile(quantile: number, window: string, by: string[], ...matchers: string[]): string {
    const buckets = this.select(`${prometheusName(catalogue.duration)}_bucket`, ...matchers);
    return `histogram_quantile(${quantile}, ${sumBy([...by, 'le'])}(rate(${buckets}[${window}])))`;
  }

  inStatus(pattern: string): string {
    return `${this.select(prometheusName(catalogue.status), `${STATUS}=~"${pattern}"`)} > 0`;
  }
}

export function sumBy(labels: string[]): string {
  return labels.length ? `sum by (${labels.join(', ')}) ` : 'sum';
}

/** A share that reads 0, and not "No data", while there is none of the part. */
export function share(part: string, whole: string): string {
  return `(${part} or 0 * ${whole}) / (${whole} > 0)`;
}

export function orZero(query: string): string {
  return `${query} or on () vector(0)`;
}

/** For dashboards: the jobs and instances that are chosen. */
export const chosen = new Queries(['job=~"$job"', 'instance=~"$instance"']);

export function perSecond(counter: MetricDefinition, by: string[], ...matchers: string[]): string {
  return chosen.growth('rate', '$__rate_interval', counter, by, ...matchers);
}

export function inRange(counter: MetricDefinition, by: string[], ...matchers: string[]): string {
  return chosen.growth('increase', '$__range', counter, by, ...matchers);
}

export const START = prometheusName(catalogue.startTime);
/** The start time as the recording rules last saw it. */
export const SEEN_START = `instance:${START}:seen`;
