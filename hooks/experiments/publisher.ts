import type {
  Decision,
  ExperimentReport,
  ExperimentRow,
  JudgedResult,
  Verdict,
  VerdictChange,
} from '../../src/analysis/experiment-results.js';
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
import type { Plan } from './plan.js';
import { DEFAULT_MIN_LIFT } from './results.js';
import type { SetUpWarnings } from './set-up-warnings.js';

const BOUNDS = ['estimate', 'low', 'high'] as const;
const VERDICTS: readonly Verdict[] = ['control', 'undecided', 'better', 'worse', 'invalid'];
const DECISIONS: readonly Decision[] = [...VERDICTS, 'mixed'];

/** Publishes results as reports and gauges, and announces each change of a verdict. */
export class Publisher {
  /** The latest results. Empty while they are withheld. */
  reports: readonly ExperimentReport[] = [];
  readonly #plans: readonly Plan[];
  readonly #metrics: ExperimentsHost['metrics'];
  readonly #label: ExperimentsHost['label'];
  readonly #events: ExperimentsHost['events'];
  readonly #exporters: ExperimentsHost['exporters'];
  readonly #onVerdict: BackgroundCallback<VerdictChange>;
  readonly #warnings: SetUpWarnings;
  readonly #verdicts = new Map<string, Pick<ExperimentRow, 'verdict' | 'valueVerdict'>>();
  readonly #shown = new Set<Series>();

  constructor(
    plans: readonly Plan[],
    { metrics, label, events, exporters, diagnostics }: ExperimentsHost,
    { onVerdict }: ExperimentsOptions,
    warnings: SetUpWarnings,
  ) {
    this.#plans = plans;
    this.#warnings = warnings;
    this.#metrics = metrics;
    this.#label = label;
    this.#events = events;
    this.#exporters = exporters;
    this.#onVerdict = new BackgroundCallback(onVerdict, (message) =>
      diagnostics.callbackFailed('onVerdict', message, 'verdict'),
    );
  }

  /** @param results In the order of the plans. */
  show(results: readonly JudgedResult[]): void {
    this.withhold();
    this.reports = results.map((result, i) => {
      const { goals, minLift = DEFAULT_MIN_LIFT } = this.#plans[i]!;
      return { ...result, minLift, goals: goals.map(({ name, measure }) => ({ name, measure })) };
    });
    for (const result of this.reports) {
      const { name, flag, goals, minLift, unbalancedOn, endedAt } = result;
      for (const figure of ['excluded', 'unmatched', 'sampleRatioP'] as const)
        this.#set(figure, [name, flag], result[figure]);
      this.#set('moreSubjects', [name, flag, `${minLift}`], result.moreSubjects);
      this.#set('endTime', [name, flag], endedAt && endedAt / 1000);
      if (unbalancedOn !== undefined) this.#set('unbalanced', [name, flag, unbalancedOn], 1);
      for (const [variant, decision] of Object.entries(result.decisions)) {
        this.#set('subjects', [name, flag, variant], result.enrolled[variant]);
        this.#setChoice('decision', [name, flag, variant], DECISIONS, decision);
      }
      for (const row of result.rows) {
        const path = [name, flag, row.variant, row.goal];
        this.#set(
          'goalSubjects',
          [...path, goals.find((goal) => goal.name === row.goal)!.measure],
          row.subjects,
        );
        for (const figure of ['converted', 'rate', 'valuePerSubject', 'subjectsNeeded'] as const)
          this.#set(figure, path, row[figure]);
        for (const figure of ['lift', 'valueLift'] as const)
          for (const bound of BOUNDS) this.#set(figure, [...path, bound], row[figure]?.[bound]);
        for (const figure of ['verdict', 'valueVerdict'] as const)
          this.#setChoice(figure, path, VERDICTS, row[figure]);
      }
    }
  }

  /** Takes the figures away, for when they can no longer be trusted. */
  withhold(): void {
    this.reports = [];
    for (const series of this.#shown) series.value = NaN;
  }

  /** @param quietly Records the verdicts without announcing them, for those that a store held before this process began. */
  announce(results: readonly JudgedResult[], quietly = false): void {
    this.#warnings.check(results);
    for (const { name, flag, rows, decisions } of results) {
      for (const row of rows.filter(({ verdict }) => verdict !== 'control')) {
        const id = JSON.stringify([name, row.goal, row.variant]);
        const { verdict: previous = 'undecided', valueVerdict } = this.#verdicts.get(id) ?? {};
        this.#verdicts.set(id, row);
        const hasChanged =
          previous !== row.verdict || (valueVerdict === 'worse') !== (row.valueVerdict === 'worse');
        if (hasChanged && !quietly)
          this.#emit({ name, flag, ...row, previous, decision: decisions[row.variant]! });
      }
    }
  }

  /** Settles when the running `onVerdict` callbacks have. */
  settled(): Promise<unknown> | undefined {
    return this.#onVerdict.settled();
  }

  /** Sets 1 for the current choice and 0 for the others. The control gets only the series `control`. */
  #setChoice(
    metric: keyof ExperimentsHost['metrics'],
    path: string[],
    all: readonly string[],
    current: string,
  ): void {
    for (const one of all)
      if ((one === 'control') === (current === 'control'))
        this.#set(metric, [...path, one], Number(one === current));
  }

  #set(metric: keyof ExperimentsHost['metrics'], path: string[], value: number | undefined): void {
    if (value === undefined) return;
    const series = this.#metrics[metric].series(path.map(this.#label));
    series.value = value;
    this.#shown.add(series);
  }

  #emit(change: Required<Pick<VerdictChange, 'valueVerdict' | 'decision'>> & VerdictChange): void {
    const attributes: Attributes = {
      [ExperimentAttribute.name]: this.#label(change.name),
      [Attribute.key]: this.#label(change.flag),
      [Attribute.variant]: this.#label(change.variant),
      [Attribute.trackingName]: this.#label(change.goal),
      [Attribute.verdict]: change.verdict,
      [ExperimentAttribute.previousVerdict]: change.previous,
      [ExperimentAttribute.valueVerdict]: change.valueVerdict,
      [ExperimentAttribute.decision]: change.decision,
    };
    for (const bound of change.lift ? BOUNDS : [])
      attributes[ExperimentAttribute.lift + bound] = change.lift![bound];
    this.#exporters.emit('onVerdict', () => this.#events.other(VERDICT_EVENT, attributes, {}));
    this.#onVerdict.call(change);
  }
}
