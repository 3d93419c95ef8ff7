import { MemoryExperiment } from '../../src/stores/memory/experiment.js';
import { checkOptions } from '../../src/telemetry/check-options.js';
import type { Insight, InsightListener } from '../../src/telemetry/delivery/insight.js';
import { Enrollment, type Recorder } from './enrollment.js';
import { MemoryRecorder, resultsIn } from './memory-recorder.js';
import { experimentCatalogue, type ExperimentsHost } from './metrics.js';
import { experimentsOptionRules, type ExperimentsOptions } from './options.js';
import { plansOf, type Experiment, type Plan } from './plan.js';
import { Publisher } from './publisher.js';
import type { ExperimentResult } from './results.js';
import { SetUpWarnings } from './set-up-warnings.js';
import { readResults, StoreRecorder } from './store-recorder.js';

/** The insight that `experiments()` gives. */
export interface Experiments extends Insight<keyof typeof experimentCatalogue> {
  /** Each experiment's figures since its start. With a store, it rejects when that cannot be read. */
  readonly results: () => Promise<ExperimentResult[]>;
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
  return {
    onBridge: () => warnings.onBridge(),
    onEvaluation(evaluation) {
      const { key } = evaluation.outcome;
      const enrollments = byFlag.get(key);
      if (enrollments) {
        for (const enrollment of enrollments) enrollment.onEvaluation(evaluation);
        warnings.onExperimentFlag(key);
      } else if (warnings.onOtherFlag()) recorder.judgeSoon?.();
    },
    onTracking(event) {
      for (const enrollment of all) enrollment.onTracking(event);
    },
  };
}

/** Enrols subjects in declared experiments, and compares each variant with the control, in a way that holds however often one looks. */
export function experiments(list: readonly Experiment[], options: ExperimentsOptions = {}): Experiments {
  const plans = plansOf(list);
  checkOptions('experiments', options, experimentsOptionRules);
  const { store, maxSubjects = 200_000, ...rest } = options;
  const inMemory = new Map(
    store ? [] : plans.map((plan) => [plan, new MemoryExperiment(plan.stored, maxSubjects)]),
  );
  let recorder: MemoryRecorder | StoreRecorder | undefined;
  let warnings: SetUpWarnings | undefined;
  let isAttached = false;

  return {
    name: 'experiments',
    metrics: experimentCatalogue,
    readsOnly: plans.every(({ enrolls, subject }) => !enrolls && !subject),

    start(host) {
      if (isAttached)
        throw new TypeError(
          'experiments: one insight serves one hook at a time; call experiments() for each',
        );
      isAttached = true;
      warnings = new SetUpWarnings(host);
      if (!store) warnings.onNoStore();
      const publisher = new Publisher(host, rest, warnings);
      const started = (recorder = store
        ? new StoreRecorder(plans, { ...rest, store }, publisher, host)
        : new MemoryRecorder(inMemory, publisher, host));
      for (const { name, flag } of plans)
        host.metrics.processes.series([host.label(name), host.label(flag), store ? 'shared' : 'own']).add(1);
      return {
        ...listenerFor(plans, started, warnings, host),
        flush: (deadline) => started.flush(deadline),
        shutdown(deadline) {
          isAttached = false;
          return started.shutdown(deadline);
        },
      };
    },

    async results() {
      if (recorder instanceof StoreRecorder) return recorder.results();
      // With a store and no hook, this is a script that only reads.
      if (store) return readResults(plans, store, (_, message) => console.warn(`flagscope: ${message}`));
      if (!warnings)
        throw new Error('experiments: there are no results until it is in the "insights" of a TelemetryHook');
      const results = resultsIn(inMemory);
      warnings.check(results);
      return results;
    },
  };
}
