import { Attribute } from '../../src/telemetry/attributes.js';
import { groupBy, isFailedRequest, sum, type Sample, type MetricReader } from './metric-reader.js';
import type { RegressionRow, RequestGroup } from './snapshot-types.js';

const FLAGS_SHOWN = 12;

function meanOf(sample: Sample | undefined): number | undefined {
  const count = sample?.buckets?.reduce((total, one) => total + one, 0);
  return count ? sample!.value / count : undefined;
}

/** Requests by variant, for the flags that have served two. Those with a regression come first. */
export function requestGroups(
  metrics: MetricReader,
  regressions: readonly RegressionRow[],
  filter: string,
): RequestGroup[] {
  const durations = groupBy(metrics.samples('feature_flag.request.duration'), Attribute.key);
  const rank = (key: string): number =>
    regressions.findIndex((row) => row.regression.flag === key) + 1 || Infinity;
  const groups = [...groupBy(metrics.samples('feature_flag.requests'), Attribute.key)].flatMap(
    ([key, samples]) => {
      const byVariant = groupBy(samples, Attribute.variant);
      if (!key?.toLowerCase().includes(filter) || byVariant.size < 2) return [];
      const timings = groupBy(durations.get(key) ?? [], Attribute.variant);
      const variants = Array.from(byVariant, ([name, own]) => ({
        name: name ?? '',
        requests: sum(own),
        failures: sum(own.filter(isFailedRequest)),
        meanSeconds: meanOf(timings.get(name)?.[0]),
      }));
      return { key, variants: variants.sort((a, b) => (a.name < b.name ? -1 : 1)) };
    },
  );
  return groups.sort((a, b) => rank(a.key) - rank(b.key) || 0).slice(0, FLAGS_SHOWN);
}
