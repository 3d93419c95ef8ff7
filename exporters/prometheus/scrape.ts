import { setImmediate as nextTurn } from 'node:timers/promises';
import { prometheusName } from '../../src/telemetry/metrics/catalogue.js';
import type { MetricsRegistry } from './peer.cjs';
import { POOL, type PooledMetric, type Reading } from './pooled-metric.js';

/** prom-client formats this many in a few milliseconds. */
const LINES_PER_CHUNK = 1000;
const LINES_PER_HISTOGRAM = 25;

/** Formats `readings` in place of the live series. prom-client calls every `get()` synchronously, so no other scrape sees the swap. */
function formatOnly(
  metrics: PooledMetric[],
  readings: readonly Reading[],
  format: () => Promise<string>,
): Promise<string> {
  for (const metric of metrics) metric.show(readings);
  try {
    return format();
  } finally {
    for (const metric of metrics) metric.show();
  }
}

/**
 * What `registry.metrics()` gives, in parts. That formats everything in one turn of the event
 * loop, so here it formats our large metrics a slice at a time. All values are of one moment.
 */
export async function scrapeInChunks(registry: MetricsRegistry): Promise<string[]> {
  const sliceLength = ({ type }: PooledMetric): number =>
    type === 'histogram' ? LINES_PER_CHUNK / LINES_PER_HISTOGRAM : LINES_PER_CHUNK;
  const ours = ((registry.getMetricsAsArray?.() as Partial<PooledMetric>[] | undefined) ?? [])
    .filter((metric): metric is PooledMetric => !!metric[POOL] && !!metric.show)
    .map((metric) => ({ metric, readings: metric.snapshot() }));
  if (ours.reduce((turns, { metric, readings }) => turns + readings.length / sliceLength(metric), 0) <= 1)
    return [await registry.metrics()];

  let rest = await formatOnly(
    ours.map(({ metric }) => metric),
    [],
    () => registry.metrics(),
  );
  const parts: string[] = [];
  for (const { metric, readings } of ours) {
    const header = `# TYPE ${metric.name} ${metric.type}`;
    const at = rest.indexOf(`\n${header}\n`);
    if (at < 0) continue;
    parts.push(rest.slice(0, at + 1 + header.length));
    rest = rest.slice(at + 1 + header.length);
    for (let from = 0; from < readings.length; from += sliceLength(metric)) {
      await nextTurn();
      const text = await formatOnly([metric], readings.slice(from, from + sliceLength(metric)), () =>
        registry.getSingleMetricAsString(prometheusName(metric[POOL].definition)),
      );
      parts.push(text.slice(text.indexOf(`\n${header}\n`) + 1 + header.length));
    }
  }
  return [...parts, rest];
}
