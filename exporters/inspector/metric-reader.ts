import { Attribute } from '../../src/telemetry/attributes.js';
import type { MetricView } from '../../src/telemetry/metrics/metric.js';
import type { Series } from '../../src/telemetry/metrics/series.js';

export type Cell = Readonly<Series>;

/** Reads a hook's metrics by their public names. Those of an insight that is not there are empty. */
export class MetricReader {
  readonly #metrics: readonly MetricView[];

  constructor(metrics: readonly MetricView[]) {
    this.#metrics = metrics;
  }

  find(name: string): MetricView | undefined {
    return this.#metrics.find(({ definition }) => definition.name === name);
  }

  cells(name: string): readonly Cell[] {
    return this.find(name)?.collect() ?? [];
  }
}

export function sum(cells: readonly Cell[]): number {
  return cells.reduce((total, { value }) => total + value, 0);
}

export function isFailure({ labels }: Cell): boolean {
  return Attribute.errorType in labels;
}

/** A client that left is no failure of the variant's. */
export function isFailedRequest(cell: Cell): boolean {
  return isFailure(cell) && cell.labels[Attribute.errorType] !== 'aborted';
}

export function groupBy(cells: readonly Cell[], label: string): Map<string | undefined, Cell[]> {
  const groups = new Map<string | undefined, Cell[]>();
  for (const cell of cells) {
    const name = cell.labels[label] as string | undefined;
    if (!groups.get(name)?.push(cell)) groups.set(name, [cell]);
  }
  return groups;
}
