import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import type { Channel } from '../src/telemetry/channel.js';
import { withDeadline } from '../src/telemetry/deadline.js';
import { LazyEvaluationRecord } from '../src/telemetry/evaluation-record.js';
import type { Exemplar, Series } from '../src/telemetry/metric.js';
import type { Outcome } from '../src/telemetry/outcomes.js';
import { messageOf } from '../src/telemetry/text.js';
import { checkTelemetryOptions, type TelemetryOptions } from './options.js';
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

const IN_FLIGHT = 'flagscope.inFlight';
const THROWN = 'flagscope.thrown';

/**
 * Turns each evaluation into metrics and one record for its exporters. It never throws into an
 * evaluation, never changes its result and never makes it wait.
 */
export class TelemetryHook {
  readonly #pipeline: Pipeline;
  readonly #extension: Extension | undefined;
  readonly #listeners: readonly Channel[];
  readonly #samplers: readonly Channel[];
  readonly #hasBeginners: boolean;
  #lastProvider: unknown;
  #lastActive: Series | undefined;
  #shutdown: Promise<void> | undefined;

  /** @param extend For presets. */
  constructor(options: TelemetryOptions = {}, extend?: (pipeline: Pipeline) => Extension) {
    const pipeline = new Pipeline(options, checkTelemetryOptions(options));
    this.#pipeline = pipeline;
    this.#extension = extend?.(pipeline);
    this.#listeners = pipeline.channels.filter(({ exporter }) => exporter.onEvaluation !== undefined);
    this.#samplers = pipeline.channels.filter(({ exporter }) => exporter.exemplar !== undefined);
    this.#hasBeginners = this.#listeners.some(({ exporter }) => exporter.onBefore !== undefined);
    pipeline.start();
  }

  before(hook: HookContext): void {
    if (this.#pipeline.closed) return;
    try {
      const active = this.#activeSeries(hook.providerMetadata.name);
      const begun = this.#hasBeginners ? this.#listeners.map((channel) => channel.begin()) : undefined;
      hook.hookData.set(IN_FLIGHT, { active, begun, startedAt: performance.now() } satisfies InFlight);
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
    const { outcomes, shaper, table, closed } = this.#pipeline;
    try {
      const data = hook.hookData as HookContext['hookData'] | undefined;
      // Unset when an earlier hook threw in `before`, so that ours never ran.
      const inFlight = data?.get(IN_FLIGHT) as InFlight | undefined;
      if (closed && !inFlight) return;
      const seconds = inFlight && (performance.now() - inFlight.startedAt) / 1000;
      if (inFlight) inFlight.active.value--;

      const outcome = outcomes.of(hook, details);
      const exemplar = this.#exemplar(seconds ?? 0);
      outcome.count.add(1, exemplar);
      outcome.mismatches?.add(1, exemplar);
      if (seconds !== undefined) outcome.duration.observe(seconds, exemplar);
      this.#extension?.finally(hook, details, outcome);

      const listeners = this.#listeners;
      if (listeners.length) {
        const thrown = outcome.errorType ? data?.get(THROWN) : undefined;
        const record = new LazyEvaluationRecord(shaper, outcome, hook, details, thrown, seconds);
        for (let i = 0; i < listeners.length; i++) listeners[i]!.evaluation(record, inFlight?.begun?.[i]);
      }
    } catch (error) {
      table.drop('evaluation', 'invalid');
      this.#warn(hook, error);
    }
  }

  /** Delivers what is pending, waiting at most `limits.shutdownMs`. It never rejects. */
  flush(): Promise<void> {
    return this.#shutdown ?? this.#drain('flush');
  }

  /** Flushes and detaches. Afterwards every record is delivered or counted as dropped. It never rejects. */
  shutdown(): Promise<void> {
    this.#pipeline.closed = true;
    return (this.#shutdown ??= this.#drain('shutdown'));
  }

  #drain(step: 'flush' | 'shutdown'): Promise<void> {
    const { channels, table } = this.#pipeline;
    return withDeadline(table.limits.shutdownMs, (deadline) =>
      Promise.all(channels.map((channel) => channel[step](deadline))),
    );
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
      const trace = channel.exemplar();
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
