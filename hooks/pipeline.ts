import { Channel } from '../src/telemetry/channel.js';
import { EventShaper, type TelemetryEvent } from '../src/telemetry/event-shaper.js';
import type { EventMethod, Exporter, TelemetrySource } from '../src/telemetry/exporter.js';
import type { Limits } from '../src/telemetry/limits.js';
import { MetricTable, type DroppedSignal } from '../src/telemetry/metric-table.js';
import { Outcomes } from '../src/telemetry/outcomes.js';
import { LazyRecord } from '../src/telemetry/lazy-record.js';
import type { TraceIds } from '../src/telemetry/records.js';
import { Warnings } from '../src/telemetry/warnings.js';
import type { TelemetryOptions } from './options.js';

/** The parts that one hook's signals pass through on their way to its exporters. */
export class Pipeline {
  readonly table: MetricTable;
  readonly outcomes: Outcomes;
  readonly shaper: EventShaper;
  readonly channels: readonly Channel[];
  closed = false;

  constructor(options: TelemetryOptions, limits: Limits) {
    this.table = new MetricTable(limits, new Warnings(options.logger ?? console, limits));
    this.outcomes = new Outcomes(this.table, [...(options.metadataLabels ?? [])]);
    this.shaper = new EventShaper({ ...options }, limits, (option, message) =>
      this.callbackFailed(option, message),
    );
    this.channels = [...new Set(options.exporters)].map(
      (exporter, i) => new Channel(exporter, i, this.table),
    );
  }

  start(): void {
    const { table } = this;
    const isClosed = (): boolean => this.closed;
    const source: TelemetrySource = {
      metrics: table.list,
      limits: table.limits,
      get closed() {
        return isClosed();
      },
      drop: (signal, reason, count) => table.drop(signal, reason, count),
      warn: (topic, message) => table.warnings.once(topic, message),
    };
    for (const channel of this.channels) channel.start(source);
  }

  /** Whether any exporter has the method, so that work for it is worth doing. */
  isHeard(method: keyof Exporter): boolean {
    return this.channels.some(({ exporter }) => exporter[method] !== undefined);
  }

  /** Hands a record to the exporters that take its kind. `build` runs only if one of them reads it. */
  emit(method: EventMethod, build: () => TelemetryEvent, trace?: TraceIds, at = performance.now()): void {
    const record = new LazyRecord(build, at, trace);
    for (const channel of this.channels) channel.event(method, record);
  }

  /** @param begun What each channel's `begin()` gave, if this is part of an evaluation. */
  currentTrace(begun?: readonly unknown[]): TraceIds | undefined {
    for (const [i, channel] of this.channels.entries()) {
      const trace = channel.trace('currentTrace', begun?.[i]);
      if (trace) return trace;
    }
    return undefined;
  }

  callbackFailed(option: string, message: string, lost: DroppedSignal = 'attributes'): void {
    this.table.drop(lost, 'callback_failed');
    this.table.warnings.once(option, `${option} failed: ${message}`);
  }
}
