import { Attribute } from '../../src/telemetry/attributes.js';
import type { MetricView } from '../../src/telemetry/metrics/metric.js';
import type { Series } from '../../src/telemetry/metrics/series.js';

export type Sample = Readonly<Series>;

/** Reads a hook's metrics by their public names. Those of an insight that is not there are empty. */
export class MetricReader {
  readonly #metrics: readonly MetricView[];

  constructor(metrics: readonly MetricView[]) {
    this.#metrics = metrics;
  }

  find(name: string): MetricView | undefined {
    return this.#metrics.find(({ definition }) => definition.name === name);
  }

  samples(name: string): readonly Sample[] {
    return this.find(name)?.collect() ?? [];
  }
}

export function sum(samples: readonly Sample[]): number {
  return samples.reduce((total, { value }) => total + value, 0);
}

export function isFailure({ labels }: Sample): boolean {
  return Attribute.errorType in labels;
}

/** A request that the client aborted does not count against the variant. */
export function isFailedRequest(sample: Sample): boolean {
  return isFailure(sample) && sample.labels[Attribute.errorType] !== 'aborted';
}

export function groupBy(samples: readonly Sample[], label: string): Map<string | undefined, Sample[]> {
  const groups = new Map<string | undefined, Sample[]>();
  for (const sample of samples) {
    const name = sample.labels[label] as string | undefined;
    if (!groups.get(name)?.push(sample)) groups.set(name, [sample]);
  }
  return groups;
}
