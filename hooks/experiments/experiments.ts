import type { JudgedResult } from '../../src/analysis/experiment-results.js';
import { MemoryExperiment } from '../../src/stores/memory/experiment.js';
import { checkOptions } from '../../src/telemetry/check-options.js';
import type { Insight, InsightListener } from '../../src/telemetry/delivery/insight.js';
import { Enrollment } from './enrollment.js';
import { MemoryRecorder } from './memory-recorder.js';
import { experimentCatalogue, type ExperimentsHost } from './metrics.js';
import { experimentsOptionRules, type ExperimentsOptions } from './options.js';
import { plansOf, type Experiment, type Plan } from './plan.js';
import { Publisher } from './publisher.js';
import type { Recorder } from './recorder.js';
import { SetUpWarnings } from './set-up-warnings.js';
import { endInStore, readResults, StoreRecorder } from './store-recorder.js';

/** The insight that `experiments()` gives. */
export interface Experiments extends Insight<keyof typeof experimentCatalogue> {
  /** Each experiment's figures since its start. With a store, it rejects when that cannot be read. */
  readonly results: () => Promise<JudgedResult[]>;
  /** Freezes an experiment's result, for the whole fleet, and gives it. Call it before you ship a variant. */
  readonly end: (name: string) => Promise<JudgedResult>;
}

/** Hands each evaluation and tracked event to the experiments that it concerns. */
function listenerFor(
  plans: readonly Plan[],
  recorder: Recorder,
  warnings: SetUpWarnings,
  host: ExperimentsHost,
): InsightListener {
  const all = plans.map((plan) => new Enrollment(plan, recorder, host));
  const byFlag = new Map(
    plans.map(({ flag }) => [host.label(flag), all.filter((_, i) => plans[i]!.flag === flag)]),
  );
  const linking = all.filter((_, i) => plans[i]!.aliases);
  return {
    onBridge: () => warnings.onBridge(),
    onEvaluation(evaluation) {
      const { key } = evaluation.outcome;
      const enrollments = byFlag.get(key);
      for (const enrollment of linking)
        if (!enrollments?.includes(enrollment)) enrollment.onOtherFlag(evaluation);
      if (enrollments) {
        for (const enrollment of enrollments) enrollment.onEvaluation(evaluation);
        warnings.onExperimentFlag(key);
      } else if (warnings.onOtherFlag()) recorder.judgeSoon?.();
    },
    onTracking(event) {
      warnings.onTracking(event.name);
      for (const enrollment of all) enrollment.onTracking(event);
    },
  };
}

/** Enrols subjects in declared experiments, and compares each variant with the control, in a way that holds however often one looks. */
export function experiments(list: readonly Experiment[], options: ExperimentsOptions = {}): Experiments {
  const plans = plansOf(list);
  checkOptions('experiments', options, experimentsOptionRules);
  const { store, maxSubjects = 200_000, ...rest } = options;
  const advanced = plans.find(
    ({ stored }) => stored.hasAliases || stored.rules!.some(({ cap, windowMs }) => cap ?? windowMs),
  );
  if (store && !store.end && advanced)
    throw new TypeError(
      `${advanced.title}: aliases, caps and windows need a store that has end(), such as redisExperiments()`,
    );
  const inMemory = new Map(
    store ? [] : plans.map((plan) => [plan, new MemoryExperiment(plan.stored, maxSubjects)]),
  );
  let recorder: MemoryRecorder | StoreRecorder | undefined;
  let warnings: SetUpWarnings | undefined;
  let isAttached = false;

  async function results(): Promise<JudgedResult[]> {
    if (recorder instanceof StoreRecorder) return recorder.results();
    // With a store and no hook, as in a script, the store is read directly.
    if (store) return readResults(plans, store, (_, message) => console.warn(`flagscope: ${message}`));
    if (!recorder)
      throw new Error('experiments: there are no results until it is in the "insights" of a TelemetryHook');
    const found = recorder.results();
    warnings!.check(found);
    return found;
  }

  return {
    name: 'experiments',
    metrics: experimentCatalogue,
    readsOnly: plans.every(({ enrolls, subject, aliases }) => !enrolls && !subject && !aliases),

    start(host) {
      if (isAttached)
        throw new TypeError(
          'experiments: one insight serves one hook at a time; call experiments() for each',
        );
      isAttached = true;
      warnings = new SetUpWarnings(plans, host);
      if (!store) warnings.onNoStore();
      const publisher = new Publisher(plans, host, rest, warnings);
      const started = (recorder = store
        ? new StoreRecorder(plans, { ...rest, store }, publisher, host)
        : new MemoryRecorder(inMemory, publisher, host));
      for (const { name, flag } of plans)
        host.metrics.processes.series([host.label(name), host.label(flag), store ? 'shared' : 'own']).add(1);
      return {
        ...listenerFor(plans, started, warnings, host),
        experimentReports() {
          if (started instanceof MemoryRecorder) started.refresh();
          return publisher.reports;
        },
        flush: (deadline) => started.flush(deadline),
        shutdown(deadline) {
          isAttached = false;
          return started.shutdown(deadline);
        },
      };
    },

    results,

    async end(name) {
      const plan = plans.find((one) => one.name === name);
      if (!plan)
        throw new TypeError(
          `experiments: there is no experiment ${JSON.stringify(name)}. The experiments are: ${plans.map((one) => JSON.stringify(one.name)).join(', ') || 'none'}`,
        );
      if (store) await endInStore(plan, store);
      else if (recorder instanceof MemoryRecorder) recorder.end(plan);
      return (await results())[plans.indexOf(plan)]!;
    },
  };
}
