import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { ErrorStage, HookContext, HookHints } from '../src/core/hook-types.js';
import { withDeadline } from '../src/telemetry/delivery/deadline.js';
import type { MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { PRESET } from '../src/telemetry/events/event-builder.js';
import { isHashedSubjects } from '../src/telemetry/events/privacy.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import { attribution } from './attribution/attribution.js';
import { Bridge, type BridgeableApi } from './bridge/bridge.js';
import { CAUSE, decrement, EvaluationRecorder } from './evaluation-recorder.js';
import { InFlightEvaluations } from './in-flight.js';
import { ADDED_AGAIN, SDK_TOO_OLD, USED_AFTER_SHUTDOWN } from './misuse.js';
import { HookDataShim, isSdkTooOld } from './old-sdk.js';
import { checkTelemetryOptions, type TelemetryOptions } from './options.js';
import { whenPageHides } from './page-visibility.js';
import { createPipeline } from './pipeline.js';

const ENDED = 'flagscope.ended';

/**
 * Hands each evaluation to metrics, exporters and insights. It never throws into an evaluation,
 * never changes its result and never makes it wait.
 */
export class TelemetryHook {
  /** Tells our cores that the hook never changes the context. False in a user's subclass, or when a user's callback gets the context. */
  readonly readsOnly: boolean;
  readonly #inFlight = new InFlightEvaluations();
  readonly #hookData = new HookDataShim();
  readonly #recorder: EvaluationRecorder;
  readonly #exporters: MultiExporter;
  readonly #insights: MultiInsight;
  readonly #diagnostics: Diagnostics;
  readonly #bridge: Bridge;
  readonly #shutdownMs: number;
  readonly #stopWatchingPage: () => void;
  #shutdown: Promise<void> | undefined;

  constructor(options: TelemetryOptions = {}) {
    const limits = checkTelemetryOptions(options);
    const insights = [attribution(options.attribution), ...new Set(options.insights)];
    const pipeline = createPipeline(options, limits, insights);
    const { exporters, diagnostics } = pipeline;
    this.readsOnly =
      new.target === (Reflect.get(options, PRESET) ?? TelemetryHook) &&
      !options.attributeMapper &&
      (typeof options.subjectId !== 'function' || isHashedSubjects(options.subjectId)) &&
      typeof options.variantName !== 'function' &&
      insights.every(({ readsOnly }) => readsOnly);
    const recorder = (this.#recorder = new EvaluationRecorder(pipeline, options));
    this.#exporters = exporters;
    this.#insights = pipeline.insights;
    this.#diagnostics = diagnostics;
    this.#bridge = new Bridge(pipeline, this);
    this.#shutdownMs = limits.shutdownMs;

    exporters.start({
      metrics: pipeline.allMetrics,
      limits,
      get closed() {
        return recorder.closed;
      },
      requestTrace: () => this.#insights.requestTrace(),
      ...this.#insights.findingSource(),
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
    if (this.#recorder.closed) return this.#diagnostics.warn(...USED_AFTER_SHUTDOWN);
    try {
      const hookContext = this.#hookData.wrap(given);
      if (this.#inFlight.isRepeat(hookContext)) return this.#diagnostics.warn(...ADDED_AGAIN);
      this.#inFlight.add(this.#recorder.begin(hookContext));
    } catch (error) {
      this.#recorder.warn(given, error);
    }
  }

  error(hookContext: HookContext, error: unknown, _hints?: HookHints, makeError?: () => unknown): void {
    this.#hookData.wrap(hookContext).hookData.set(CAUSE, makeError ?? (() => error));
  }

  finally(given: HookContext, details: EvaluationDetails<FlagValue>, hints?: HookHints): void {
    try {
      const hookContext = given.hookData ? given : this.#onOldSdk(given, details);
      if (!hookContext) return;
      const begun = this.#inFlight.end(hookContext, details);
      if (begun === null || (this.#recorder.closed && !begun)) return;
      this.#recorder.end(begun, begun?.repeated ? begun.hookContext : hookContext, details, hints);
    } catch (error) {
      this.#recorder.drop(given, error);
    }
  }

  static {
    // Set on the method, so that a subclass which overrides `error` gets a real error object.
    (this.prototype as { error: ErrorStage }).error.acceptsLazyError = true;
  }

  /**
   * Also reports the API's `track()` calls and provider status, and flushes when it closes.
   * Bridging one API twice counts once. Returns a function that detaches from that API alone.
   */
  bridge(api: BridgeableApi): () => void {
    if (this.#recorder.closed) throw new Error('bridge: this hook has been shut down');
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
    this.#recorder.close();
    this.#bridge.detachAll();
    this.#stopWatchingPage();
    return (this.#shutdown ??= this.#drain('shutdown'));
  }

  /** Gives nothing for an evaluation that is not to be counted here. */
  #onOldSdk(given: HookContext, details: EvaluationDetails<FlagValue>): HookContext | undefined {
    const hookContext = this.#hookData.wrap(given);
    // On an old SDK, a hook that was added twice gets the same hook context both times.
    if (hookContext.hookData.has(ENDED)) return undefined;
    hookContext.hookData.set(ENDED, true);
    if (!isSdkTooOld(given, details)) return hookContext;
    const begun = this.#inFlight.end(hookContext, { flagKey: '', value: null, flagMetadata: {} });
    if (begun) decrement(begun.active);
    this.#diagnostics.warn(...SDK_TOO_OLD);
    return undefined;
  }

  #drain(step: 'flush' | 'shutdown'): Promise<void> {
    return withDeadline(this.#shutdownMs, async (deadline) => {
      // Insights go first, because a store's answers become records. They get half of the time.
      const drained = this.#insights.drain(step, this.#shutdownMs / 2);
      if (drained) await drained;
      await this.#exporters.drain(step, deadline);
    });
  }
}
