import { Attribute } from '../../src/telemetry/attributes.js';
import { groupBy, isFailure, sum, type Sample, type MetricReader } from './metric-reader.js';
import type { ConversionGroup, FlagRow, Snapshot } from './snapshot-types.js';

const FLAGS_SHOWN = 50;
const CONVERSIONS_SHOWN = 12;
const Z = 1.96;

/** By name, so that a variant keeps its place and colour. */
function totalsBy(samples: readonly Sample[], label: string): [string, number][] {
  return Array.from(groupBy(samples, label), ([name, group]): [string, number] => [
    name ?? '',
    sum(group),
  ]).sort(([a], [b]) => (a < b ? -1 : 1));
}

/** The 95% Wilson score interval. */
function interval(successes: number, trials: number): { low: number; high: number } {
  const middle = successes + (Z * Z) / 2;
  const spread = Z * Math.sqrt(Math.max(successes * (1 - successes / trials), 0) + (Z * Z) / 4);
  const bound = (count: number): number => Math.min(Math.max(count / (trials + Z * Z), 0), 1);
  return { low: bound(middle - spread), high: bound(middle + spread) };
}

function flagRow(key: string | undefined, samples: Sample[]): FlagRow {
  return {
    key,
    total: sum(samples),
    variants: totalsBy(
      samples.filter((sample) => !isFailure(sample)),
      Attribute.variant,
    ),
    errors: totalsBy(samples.filter(isFailure), Attribute.errorType),
  };
}

function conversionGroups(
  exposures: readonly Sample[],
  conversions: readonly Sample[],
  matches: (key?: string) => boolean,
): ConversionGroup[] {
  const exposuresByKey = groupBy(exposures, Attribute.key);
  const groups = [...groupBy(conversions, Attribute.key)].flatMap(([key, samples]) => {
    const exposed =
      key !== undefined && matches(key) ? totalsBy(exposuresByKey.get(key) ?? [], Attribute.variant) : [];
    if (!exposed.length) return [];
    return Array.from(groupBy(samples, Attribute.trackingName), ([event = '', ofEvent]) => {
      const converted = new Map(totalsBy(ofEvent, Attribute.variant));
      const variants = exposed.map(([name, count]) => {
        const successes = converted.get(name) ?? 0;
        return { name, exposed: count, converted: successes, ...interval(successes, count) };
      });
      return { key: key!, event, variants };
    });
  });
  // Flags with something to compare come first.
  return groups
    .sort((a, b) => Math.min(b.variants.length, 2) - Math.min(a.variants.length, 2))
    .slice(0, CONVERSIONS_SHOWN);
}

/** The metrics as the page shows them. `filter` is in lower case. */
export function summarize(
  metrics: MetricReader,
  filter: string,
): Pick<Snapshot, 'totals' | 'flags' | 'matchingFlags' | 'conversions'> {
  const matches = (key = ''): boolean => key.toLowerCase().includes(filter);
  const evaluations = metrics.samples('feature_flag.evaluations');
  const byKey = groupBy(evaluations, Attribute.key);
  const flags = [...byKey].filter(([key]) => matches(key)).map(([key, samples]) => flagRow(key, samples));
  // Failing flags come first, so that none is lost among thousands.
  flags.sort((a, b) => Math.sign(b.errors.length) - Math.sign(a.errors.length) || b.total - a.total);
  // Attribution also counts subjects who are not enrolled, so its rate could contradict the experiment's.
  const inExperiments = groupBy(metrics.samples('feature_flag.experiment.subjects'), Attribute.key);
  return {
    totals: {
      evaluations: sum(evaluations),
      failures: sum(evaluations.filter(isFailure)),
      flags: byKey.size,
      dropped: sum(
        metrics.samples('flagscope.dropped').filter(({ labels }) => labels.reason !== 'rate_limit'),
      ),
    },
    flags: flags.slice(0, FLAGS_SHOWN),
    matchingFlags: flags.length,
    conversions: conversionGroups(
      metrics.samples('feature_flag.exposures'),
      metrics.samples('feature_flag.conversions'),
      (key) => matches(key) && !inExperiments.has(key),
    ),
  };
}
