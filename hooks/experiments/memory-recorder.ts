import type { JudgedResult } from '../../src/analysis/experiment-results.js';
import type { EvaluationContext } from '../../src/core/flag-types.js';
import { Balance } from '../../src/statistics/balance.js';
import type { StoredGoal } from '../../src/stores/experiment-store.js';
import type { MemoryExperiment } from '../../src/stores/memory/experiment.js';
import { profileOf } from '../../src/telemetry/context-sample.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import { wallClock } from '../../src/telemetry/wall-clock.js';
import type { ExperimentsHost } from './metrics.js';
import type { Plan } from './plan.js';
import type { Publisher } from './publisher.js';
import { newImbalance, warnOfTotals, type Ids, type Recorder } from './recorder.js';
import { resultOf } from './results.js';

const JUDGE_AFTER_MS = 1000;

/** Adds experiments up in this process. */
export class MemoryRecorder implements Recorder {
  readonly #experiments: ReadonlyMap<Plan, MemoryExperiment>;
  readonly #balances: ReadonlyMap<Plan, Balance>;
  readonly #publisher: Publisher;
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The gauges of one scrape are read one by one, and share the results. */
  #shownAt = -Infinity;

  constructor(
    experiments: ReadonlyMap<Plan, MemoryExperiment>,
    publisher: Publisher,
    { metrics, diagnostics }: ExperimentsHost,
  ) {
    this.#experiments = experiments;
    this.#balances = new Map(
      Array.from(experiments.keys(), (plan) => [plan, new Balance(plan.variants.size)]),
    );
    this.#publisher = publisher;
    this.#diagnostics = diagnostics;
    for (const metric of Object.values(metrics)) metric.onCollect(() => this.refresh());
  }

  enroll(plan: Plan, ids: Ids, variant: number, time: number, context: Readonly<EvaluationContext>): void {
    if (ids.length > 1) this.link(plan, ids);
    const effect = this.#experiments.get(plan)!.enroll(ids[0], variant, time);
    if (effect === 'known') return;
    if (effect === 'first') this.#balances.get(plan)!.add(variant, profileOf(context));
    if (effect !== 'full') return this.judgeSoon();
    this.#diagnostics.drop('enrollment', 'limit');
    this.#diagnostics.warn(
      'maxSubjects',
      'an experiment has reached maxSubjects, so no one new enrols. Its results stay unbiased; raise that or use a store to go on',
    );
  }

  link(plan: Plan, [subject, ...aliases]: Ids): void {
    for (const alias of aliases) if (this.#experiments.get(plan)!.link(subject, alias)) this.judgeSoon();
  }

  convert(plan: Plan, goal: Omit<StoredGoal, 'plan'>): void {
    this.#experiments.get(plan)!.convert(goal);
    this.judgeSoon();
  }

  endedAt(plan: Plan): number | undefined {
    return this.#experiments.get(plan)!.endedAt;
  }

  end(plan: Plan): void {
    this.#experiments.get(plan)!.end(Math.min(wallClock(), plan.stored.endsAt ?? Infinity));
    this.judgeSoon();
  }

  results(): JudgedResult[] {
    const now = wallClock();
    return Array.from(this.#experiments, ([plan, experiment]) => {
      const totals = experiment.totalsAt(now);
      const imbalance = newImbalance(this.#balances.get(plan), totals);
      if (imbalance) experiment.noteImbalance(imbalance);
      warnOfTotals(plan, totals, (topic, message) => this.#diagnostics.warn(topic, message));
      return resultOf(plan, totals, now);
    });
  }

  flush(): Promise<unknown> | undefined {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#shownAt = -Infinity;
    this.#publisher.announce(this.results());
    return this.#publisher.settled();
  }

  shutdown(): Promise<unknown> | undefined {
    return this.flush();
  }

  judgeSoon(): void {
    this.#shownAt = -Infinity;
    this.#timer ??= inBackground(() => void this.flush(), JUDGE_AFTER_MS);
  }

  /** Runs before each read, since a goal's window can close, or `endsAt` pass, without any event. */
  refresh(): void {
    const now = wallClock();
    if (Math.abs(now - this.#shownAt) < JUDGE_AFTER_MS) return;
    this.#shownAt = now;
    this.#publisher.show(this.results());
  }
}
