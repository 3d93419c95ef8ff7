import type { IncomingMessage, ServerResponse } from 'node:http';
import { trace, TraceFlags } from '@opentelemetry/api';
import type { Metric, Registry, RegistryContentType } from 'prom-client';
import { prometheusName, type MetricDefinition } from '../../src/telemetry/metrics/catalogue.js';
import { checkOptions, withMethods } from '../../src/telemetry/check-options.js';
import type { Exporter } from '../../src/telemetry/delivery/exporter.js';
import type { MetricPool } from '../../src/telemetry/metrics/metric-pool.js';
import { BUNDLED_COPY, isBundledByNext } from './bundled-copy.js';
import { answerScrape } from './handler.js';
import { loadPromClient } from './peer.cjs';
import { POOL, PooledMetric } from './pooled-metric.js';

/** The options of {@link prometheus}. */
export interface PrometheusOptions {
  /** The default is prom-client's global registry. One that is set to OpenMetrics gets exemplars. */
  registry?: Registry<RegistryContentType>;
}

export interface PrometheusExporter extends Exporter {
  readonly registry: Registry<RegistryContentType>;
  /** Answers a scrape with all that is in the registry, in gzip if that is accepted, and without a long pause. A failure is answered with a 500. */
  readonly handler: (request: IncomingMessage, response: ServerResponse) => Promise<void>;
}

function poolIn(registry: Registry<RegistryContentType>, definition: MetricDefinition): MetricPool {
  const name = prometheusName(definition);
  const registered = registry.getSingleMetric(name) as Partial<PooledMetric> | undefined;
  if (registered?.[POOL]) return registered[POOL];
  if (registered)
    throw new Error(`prometheus: the registry already has a metric ${name} that is not flagscope's`);
  const metric = new PooledMetric(definition);
  registry.registerMetric(metric as unknown as Metric);
  return metric[POOL];
}

/** Publishes the metrics in a prom-client registry. They are read when it is scraped. */
export function prometheus(options: PrometheusOptions = {}): PrometheusExporter {
  const aRegistry = withMethods('registerMetric', 'getSingleMetric', 'metrics');
  if (aRegistry[0](options)) throw new TypeError('prometheus: pass a registry as prometheus({ registry })');
  checkOptions('prometheus', options, { registry: aRegistry });
  const registry = options.registry ?? loadPromClient().register;

  return {
    name: 'prometheus',
    registry,

    start(source) {
      if (!options.registry && isBundledByNext()) source.warn('bundled prom-client', BUNDLED_COPY);
      for (const { definition } of source.metrics) poolIn(registry, definition).add(source);
    },

    exemplar() {
      const takesExemplars = registry.contentType.startsWith('application/openmetrics-text');
      const span = takesExemplars ? trace.getActiveSpan()?.spanContext() : undefined;
      return span && span.traceFlags & TraceFlags.SAMPLED ? span : undefined;
    },

    handler: (request, response) => answerScrape(registry, request, response),
  };
}
