import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import type { Channel } from '../src/telemetry/channel.js';
import { withDeadline } from '../src/telemetry/deadline.js';
import { LazyEvaluationRecord } from '../src/telemetry/evaluation-record.js';
import type { Exemplar, Series } from '../src/telemetry/metric.js';
import type { Outcome } from '../src/telemetry/outcomes.js';
import { messageOf } from '../src/telemetry/text.js';
import { Attribution } from './attribution/attribution.js';
import { Bridge, type BridgeableApi } from './bridge/bridge.js';
import { checkTelemetryOptions, type TelemetryOptions } from './options.js';
import { whenPageHides } from './page-visibility.js';
import { Pipeline } from './pipeline.js';

type Details = EvaluationDetails<FlagValue>;

/** Further metrics on the evaluations of a preset. */
export interface Extension {
  before(hook: HookContext): void;
  finally(hook: HookContext, details: Details, outcome: Outcome): void;
}

/** What `before` leaves for `finally`. */
interface InFlight {
  readonly active: Series;
  readonly begun: unknown[] | undefined;
  readonly startedAt: number;
}

// In Node the global is a getter, and reading it twice an evaluation shows in a profile.
const clock = performance;

const IN_FLIGHT = 'flagscope.inFlight';
const THROWN = 'flagscope.thrown';

/**
 * Turns each evaluation into metrics and one record for its exporters. It never throws into an
 * evaluation, never changes its result and never makes it wait.
 */
export class TelemetryHook {
  /** For our cores. Not so when a user's callback gets the context. */
  readonly readsOnly: boolean;
  readonly #pipeline: Pipeline;
  readonly #extension: Extension | undefined;
  readonly #attribution: Attribution | undefined;
  readonly #bridge: Bridge;
  readonly #hasListeners: boolean;
  readonly #samplers: readonly Channel[];
  readonly #hasBeginners: boolean;
  readonly #stopWatchingPage: () => void;
  #lastProvider: unknown;
  #lastActive: Series | undefined;
  #shutdown: Promise<void> | undefined;

  /** @param extend For presets. */
  constructor(options: TelemetryOptions = {}, extend?: (pipeline: Pipeline) => Extension) {
    const pipeline = new Pipeline(options, checkTelemetryOptions(options));
    this.readsOnly = !options.attributeMapper && typeof options.subjectId !== 'function';
    this.#pipeline = pipeline;
    this.#extension = extend?.(pipeline);
    const { attribution = true } = options;
    this.#attribution = attribution
      ? new Attribution(pipeline, attribution === true ? {} : attribution)
      : undefined;
    this.#bridge = new Bridge(pipeline, this.#attribution, () => this.flush());
    this.#hasListeners = pipeline.isHeard('onEvaluation');
    this.#samplers = pipeline.channels.filter(({ exporter }) => exporter.exemplar !== undefined);
    this.#hasBeginners = pipeline.isHeard('onBefore');
    pipeline.start();
    this.#stopWatchingPage = whenPageHides(() => void this.flush());
  }

  before(hook: HookContext): void {
    if (this.#pipeline.closed) return;
    try {
      const active = this.#activeSeries(hook.providerMetadata.name);
      const begun = this.#hasBeginners
        ? this.#pipeline.channels.map((channel) => channel.begin())
        : undefined;
      hook.hookData.set(IN_FLIGHT, { active, begun, startedAt: clock.now() } satisfies InFlight);
      active.value++;
      this.#extension?.before(hook);
    } catch (error) {
      this.#warn(hook, error);
    }
  }

  error(hook: HookContext, error: unknown): void {
    // SDKs from before hook data still get counts and events.
    (hook.hookData as HookContext['hookData'] | undefined)?.set(THROWN, error);
  }

  finally(hook: HookContext, details: Details): void {
    const { outcomes, shaper, table, channels, closed } = this.#pipeline;
    try {
      const data = hook.hookData as HookContext['hookData'] | undefined;
      // Unset when an earlier hook threw in `before`, so that ours never ran.
      const inFlight = data?.get(IN_FLIGHT) as InFlight | undefined;
      if (closed && !inFlight) return;
      const endedAt = clock.now();
      const seconds = inFlight && (endedAt - inFlight.startedAt) / 1000;
      if (inFlight) inFlight.active.value--;

      const outcome = outcomes.of(hook, details);
      const exemplar = this.#exemplar(seconds ?? 0);
      outcome.count.add(1, exemplar);
      outcome.mismatches?.add(1, exemplar);
      if (seconds !== undefined) outcome.duration.observe(seconds, exemplar);
      this.#extension?.finally(hook, details, outcome);

      if (this.#hasListeners) {
        const thrown = outcome.errorType ? data?.get(THROWN) : undefined;
        const record = new LazyEvaluationRecord(shaper, outcome, hook, details, thrown, seconds, endedAt);
        for (let i = 0; i < channels.length; i++) channels[i]!.evaluation(record, inFlight?.begun?.[i]);
      }
      if (!closed) this.#attribution?.evaluated(outcome, hook, details, inFlight?.begun, endedAt);
    } catch (error) {
      table.drop('evaluation', 'invalid');
      this.#warn(hook, error);
    }
  }

  /**
   * Also reports the API's `track()` calls and provider status, and flushes when it closes.
   * Bridging one API twice counts once. Gives the way to detach from that API alone.
   */
  bridge(api: BridgeableApi): () => void {
    return this.#bridge.attach(api);
  }

  /** Delivers what is pending, waiting at most `limits.shutdownMs`. It never rejects. */
  flush(): Promise<void> {
    return this.#shutdown ?? this.#drain('flush');
  }

  /** Flushes and detaches. Afterwards every record is delivered or counted as dropped. It never rejects. */
  shutdown(): Promise<void> {
    this.#pipeline.closed = true;
    this.#bridge.detachAll();
    this.#stopWatchingPage();
    return (this.#shutdown ??= this.#drain('shutdown'));
  }

  #drain(step: 'flush' | 'shutdown'): Promise<void> {
    const { channels, table } = this.#pipeline;
    return withDeadline(table.limits.shutdownMs, async (deadline) => {
      // First, because a store's answers become records. It leaves half the time to the exporters.
      const answered = this.#attribution?.drain(table.limits.shutdownMs / 2, step === 'shutdown');
      if (answered) await answered;
      await Promise.all(channels.map((channel) => channel[step](deadline)));
    });
  }

  #activeSeries(provider: unknown): Series {
    if (provider !== this.#lastProvider || !this.#lastActive) {
      const { table } = this.#pipeline;
      this.#lastActive = table.metrics.active.series([table.label(provider)]);
      this.#lastProvider = provider;
    }
    return this.#lastActive;
  }

  #exemplar(seconds: number): Exemplar | undefined {
    for (const channel of this.#samplers) {
      const trace = channel.trace('exemplar');
      if (trace) return { trace, time: Date.now(), seconds };
    }
    return undefined;
  }

  #warn(hook: HookContext | undefined, error: unknown): void {
    const { table, shaper } = this.#pipeline;
    table.warnings.once(
      'stage',
      `could not record an evaluation: ${shaper.mask(messageOf(error), hook?.context ?? {})}`,
    );
  }
}
