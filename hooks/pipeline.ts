import { Channel } from '../src/telemetry/channel.js';
import { EventShaper } from '../src/telemetry/event-shaper.js';
import type { TelemetrySource } from '../src/telemetry/exporter.js';
import type { Limits } from '../src/telemetry/limits.js';
import { MetricTable } from '../src/telemetry/metric-table.js';
import { Outcomes } from '../src/telemetry/outcomes.js';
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

  callbackFailed(option: string, message: string): void {
    this.table.drop('attributes', 'callback_failed');
    this.table.warnings.once(option, `${option} failed: ${message}`);
  }
}
