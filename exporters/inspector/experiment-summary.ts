import { Attribute, ExperimentAttribute } from '../../src/telemetry/attributes.js';
import type { Labels } from '../../src/telemetry/metrics/series.js';
import { groupBy, type Cell, type MetricReader } from './metric-reader.js';
import type { ExperimentGroup } from './snapshot-types.js';

const ROW_LABELS = [ExperimentAttribute.name, Attribute.variant, Attribute.trackingName, 'bound'];

/** The results of `experiments()`, from its gauges. */
export function experimentGroups(metrics: MetricReader): ExperimentGroup[] {
  const cellsOf = (name: string): readonly Cell[] => metrics.cells(`feature_flag.experiment.${name}`);
  const idOf = (labels: Labels): string => JSON.stringify(ROW_LABELS.map((name) => labels[name]));
  const [subjects, converted, lift, excluded] = ['subjects', 'converted', 'lift', 'excluded'].map((name) => {
    const values = new Map(cellsOf(name).map(({ labels, value }) => [idOf(labels), value]));
    return (labels: Labels) => values.get(idOf(labels));
  });
  const verdicts = groupBy(
    cellsOf('verdict').filter(({ value }) => value),
    ExperimentAttribute.name,
  );

  return cellsOf('sample_ratio_p').map(({ labels: experiment, value: sampleRatioP }) => ({
    name: String(experiment[ExperimentAttribute.name]),
    key: String(experiment[Attribute.key]),
    excluded: excluded!(experiment) ?? 0,
    sampleRatioP,
    rows: (verdicts.get(String(experiment[ExperimentAttribute.name])) ?? []).map(({ labels }) => {
      const [estimate, low = 0, high = 0] = ['estimate', 'low', 'high'].map((bound) =>
        lift!({ ...labels, bound }),
      );
      const variant = String(labels[Attribute.variant]);
      return {
        goal: String(labels[Attribute.trackingName]),
        variant,
        subjects: subjects!({ ...experiment, [Attribute.variant]: variant }) ?? 0,
        converted: converted!(labels) ?? 0,
        verdict: String(labels.verdict),
        lift: estimate === undefined ? undefined : { estimate, low, high },
      };
    }),
  }));
}
