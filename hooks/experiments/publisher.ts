import {
  Attribute,
  ExperimentAttribute,
  VERDICT_EVENT,
  type Attributes,
} from '../../src/telemetry/attributes.js';
import { BackgroundCallback } from '../../src/telemetry/delivery/background-callback.js';
import type { Series } from '../../src/telemetry/metrics/series.js';
import type { ExperimentsHost } from './metrics.js';
import type { ExperimentsOptions } from './options.js';
import { VERDICTS, type ExperimentResult, type Verdict, type VerdictChange } from './results.js';
import type { SetUpWarnings } from './set-up-warnings.js';

const BOUNDS = ['estimate', 'low', 'high'] as const;

/** Shows results as gauges, and announces each change of a verdict. */
export class Publisher {
  readonly #metrics: ExperimentsHost['metrics'];
  readonly #label: ExperimentsHost['label'];
  readonly #events: ExperimentsHost['events'];
  readonly #exporters: ExperimentsHost['exporters'];
  readonly #onVerdict: BackgroundCallback<VerdictChange>;
  readonly #warnings: SetUpWarnings;
  readonly #verdicts = new Map<string, Verdict>();
  readonly #shown = new Set<Series>();

  constructor(
    { metrics, label, events, exporters, diagnostics }: ExperimentsHost,
    { onVerdict }: ExperimentsOptions,
    warnings: SetUpWarnings,
  ) {
    this.#warnings = warnings;
    this.#metrics = metrics;
    this.#label = label;
    this.#events = events;
    this.#exporters = exporters;
    this.#onVerdict = new BackgroundCallback(onVerdict, (message) =>
      diagnostics.callbackFailed('onVerdict', message, 'verdict'),
    );
  }

  show(results: readonly ExperimentResult[]): void {
    this.withhold();
    for (const { name, flag, excluded, sampleRatioP, rows } of results) {
      this.#set('excluded', [name, flag], excluded);
      this.#set('sampleRatioP', [name, flag], sampleRatioP);
      for (const row of rows) {
        const path = [name, flag, row.variant, row.goal];
        this.#set('subjects', path.slice(0, 3), row.subjects);
        for (const figure of ['converted', 'rate', 'valuePerSubject'] as const)
          this.#set(figure, path, row[figure]);
        for (const figure of ['lift', 'valueLift'] as const)
          for (const bound of row[figure] ? BOUNDS : [])
            this.#set(figure, [...path, bound], row[figure]![bound]);
        for (const verdict of VERDICTS.filter((one) => (one === 'control') === (row.verdict === 'control')))
          this.#set('verdict', [...path, verdict], Number(verdict === row.verdict));
      }
    }
  }

  /** Takes the figures away, for when they can no longer be trusted. */
  withhold(): void {
    for (const series of this.#shown) series.value = NaN;
  }

  /** @param quietly Only notes the verdicts, as those that a store held before this process began. */
  announce(results: readonly ExperimentResult[], quietly = false): void {
    this.#warnings.check(results);
    for (const { name, flag, rows } of results) {
      for (const row of rows.filter(({ verdict }) => verdict !== 'control')) {
        const id = JSON.stringify([name, row.goal, row.variant]);
        const previous = this.#verdicts.get(id) ?? 'undecided';
        this.#verdicts.set(id, row.verdict);
        if (previous !== row.verdict && !quietly) this.#emit({ name, flag, ...row, previous });
      }
    }
  }

  /** The callbacks that are still at work. */
  settled(): Promise<unknown> | undefined {
    return this.#onVerdict.settled();
  }

  #set(metric: keyof ExperimentsHost['metrics'], path: string[], value: number): void {
    const series = this.#metrics[metric].series(path.map(this.#label));
    series.value = value;
    this.#shown.add(series);
  }

  #emit(change: VerdictChange): void {
    const attributes: Attributes = {
      [ExperimentAttribute.name]: this.#label(change.name),
      [Attribute.key]: this.#label(change.flag),
      [Attribute.variant]: this.#label(change.variant),
      [Attribute.trackingName]: this.#label(change.goal),
      [Attribute.verdict]: change.verdict,
      [ExperimentAttribute.previousVerdict]: change.previous,
    };
    for (const bound of change.lift ? BOUNDS : [])
      attributes[ExperimentAttribute.lift + bound] = change.lift![bound];
    this.#exporters.emit('onVerdict', () => this.#events.other(VERDICT_EVENT, attributes, {}));
    this.#onVerdict.call(change);
  }
}
