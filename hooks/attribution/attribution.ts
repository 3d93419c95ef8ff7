import type {
  Credit,
  ExposureResult,
  StoredEvent,
  StoredExposure,
} from '../../src/stores/assignment-store.js';
import { MemoryAssignments } from '../../src/stores/memory/assignments.js';
import { StoreWriter } from '../../src/stores/store-writer.js';
import { Attribute, EventName, setText } from '../../src/telemetry/attributes.js';
import type { Deadline } from '../../src/telemetry/delivery/deadline.js';
import type { Insight, InsightHost, InsightListener } from '../../src/telemetry/delivery/insight.js';
import type { TelemetryEvent } from '../../src/telemetry/events/event-builder.js';
import type { FinishedEvaluation, FinishedTracking } from '../../src/telemetry/events/finished.js';
import { boundedSubject } from '../../src/telemetry/events/privacy.js';
import type { Flag, Variant } from '../../src/telemetry/metrics/flag-index.js';
import type { Outcome } from '../../src/telemetry/metrics/outcome.js';
import { selector } from '../../src/telemetry/selection.js';
import { detached } from '../../src/telemetry/text.js';
import type { TraceIds } from '../../src/telemetry/trace-ids.js';
import { wallClock } from '../../src/telemetry/wall-clock.js';
import { attributionMetrics } from './metrics.js';
import type { AttributionOptions } from './options.js';

type Id = keyof typeof attributionMetrics;
type Host = InsightHost<Id>;

/** Counts exposures, and credits tracked events to the variants that their subjects were served. */
class Attribution implements InsightListener {
  /** With a store, this is only a cache of the exposures that were sent to it. */
  readonly #assignments: MemoryAssignments;
  readonly #writer: StoreWriter<StoredExposure, ExposureResult, StoredEvent, Credit[]> | undefined;
  readonly #metrics: Host['metrics'];
  readonly #diagnostics: Host['diagnostics'];
  readonly #flags: Host['flags'];
  readonly #label: Host['label'];
  readonly #readSubject: Host['readSubject'];
  readonly #events: Host['events'];
  /** Unset when no exporter takes exposures. */
  readonly #exporters: Host['exporters'] | undefined;
  /** Unset when all flags take part. */
  readonly #selectedFlags: Map<Flag, boolean> | undefined;
  readonly #selectsFlag: (key: string) => boolean;
  readonly #selectsEvent: (name: string) => boolean;

  constructor(
    options: AttributionOptions,
    { metrics, limits, diagnostics, flags, label, readSubject, events, exporters }: Host,
  ) {
    this.#metrics = metrics;
    this.#diagnostics = diagnostics;
    this.#flags = flags;
    this.#label = label;
    this.#readSubject = readSubject;
    this.#events = events;
    this.#exporters = exporters.takes('onExposure') ? exporters : undefined;
    this.#selectedFlags = options.flags && new Map();
    this.#selectsFlag = selector(options.flags, (message) =>
      diagnostics.callbackFailed('attribution.flags', message, 'exposure'),
    );
    this.#selectsEvent = selector(options.events, (message) =>
      diagnostics.callbackFailed('attribution.events', message, 'conversion'),
    );
    const { store } = options;
    this.#writer =
      store &&
      new StoreWriter<StoredExposure, ExposureResult, StoredEvent, Credit[]>(
        {
          name: 'assignment store',
          store,
          exposures: { signal: 'exposure', send: (items, id) => store.expose(items, id) },
          events: { signal: 'conversion', send: (items, id) => store.credit(items, id) },
          clearCache: () => this.#assignments.clear(),
        },
        options,
        { limits, diagnostics },
      );
    this.#assignments = new MemoryAssignments(limits, (limit) => {
      if (this.#writer) return;
      diagnostics.drop('subject', 'limit');
      diagnostics.limitReached(limit, 'the least recently seen subjects are forgotten');
    });
  }

  onEvaluation(evaluation: FinishedEvaluation): void {
    const { outcome } = evaluation;
    if (outcome.errorType || outcome.disabled || !outcome.variant) return;
    const subject = boundedSubject(this.#readSubject(evaluation.hookContext.context, outcome.domain));
    if (!subject || (this.#selectedFlags && !this.#isSelected(outcome, this.#selectedFlags))) return;
    const { served } = outcome;
    if (!served) return this.#diagnostics.drop('exposure', 'limit');
    if (this.#writer) return this.#send(subject, served, evaluation);
    const result = this.#assignments.expose(subject, served);
    if (result) this.#count(served, result, evaluation, this.#exporters && evaluation.scope.currentTrace());
  }

  onTracking({ name, label, domain, context, value }: FinishedTracking): void {
    if (!this.#selectsEvent(name)) return;
    const subject = boundedSubject(this.#readSubject(context, domain));
    if (!subject) return this.#metrics.unattributed.series([label, 'no_subject']).add(1);
    if (label === null) return this.#diagnostics.drop('conversion', 'limit');

    if (!this.#writer) return this.#convert(label, value, this.#assignments.credit(subject, label));
    this.#writer.credit({ subject: detached(subject), name: label, time: wallClock() }, (credits) =>
      this.#convert(label, value, this.#admitCredits(credits)),
    );
  }

  flush(deadline: Deadline): Promise<unknown> | undefined {
    return this.#writer?.flush(deadline);
  }

  shutdown(deadline: Deadline): Promise<void> | undefined {
    this.#assignments.clear();
    return this.#writer?.shutdown(deadline);
  }

  #send(subject: string, served: Variant, evaluation: FinishedEvaluation): void {
    this.#writer!.expireCache(evaluation.endedAt);
    if (!this.#assignments.isCurrent(subject, served)) this.#queue(subject, served, evaluation);
  }

  #queue(subject: string, served: Variant, evaluation: FinishedEvaluation): void {
    const trace = this.#exporters && evaluation.scope.currentTrace();
    const queued = this.#writer!.expose(
      {
        subject: detached(subject),
        flag: served.flag.key,
        variant: served.name,
        time: wallClock(evaluation.endedAt),
      },
      (result) => this.#count(served, result, evaluation, trace),
    );
    if (queued) this.#assignments.expose(subject, served);
  }

  #count(
    served: Variant,
    result: ExposureResult,
    evaluation: FinishedEvaluation,
    trace: TraceIds | undefined,
  ): void {
    if (result.first)
      (served.exposures ??= this.#metrics.exposures.series([served.flag.key, served.name])).add(1);
    if (result.previous) this.#metrics.switches.series([served.flag.key]).add(1);
    if (this.#exporters && (result.first || result.previous)) this.#emit(served, result, evaluation, trace);
  }

  #emit(
    served: Variant,
    { first, previous }: ExposureResult,
    evaluation: FinishedEvaluation,
    trace: TraceIds | undefined,
  ): void {
    const build = (): TelemetryEvent =>
      this.#events.evaluation(evaluation, EventName.exposure, (attributes) => {
        attributes[Attribute.variant] = served.name;
        attributes[Attribute.firstExposure] = first;
        if (previous) setText(attributes, Attribute.previousVariant, this.#label(previous));
        if (evaluation.outcome.domain) attributes[Attribute.domain] = evaluation.outcome.domain;
      });
    this.#exporters!.emit('onExposure', build, trace, evaluation.endedAt);
  }

  #convert(event: string, value: number | undefined, credits: [Variant | undefined, boolean][]): void {
    const { conversions, conversionValue, unattributed } = this.#metrics;
    if (!credits.length) unattributed.series([event, 'no_exposure']).add(1);
    for (const [variant, first] of credits) {
      const path = [variant?.flag.key ?? null, variant?.name ?? null, event];
      if (first) conversions.series(path).add(1);
      if (value !== undefined && !conversionValue.addSigned(path, value))
        this.#diagnostics.drop('tracking_value', 'invalid');
    }
  }

  /** A store knows of flags that this instance never evaluated, and they come under the same limits. */
  #admitCredits(credits: Credit[]): [Variant | undefined, boolean][] {
    return credits
      .filter(({ flag }) => this.#selectsFlag(flag))
      .map(({ flag: key, variant, first }) => {
        const flag = this.#flags.admit(this.#label(key), true);
        return [flag && this.#flags.admitVariant(flag, this.#label(variant)), first];
      });
  }

  #isSelected({ flag, key }: Outcome, known: Map<Flag, boolean>): boolean {
    let selected = flag && known.get(flag);
    if (selected === undefined) {
      selected = this.#selectsFlag(key);
      if (flag) known.set(flag, selected);
    }
    return selected;
  }
}

/** The insight that the `attribution` option asks for. Switched off, its metrics are there and stay empty. */
export function attribution(option: boolean | AttributionOptions = true): Insight<Id> {
  const options = option === true ? {} : option;
  return {
    name: 'attribution',
    metrics: attributionMetrics,
    readsOnly: !options || !options.subject,
    start: (host) => (options ? new Attribution(options, host) : {}),
  };
}
