import type { JudgedResult } from '../../src/analysis/experiment-results.js';
import { readProperty } from '../../src/telemetry/text.js';
import type { ExperimentsHost } from './metrics.js';
import type { Plan } from './plan.js';

/** After so many evaluations or subjects, an empty figure is more likely a mistake than chance. */
const WARN_AFTER = 1000;
const WARN_AFTER_CONVERSIONS = 100;

/** Asked without an import, since experiments also run where there is no Node. */
function isClusterWorker(): boolean {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  return !!process?.send && readProperty(process.getBuiltinModule?.('node:cluster'), 'isWorker') === true;
}

/** Warns when an experiment's figures stay empty or partial because of how it is set up. */
export class SetUpWarnings {
  readonly #plans: readonly Plan[];
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  readonly #label: ExperimentsHost['label'];
  /** The flags of experiments that this process has evaluated. */
  readonly #evaluated = new Set<string>();
  /** The events of goals that this process has not yet tracked. */
  readonly #untracked: Set<string>;
  #experimentEvaluations = 0;
  #otherEvaluations = 0;
  #isBridged = false;

  constructor(plans: readonly Plan[], { diagnostics, label }: ExperimentsHost) {
    this.#plans = plans;
    this.#diagnostics = diagnostics;
    this.#label = label;
    this.#untracked = new Set(plans.flatMap(({ goals }) => goals.map(({ event }) => event)));
  }

  onNoStore(): void {
    if (isClusterWorker())
      this.#diagnostics.warn(
        'cluster',
        'experiments() runs in a cluster worker with no store, so it sees only a part of the subjects, and the gauges of several workers do not combine. Give it redisExperiments()',
      );
  }

  onBridge(): void {
    this.#isBridged = true;
  }

  onTracking(name: string): void {
    this.#untracked.delete(name);
  }

  onExperimentFlag(key: string): void {
    this.#evaluated.add(key);
    if (++this.#experimentEvaluations === WARN_AFTER && !this.#isBridged)
      this.#diagnostics.warn(
        'unbridged',
        'experiments() sees no track() calls, and so no goals, until you call telemetry.bridge(OpenFeature)',
      );
  }

  /** Gives `true` once, when it is time to check even if no one has asked for results. */
  onOtherFlag(): boolean {
    return ++this.#otherEvaluations === 10 * WARN_AFTER;
  }

  check(results: readonly JudgedResult[]): void {
    const evaluations = this.#experimentEvaluations + this.#otherEvaluations;
    for (const [i, result] of results.entries()) {
      const { name, flag, rows, enrolled, endedAt } = result;
      this.#checkGoals(this.#plans[i]!, result);
      if (endedAt) continue;
      const owner = `experiment ${JSON.stringify(name)}`;
      for (const goal of new Set(rows.map((row) => row.goal))) {
        const ofGoal = rows.filter((row) => row.goal === goal);
        const subjects = ofGoal.reduce((sum, row) => sum + row.subjects, 0);
        if (
          !Object.values(enrolled).some(Boolean) &&
          evaluations >= WARN_AFTER &&
          !this.#evaluated.has(this.#label(flag))
        )
          this.#diagnostics.warn(
            `${owner} flag`,
            `${owner}: none of ${evaluations} evaluations was of its flag ${JSON.stringify(flag)}. If that flag is in use, check its spelling`,
          );
        const empty = ofGoal.find((row) => !row.subjects);
        // Where the split holds, a variant is empty only because its share is small.
        if (empty && subjects >= WARN_AFTER && ofGoal.some((row) => row.verdict === 'invalid'))
          this.#diagnostics.warn(
            `${owner} variant`,
            `${owner}: none of ${subjects} subjects has its variant ${JSON.stringify(empty.variant)}. Check that "split" spells it as the provider does`,
          );
        // Events wait a moment before a store counts them.
        const { event } = this.#plans[i]!.goals.find((one) => one.name === goal)!;
        const isPending = !this.#untracked.has(event) && !result.unmatched;
        if (subjects >= WARN_AFTER && this.#isBridged && !isPending && !ofGoal.some((row) => row.converted))
          this.#diagnostics.warn(
            `${owner} unreached`,
            `${owner}: none of ${subjects} subjects has reached its goal ${JSON.stringify(goal)}. If some should have, check that track() gets this name and the same subject, on the OpenFeature that is bridged`,
          );
      }
    }
  }

  #checkGoals({ title, goals }: Plan, { rows, decisions }: JudgedResult): void {
    for (const { name, measure, better } of goals) {
      const own = rows.filter(({ goal }) => goal === name);
      const warn = (topic: string, message: string): void =>
        this.#diagnostics.warn(`${title} ${topic}`, `${title}: its goal ${JSON.stringify(name)} ${message}`);
      if (better === 'lower' && own.some(({ valuePerSubject }) => valuePerSubject < 0))
        warn(
          'negative',
          'is better when lower and has negative values, so its value is not judged. Track the amount that was lost as a positive number',
        );
      if (
        measure === 'value' &&
        own.every((row) => row.converted >= WARN_AFTER_CONVERSIONS && !row.valuePerSubject)
      )
        warn(
          'no values',
          'is measured by value, and its events have none. Give track() a "value", or set "value" in the plan',
        );
      if (own.some(({ variant, subjects }) => !subjects && decisions[variant] === 'better'))
        warn(
          'unmeasured',
          'has measured no one yet, since no window has closed. So the decision "better" says nothing of it',
        );
    }
  }
}
