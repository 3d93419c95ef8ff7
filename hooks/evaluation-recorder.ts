import type { DirectStages } from '../src/core/direct-stages.js';
import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext, HookHints } from '../src/core/hook-types.js';
import type { MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { LazyEvaluationRecord } from '../src/telemetry/events/evaluation-record.js';
import type { EventBuilder } from '../src/telemetry/events/event-builder.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import { OutcomeCache } from '../src/telemetry/metrics/outcome-cache.js';
import type { Outcome } from '../src/telemetry/metrics/outcome.js';
import { variantNamer } from '../src/telemetry/metrics/variant-name.js';
import { messageOf } from '../src/telemetry/text.js';
import { clock } from '../src/telemetry/wall-clock.js';
import { EvaluationMetrics, leave } from './evaluation-metrics.js';
import { ObservedEvaluation, type InFlightEvaluations } from './in-flight.js';
import { SHUT_DOWN_EARLY, STAGES_SKIPPED } from './misuse.js';
import type { TelemetryOptions } from './options.js';
import type { Pipeline } from './pipeline.js';
import { UnnamedVariants } from './unnamed-variants.js';

const EXPOSURE_HINT = 'flagscope.exposure';

/** The key in hook data of the way to a failure's cause. */
export const CAUSE = 'flagscope.error';

/** Times each evaluation, and hands it to metrics, exporters and insights. It never throws. */
export class EvaluationRecorder implements DirectStages<ObservedEvaluation> {
  /** From then on, what is still in flight is only counted. */
  closed = false;
  readonly #inFlight: InFlightEvaluations;
  readonly #outcomes: OutcomeCache;
  readonly #metrics: EvaluationMetrics;
  readonly #exporters: MultiExporter;
  readonly #exportsEvaluations: boolean;
  readonly #insights: MultiInsight;
  readonly #unnamedVariants: UnnamedVariants | undefined;
  readonly #events: EventBuilder;
  readonly #diagnostics: Diagnostics;

  constructor(
    pipeline: Pipeline,
    { variantName, metadataLabels }: TelemetryOptions,
    inFlight: InFlightEvaluations,
  ) {
    const { limits, exporters, events, diagnostics } = pipeline;
    const variantOf = variantNamer(variantName, limits.labelLength, (error, { context }) =>
      diagnostics.callbackFailed('variantName', events.mask(messageOf(error), context), 'attributes'),
    );
    this.#inFlight = inFlight;
    this.#outcomes = new OutcomeCache(pipeline, variantOf, [...(metadataLabels ?? [])]);
    this.#metrics = new EvaluationMetrics(pipeline);
    this.#exporters = exporters;
    this.#exportsEvaluations = exporters.takes('onEvaluation');
    this.#insights = pipeline.insights;
    this.#unnamedVariants = variantName ? undefined : new UnnamedVariants(pipeline);
    this.#events = events;
    this.#diagnostics = diagnostics;
  }

  begin(hookContext: HookContext): ObservedEvaluation | undefined {
    try {
      const active = this.#metrics.active(hookContext.providerMetadata.name);
      const evaluation = new ObservedEvaluation(hookContext, this.#exporters.begin(), active, clock.now());
      active.step(1);
      this.#insights.onBefore(hookContext);
      return evaluation;
    } catch (error) {
      return void this.warn(hookContext, error);
    }
  }

  handOver(evaluation: ObservedEvaluation): void {
    this.#inFlight.add(evaluation);
  }

  /** @param begun Unset if `before` never ran. */
  end(
    begun: ObservedEvaluation | undefined,
    hookContext: HookContext,
    details: EvaluationDetails<FlagValue>,
    hints?: HookHints,
  ): void {
    try {
      const now = clock.now();
      if (begun) leave(begun.active!);
      const outcome = this.#outcomes.of(hookContext, details);
      const evaluation = begun ?? this.#unpaired(hookContext, outcome, now);
      if (outcome.errorType) evaluation.cause = hookContext.hookData.get(CAUSE) as () => unknown;
      evaluation.outcome = outcome;
      evaluation.details = details;
      if (begun) evaluation.seconds = (now - begun.endedAt) / 1000;
      evaluation.endedAt = now;

      this.#metrics.onEvaluation(evaluation);
      if (this.#exportsEvaluations)
        evaluation.scope.export(new LazyEvaluationRecord(evaluation, this.#events));
      this.#insights.onEvaluation(evaluation, this.closed || hints?.[EXPOSURE_HINT] === false);
      if (!outcome.variant) this.#unnamedVariants?.onEvaluation(evaluation);
    } catch (error) {
      this.drop(hookContext, error);
    }
  }

  close(): void {
    this.closed = true;
    if (this.#metrics.hasActive) this.#diagnostics.warn(...SHUT_DOWN_EARLY);
  }

  /** Counts an evaluation as lost, and says why. */
  drop(hookContext: HookContext | undefined, error: unknown): void {
    this.#diagnostics.drop('evaluation', 'invalid');
    this.warn(hookContext, error);
  }

  warn(hookContext: HookContext | undefined, error: unknown): void {
    const message = this.#events.mask(messageOf(error), hookContext?.context ?? {});
    this.#diagnostics.warn('stage', `could not record an evaluation: ${message}`);
  }

  /** Unless an earlier hook made it fail, a wrapper let through the `before` of another evaluation. */
  #unpaired(hookContext: HookContext, { errorType }: Outcome, now: number): ObservedEvaluation {
    if (!errorType) {
      leave(this.#metrics.active(hookContext.providerMetadata.name));
      this.#diagnostics.warn(...STAGES_SKIPPED);
    }
    return new ObservedEvaluation(hookContext, this.#exporters.defaultScope, undefined, now);
  }
}
