import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { ErrorStage, HookContext, HookHints } from '../src/core/hook-types.js';
import { withDeadline } from '../src/telemetry/delivery/deadline.js';
import type { MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { LazyEvaluationRecord } from '../src/telemetry/events/evaluation-record.js';
import type { EventBuilder } from '../src/telemetry/events/event-builder.js';
import { isHashedSubjects } from '../src/telemetry/events/privacy.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import { OutcomeCache } from '../src/telemetry/metrics/outcome-cache.js';
import type { Outcome } from '../src/telemetry/metrics/outcome.js';
import { variantNamer } from '../src/telemetry/metrics/variant-name.js';
import { messageOf } from '../src/telemetry/text.js';
import { attribution } from './attribution/attribution.js';
import { Bridge, type BridgeableApi } from './bridge/bridge.js';
import { EvaluationMetrics } from './evaluation-metrics.js';
import { InFlightEvaluations, ObservedEvaluation } from './in-flight.js';
import { ADDED_AGAIN, SDK_TOO_OLD, STAGES_SKIPPED, USED_AFTER_SHUTDOWN } from './misuse.js';
import { HookDataShim, isSdkTooOld } from './old-sdk.js';
import { checkTelemetryOptions, type TelemetryOptions } from './options.js';
import { whenPageHides } from './page-visibility.js';
import { createPipeline } from './pipeline.js';
import { UnnamedVariants } from './unnamed-variants.js';

// In Node the global is a getter, and reading it twice an evaluation shows in a profile.
const clock = performance;

const EXPOSURE_HINT = 'flagscope.exposure';
const ERROR = 'flagscope.error';
const ENDED = 'flagscope.ended';

/**
 * Hands each evaluation to metrics, exporters and insights. It never throws into an evaluation,
 * never changes its result and never makes it wait.
 */
export class TelemetryHook {
  /** For our cores. Not so when a user's callback gets the context. */
  readonly readsOnly: boolean;
  readonly #inFlight = new InFlightEvaluations();
  readonly #hookData = new HookDataShim();
  readonly #unnamedVariants: UnnamedVariants | undefined;
  readonly #outcomes: OutcomeCache;
  readonly #metrics: EvaluationMetrics;
  readonly #exporters: MultiExporter;
  readonly #insights: MultiInsight;
  readonly #events: EventBuilder;
  readonly #diagnostics: Diagnostics;
  readonly #bridge: Bridge;
  readonly #exportsEvaluations: boolean;
  readonly #shutdownMs: number;
  readonly #stopWatchingPage: () => void;
  #closed = false;
  #shutdown: Promise<void> | undefined;

  constructor(options: TelemetryOptions = {}) {
    const limits = checkTelemetryOptions(options);
    const insights = [attribution(options.attribution), ...new Set(options.insights)];
    const pipeline = createPipeline(options, limits, insights);
    const { exporters, events, diagnostics } = pipeline;
    this.readsOnly =
      !options.attributeMapper &&
      (typeof options.subjectId !== 'function' || isHashedSubjects(options.subjectId)) &&
      typeof options.variantName !== 'function' &&
      insights.every(({ readsOnly }) => readsOnly);
    const variantOf = variantNamer(options.variantName, limits.labelLength, (error, { context }) =>
      diagnostics.callbackFailed('variantName', events.mask(messageOf(error), context), 'attributes'),
    );
    this.#outcomes = new OutcomeCache(pipeline, variantOf, [...(options.metadataLabels ?? [])]);
    this.#unnamedVariants = options.variantName ? undefined : new UnnamedVariants(pipeline);
    this.#metrics = new EvaluationMetrics(pipeline);
    this.#exporters = exporters;
    this.#insights = pipeline.insights;
    this.#events = events;
    this.#diagnostics = diagnostics;
    this.#bridge = new Bridge(pipeline, () => this.flush());
    this.#exportsEvaluations = exporters.takes('onEvaluation');
    this.#shutdownMs = limits.shutdownMs;

    const isClosed = (): boolean => this.#closed;
    exporters.start({
      metrics: pipeline.allMetrics,
      limits,
      get closed() {
        return isClosed();
      },
      requestTrace: () => this.#insights.requestTrace(),
      drop: (signal, reason, count) => diagnostics.drop(signal, reason, count),
      warn: (topic, message) => diagnostics.warn(topic, message),
    });
    this.#stopWatchingPage = whenPageHides(() => void this.flush());
  }

  /** Keeps Vue from putting a proxy around it, through which `#private` fields cannot be read. */
  get [Symbol.toStringTag](): string {
    return 'Hook';
  }

  before(given: HookContext): void {
    if (this.#closed) return this.#diagnostics.warn(...USED_AFTER_SHUTDOWN);
    try {
      const hookContext = given.hookData ? given : this.#hookData.wrap(given);
      if (this.#inFlight.isRepeat(hookContext)) return this.#diagnostics.warn(...ADDED_AGAIN);
      const active = this.#metrics.active(hookContext.providerMetadata.name);
      this.#inFlight.begin(new ObservedEvaluation(hookContext, this.#exporters.begin(), active, clock.now()));
      this.#insights.onBefore(hookContext);
    } catch (error) {
      this.#warn(given, error);
    }
  }

  error(hookContext: HookContext, error: unknown, _hints?: HookHints, makeError?: () => unknown): void {
    this.#hookData.wrap(hookContext).hookData.set(ERROR, makeError ?? (() => error));
  }

  static {
    // On the method, so that a subclass's own gets a real error.
    (this.prototype.error as ErrorStage).takesMaker = true;
  }

  finally(given: HookContext, details: EvaluationDetails<FlagValue>, hints?: HookHints): void {
    try {
      const evaluation = given.hookData ? this.#finish(given, details) : this.#finishOnOldSdk(given, details);
      if (!evaluation) return;
      this.#metrics.onEvaluation(evaluation);
      if (this.#exportsEvaluations)
        evaluation.scope.export(new LazyEvaluationRecord(evaluation, this.#events));
      this.#insights.onEvaluation(evaluation, this.#closed || hints?.[EXPOSURE_HINT] === false);
      if (!evaluation.outcome.variant) this.#unnamedVariants?.onEvaluation(evaluation);
    } catch (error) {
      this.#diagnostics.drop('evaluation', 'invalid');
      this.#warn(given, error);
    }
  }

  /**
   * Also reports the API's `track()` calls and provider status, and flushes when it closes.
   * Bridging one API twice counts once. Gives the way to detach from that API alone.
   */
  bridge(api: BridgeableApi): () => void {
    if (this.#closed) throw new Error('bridge: this hook has been shut down');
    const detach = this.#bridge.attach(api);
    this.#insights.onBridge();
    return detach;
  }

  /** Delivers what is pending, waiting at most `limits.shutdownMs`. It never rejects. */
  flush(): Promise<void> {
    return this.#shutdown ?? this.#drain('flush');
  }

  /** Flushes and detaches. Afterwards every record is delivered or counted as dropped. It never rejects. */
  shutdown(): Promise<void> {
    this.#closed = true;
    this.#bridge.detachAll();
    this.#stopWatchingPage();
    return (this.#shutdown ??= this.#drain('shutdown'));
  }

  /** Gives nothing for an evaluation that is not to be counted here. */
  #finish(hookContext: HookContext, details: EvaluationDetails<FlagValue>): ObservedEvaluation | undefined {
    const begun = this.#inFlight.end(hookContext, details);
    if (begun === null || (this.#closed && !begun)) return undefined;
    const now = clock.now();
    const outcome = this.#outcomes.of(hookContext, details);
    const evaluation = begun ?? this.#unpaired(hookContext, outcome);
    if (outcome.errorType) evaluation.cause = hookContext.hookData.get(ERROR) as () => unknown;
    if (evaluation.hookContext !== hookContext && !evaluation.repeated) evaluation.hookContext = hookContext;
    evaluation.outcome = outcome;
    evaluation.details = details;
    if (begun) evaluation.seconds = (now - begun.endedAt) / 1000;
    evaluation.endedAt = now;
    return evaluation;
  }

  /** An evaluation whose `before` never ran. Unless an earlier hook made it fail, a wrapper let through another's. */
  #unpaired(hookContext: HookContext, { errorType }: Outcome): ObservedEvaluation {
    if (!errorType) {
      const active = this.#metrics.active(hookContext.providerMetadata.name);
      if (active.value > 0) active.add(-1);
      this.#diagnostics.warn(...STAGES_SKIPPED);
    }
    return new ObservedEvaluation(hookContext, this.#exporters.defaultScope, undefined, clock.now());
  }

  #finishOnOldSdk(given: HookContext, details: EvaluationDetails<FlagValue>): ObservedEvaluation | undefined {
    const hookContext = this.#hookData.wrap(given);
    // A hook that was added twice has one hook context there.
    if (hookContext.hookData.has(ENDED)) return undefined;
    hookContext.hookData.set(ENDED, true);
    if (!isSdkTooOld(given, details)) return this.#finish(hookContext, details);
    this.#inFlight.end(hookContext, { flagKey: '', value: null, flagMetadata: {} });
    this.#diagnostics.warn(...SDK_TOO_OLD);
    return undefined;
  }

  #drain(step: 'flush' | 'shutdown'): Promise<void> {
    return withDeadline(this.#shutdownMs, async (deadline) => {
      // First, because a store's answers become records. It leaves half the time to the exporters.
      const drained = this.#insights.drain(step, this.#shutdownMs / 2);
      if (drained) await drained;
      await this.#exporters.drain(step, deadline);
    });
  }

  #warn(hookContext: HookContext | undefined, error: unknown): void {
    const message = this.#events.mask(messageOf(error), hookContext?.context ?? {});
    this.#diagnostics.warn('stage', `could not record an evaluation: ${message}`);
  }
}
