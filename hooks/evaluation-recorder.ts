import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext, HookHints } from '../src/core/hook-types.js';
import type { ExportScope, MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { LazyEvaluationRecord } from '../src/telemetry/events/lazy-record.js';
import type { EventBuilder } from '../src/telemetry/events/event-builder.js';
import type { FinishedEvaluation } from '../src/telemetry/events/finished.js';
import { isPrefetch } from '../src/telemetry/exposure-hint.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import type { Metric } from '../src/telemetry/metrics/metric.js';
import { OutcomeCache } from '../src/telemetry/metrics/outcome-cache.js';
import type { Outcome } from '../src/telemetry/metrics/outcome.js';
import type { Series } from '../src/telemetry/metrics/series.js';
import { variantNamer } from '../src/telemetry/metrics/variant-name.js';
import { messageOf } from '../src/telemetry/text.js';
import { clock } from '../src/telemetry/wall-clock.js';
import type { BegunEvaluation } from './in-flight.js';
import { SHUT_DOWN_EARLY, STAGES_SKIPPED } from './misuse.js';
import type { TelemetryOptions } from './options.js';
import type { Pipeline } from './pipeline.js';
import { UnnamedVariants } from './unnamed-variants.js';

/** The hook data key of a function that gives a failed evaluation's error. */
export const CAUSE = 'flagscope.error';

class Evaluation implements FinishedEvaluation {
  readonly endedAt = clock.now();
  readonly seconds: number | undefined;

  constructor(
    readonly outcome: Outcome,
    readonly hookContext: HookContext,
    readonly details: EvaluationDetails<FlagValue>,
    readonly scope: ExportScope,
    startedAt: number | undefined,
  ) {
    this.seconds = startedAt === undefined ? undefined : (this.endedAt - startedAt) / 1000;
  }

  get error(): unknown {
    return (this.hookContext.hookData.get(CAUSE) as (() => unknown) | undefined)?.();
  }
}

/** Counts one evaluation fewer in flight. */
export function decrement(active: Series): void {
  if (active.value > 0) active.add(-1);
}

/** Times each evaluation, and hands it to metrics, exporters and insights. */
export class EvaluationRecorder {
  /** Set at shutdown. Evaluations that end later are still counted, but most insights do not get them. */
  closed = false;
  readonly #outcomes: OutcomeCache;
  readonly #active: Metric;
  readonly #label: Pipeline['label'];
  readonly #exporters: MultiExporter;
  readonly #exportsEvaluations: boolean;
  readonly #insights: MultiInsight;
  readonly #unnamedVariants: UnnamedVariants | undefined;
  readonly #events: EventBuilder;
  readonly #diagnostics: Diagnostics;
  /** The provider of the latest evaluation, and its series of those in flight. */
  #last: { readonly name: string; readonly active: Series } | undefined;

  constructor(pipeline: Pipeline, { variantName, metadataLabels }: TelemetryOptions) {
    const { limits, exporters, events, diagnostics } = pipeline;
    const variantOf = variantNamer(variantName, limits.labelLength, (error, { context }) =>
      diagnostics.callbackFailed('variantName', events.mask(messageOf(error), context), 'attributes'),
    );
    this.#outcomes = new OutcomeCache(pipeline, variantOf, [...(metadataLabels ?? [])]);
    this.#active = pipeline.metrics.active;
    this.#label = pipeline.label;
    this.#exporters = exporters;
    this.#exportsEvaluations = exporters.takes('onEvaluation');
    this.#insights = pipeline.insights;
    this.#unnamedVariants = variantName ? undefined : new UnnamedVariants(pipeline);
    this.#events = events;
    this.#diagnostics = diagnostics;
  }

  begin(hookContext: HookContext): BegunEvaluation {
    const active = this.#activeSeries(hookContext);
    const scope = this.#exporters.begin();
    const startedAt = clock.now();
    active.add(1);
    this.#insights.onBefore(hookContext);
    return { hookContext, scope, active, startedAt, ended: false, repeated: false };
  }

  /** @param begun Unset if `before` never ran. */
  end(
    begun: BegunEvaluation | undefined,
    hookContext: HookContext,
    details: EvaluationDetails<FlagValue>,
    hints?: HookHints,
  ): void {
    if (begun) decrement(begun.active);
    const outcome = this.#outcomes.of(hookContext, details);
    // A success with no `before` means that a wrapper, such as a debouncer, skipped that stage.
    if (!begun && !outcome.errorType) {
      decrement(this.#activeSeries(hookContext));
      this.#diagnostics.warn(...STAGES_SKIPPED);
    }
    const scope = begun?.scope ?? this.#exporters.defaultScope;
    const evaluation = new Evaluation(outcome, hookContext, details, scope, begun?.startedAt);

    this.#count(evaluation);
    if (this.#exportsEvaluations)
      this.#exporters.export(new LazyEvaluationRecord(evaluation, this.#events), scope);
    this.#insights.onEvaluation(evaluation, this.closed || isPrefetch(hints));
    if (!outcome.variant) this.#unnamedVariants?.onEvaluation(evaluation);
  }

  close(): void {
    this.closed = true;
    if (this.#active.collect().some(({ value }) => value > 0)) this.#diagnostics.warn(...SHUT_DOWN_EARLY);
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

  #activeSeries({ providerMetadata }: HookContext): Series {
    const { name } = providerMetadata;
    if (!this.#last || this.#last.name !== name)
      this.#last = { name, active: this.#active.series([this.#label(name)]) };
    return this.#last.active;
  }

  #count({ outcome, seconds }: FinishedEvaluation): void {
    const trace = this.#exporters.exemplarTrace();
    const exemplar = trace && { trace, time: Date.now(), seconds: seconds ?? 0 };
    outcome.count.add(1, exemplar);
    if (outcome.marks) for (const series of outcome.marks) series.add(1, exemplar);
    if (seconds !== undefined) outcome.duration.observe(seconds, exemplar);
  }
}
