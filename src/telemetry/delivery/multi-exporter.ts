import { DROPPED_EVENT, type TelemetryEvent } from '../events/event-builder.js';
import { LazyRecord } from '../events/lazy-record.js';
import type { EvaluationRecord, TelemetryRecord } from '../events/records.js';
import type { Limits } from '../limits.js';
import type { Diagnostics } from '../metrics/diagnostics.js';
import type { TraceIds } from '../trace-ids.js';
import { clock } from '../wall-clock.js';
import type { Deadline } from './deadline.js';
import { ExporterGuard } from './exporter-guard.js';
import type { EventMethod, Exporter, TelemetrySource } from './exporter.js';

/** Exports one evaluation. It holds what each exporter's `onBefore` returned, such as a span. */
export class ExportScope {
  readonly #guards: readonly ExporterGuard[];
  readonly #begun: readonly unknown[] | undefined;

  constructor(guards: readonly ExporterGuard[], begun?: readonly unknown[]) {
    this.#guards = guards;
    this.#begun = begun;
  }

  export(record: EvaluationRecord): void {
    this.#guards.forEach((guard, i) => guard.onEvaluation(record, this.#begun?.[i]));
  }

  currentTrace(): TraceIds | undefined {
    for (const [i, guard] of this.#guards.entries()) {
      const trace = guard.trace('currentTrace', this.#begun?.[i]);
      if (trace) return trace;
    }
    return undefined;
  }
}

/** All exporters of one hook, each behind its guard. */
export class MultiExporter {
  /** Used when no `onBefore` has run. */
  readonly defaultScope: ExportScope;
  readonly #exporters: readonly Exporter[];
  readonly #guards: readonly ExporterGuard[];
  readonly #exemplarSources: readonly ExporterGuard[];
  readonly #takesBefore: boolean;
  readonly #hasMutator: boolean;

  constructor(
    exporters: readonly Exporter[],
    limits: Readonly<Limits>,
    diagnostics: Diagnostics,
    hasMutator: boolean,
  ) {
    this.#hasMutator = hasMutator;
    this.#exporters = [...new Set(exporters)];
    this.#guards = this.#exporters.map((exporter, i) => new ExporterGuard(exporter, i, limits, diagnostics));
    this.#exemplarSources = this.#guards.filter((_, i) => this.#exporters[i]!.exemplar !== undefined);
    this.#takesBefore = this.takes('onBefore');
    this.defaultScope = new ExportScope(this.#guards);
  }

  start(source: TelemetrySource): void {
    for (const guard of this.#guards) guard.start(source);
  }

  /** Whether any exporter has the method, so that work for it is worth doing. */
  takes(method: keyof Exporter): boolean {
    return this.#exporters.some((exporter) => exporter[method] !== undefined);
  }

  /** An evaluation begins. */
  begin(): ExportScope {
    if (!this.#takesBefore) return this.defaultScope;
    return new ExportScope(
      this.#guards,
      this.#guards.map((guard) => guard.onBefore()),
    );
  }

  export(record: EvaluationRecord, scope: ExportScope): void {
    if (!this.#isDropped(record)) scope.export(record);
  }

  /** Hands a record to the exporters that take its kind. `build` runs when the record is first read. */
  emit(method: EventMethod, build: () => TelemetryEvent, trace?: TraceIds, at = clock.now()): void {
    const record = new LazyRecord(build, at, trace);
    if (this.takes(method) && this.#isDropped(record)) return;
    for (const guard of this.#guards) guard.onEvent(method, record);
  }

  /** The active span, outside an evaluation. */
  currentTrace(): TraceIds | undefined {
    return this.defaultScope.currentTrace();
  }

  /** The active span, if it is sampled and an exporter keeps exemplars. */
  exemplarTrace(): TraceIds | undefined {
    // An indexed loop is faster than `for...of` here, as measured in MultiInsight.
    const guards = this.#exemplarSources;
    for (let i = 0; i < guards.length; i++) {
      const trace = guards[i]!.trace('exemplar');
      if (trace) return trace;
    }
    return undefined;
  }

  drain(step: 'flush' | 'shutdown', deadline: Deadline): Promise<unknown> {
    return Promise.all(this.#guards.map((guard) => guard[step](deadline)));
  }

  /** Only `eventMutator` drops an event, so without it the record stays unread. */
  #isDropped(record: TelemetryRecord): boolean {
    return this.#hasMutator && record.attributes === DROPPED_EVENT.attributes;
  }
}
