// Recording rules that see what `rate` and `increase` miss: all that a series counted before its first scrape.
import { prometheusLabel, prometheusName, type MetricDefinition } from 'flagscope/hooks';
import { START } from './promql.js';

export interface Recording {
  record: string;
  expr: string;
  labels?: Record<string, string>;
}

/** The rules' offsets add up to this. */
export const INTERVAL = '1m';

/** A scrape that is under way may still write a sample from before now, so each run reads a little way back. */
const now = (selector: string): string => `${selector} offset 15s`;
const lastRun = (selector: string): string => `last_over_time(${selector}[10m] offset 75s)`;

const UNWATCHED = `instance:${START}:unwatched`;

/** An old process that Prometheus has only just found. Its history is not news. */
export const unwatched: Recording = {
  record: UNWATCHED,
  expr: `${now(START)} < time() - 600 unless ${lastRun(START)}`,
};

function stemOf(counter: MetricDefinition): string {
  return prometheusName(counter).replace(/_total$/, '');
}

/** A job's growth since the last run. A series that is new, or lower than before, has grown from zero. */
export function growthByJob(level: string, counter: MetricDefinition): Recording {
  const name = prometheusName(counter);
  const labels = ['job', ...counter.labels.map(prometheusLabel)].join(', ');
  return {
    record: `${level}:${stemOf(counter)}:increase1m`,
    expr: `sum by (${labels}) (\n  ${now(name)} - ${lastRun(name)} >= 0\n  or ${now(name)} unless on (job, instance) ${UNWATCHED}\n)`,
  };
}
