import type { MemoryExperiment } from '../../src/stores/memory/experiment.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { Recorder } from './enrollment.js';
import type { ExperimentsHost } from './metrics.js';
import type { Plan } from './plan.js';
import type { Publisher } from './publisher.js';
import { resultOf, type ExperimentResult } from './results.js';

const JUDGE_AFTER_MS = 1000;

/** Adds experiments up in this process. */
export class MemoryRecorder implements Recorder {
  readonly #experiments: ReadonlyMap<Plan, MemoryExperiment>;
  readonly #publisher: Publisher;
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #changed = true;

  constructor(
    experiments: ReadonlyMap<Plan, MemoryExperiment>,
    publisher: Publisher,
    { metrics, diagnostics }: ExperimentsHost,
  ) {
    this.#experiments = experiments;
    this.#publisher = publisher;
    this.#diagnostics = diagnostics;
    for (const metric of Object.values(metrics)) metric.onCollect(() => this.#show());
  }

  enroll(plan: Plan, subject: string, variant: number): void {
    const effect = this.#experiments.get(plan)!.enroll(subject, variant);
    if (effect === 'changed') this.judgeSoon();
    if (effect !== 'full') return;
    this.#diagnostics.drop('enrollment', 'limit');
    this.#diagnostics.warn(
      'maxSubjects',
      'an experiment has reached maxSubjects, so no one new enrols. Its results stay unbiased; raise that or use a store to go on',
    );
  }

  convert(plan: Plan, subject: string, goal: number, value: number): void {
    this.#experiments.get(plan)!.convert(subject, goal, value);
    this.judgeSoon();
  }

  flush(): Promise<unknown> | undefined {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#publisher.announce(resultsIn(this.#experiments));
    return this.#publisher.settled();
  }

  shutdown(): Promise<unknown> | undefined {
    return this.flush();
  }

  judgeSoon(): void {
    this.#changed = true;
    this.#timer ??= inBackground(() => void this.flush(), JUDGE_AFTER_MS);
  }

  #show(): void {
    if (this.#changed) this.#publisher.show(resultsIn(this.#experiments));
    this.#changed = false;
  }
}

export function resultsIn(experiments: ReadonlyMap<Plan, MemoryExperiment>): ExperimentResult[] {
  return Array.from(experiments, ([plan, { totals }]) => resultOf(plan, totals));
}
