import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import { withDeadline } from '../src/telemetry/delivery/deadline.js';
import type { ExportScope, MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../src/telemetry/delivery/multi-insight.js';
import { LazyEvaluationRecord } from '../src/telemetry/events/evaluation-record.js';
import type { EventBuilder } from '../src/telemetry/events/event-builder.js';
import type { FinishedEvaluation } from '../src/telemetry/events/finished.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import { OutcomeCache } from '../src/telemetry/metrics/outcome-cache.js';
import type { Series } from '../src/telemetry/metrics/series.js';
import { messageOf } from '../src/telemetry/text.js';
import { attribution } from './attribution/attribution.js';
import { Bridge, type BridgeableApi } from './bridge/bridge.js';
import { EvaluationMetrics } from './evaluation-metrics.js';
import { checkTelemetryOptions, type TelemetryOptions } from './options.js';
import { whenPageHides } from './page-visibility.js';
import { createPipeline } from './pipeline.js';

/** What `before` leaves for `finally`. */
interface InFlight {
  readonly active: Series;
  readonly scope: ExportScope;
  readonly startedAt: number;
}

// In Node the global is a getter, and reading it twice an evaluation shows in a profile.
const clock = performance;

const IN_FLIGHT = 'flagscope.inFlight';
const ERROR = 'flagscope.error';

/**
 * Hands each evaluation to metrics, exporters and insights. It never throws into an evaluation,
 * never changes its result and never makes it wait.
 */
export class TelemetryHook {
  /** For our cores. Not so when a user's callback gets the context. */
  readonly readsOnly: boolean;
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
    const { exporters, diagnostics } = pipeline;
    this.readsOnly =
      !options.attributeMapper &&
      typeof options.subjectId !== 'function' &&
      insights.every(({ readsOnly }) => readsOnly);
    this.#outcomes = new OutcomeCache(pipeline, [...(options.metadataLabels ?? [])]);
    this.#metrics = new EvaluationMetrics(pipeline);
    this.#exporters = exporters;
    this.#insights = pipeline.insights;
    this.#events = pipeline.events;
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
      drop: (signal, reason, count) => diagnostics.drop(signal, reason, count),
      warn: (topic, message) => diagnostics.warn(topic, message),
    });
    this.#stopWatchingPage = whenPageHides(() => void this.flush());
  }

  before(hookContext: HookContext): void {
    if (this.#closed) return;
    try {
      const active = this.#metrics.active(hookContext.providerMetadata.name);
      const inFlight: InFlight = { active, scope: this.#exporters.begin(), startedAt: clock.now() };
      hookContext.hookData.set(IN_FLIGHT, inFlight);
      active.value++;
      this.#insights.onBefore(hookContext);
    } catch (error) {
      this.#warn(hookContext, error);
    }
  }

  error(hookContext: HookContext, error: unknown): void {
    // SDKs from before hook data still get counts and events.
    (hookContext.hookData as HookContext['hookData'] | undefined)?.set(ERROR, error);
  }

  finally(hookContext: HookContext, details: EvaluationDetails<FlagValue>): void {
    try {
      const data = hookContext.hookData as HookContext['hookData'] | undefined;
      // Unset when an earlier hook threw in `before`, so that ours never ran.
      const inFlight = data?.get(IN_FLIGHT) as InFlight | undefined;
      if (this.#closed && !inFlight) return;
      const endedAt = clock.now();
      if (inFlight) inFlight.active.value--;

      const outcome = this.#outcomes.of(hookContext, details);
      const scope = inFlight?.scope ?? this.#exporters.defaultScope;
      const evaluation: FinishedEvaluation = {
        outcome,
        hookContext,
        details,
        error: outcome.errorType ? data?.get(ERROR) : undefined,
        seconds: inFlight && (endedAt - inFlight.startedAt) / 1000,
        endedAt,
        scope,
      };
      this.#metrics.onEvaluation(evaluation);
      if (this.#exportsEvaluations) scope.export(new LazyEvaluationRecord(evaluation, this.#events));
      this.#insights.onEvaluation(evaluation, this.#closed);
    } catch (error) {
      this.#diagnostics.drop('evaluation', 'invalid');
      this.#warn(hookContext, error);
    }
  }

  /**
   * Also reports the API's `track()` calls and provider status, and flushes when it closes.
   * Bridging one API twice counts once. Gives the way to detach from that API alone.
   */
  bridge(api: BridgeableApi): () => void {
    if (this.#closed) throw new Error('bridge: this hook has been shut down');
    return this.#bridge.attach(api);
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
