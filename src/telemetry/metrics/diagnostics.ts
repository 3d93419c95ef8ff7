import type { Limits } from '../limits.js';
import { Warnings, type WarningLogger } from '../warnings.js';
import { selfMetrics } from './catalogue.js';
import { Metric } from './metric.js';

/** What can be lost. */
export type DroppedSignal =
  | 'evaluation'
  | 'exposure'
  | 'tracking'
  | 'tracking_value'
  | 'tracking_field'
  | 'conversion'
  | 'subject'
  | 'provider'
  | 'request'
  | 'regression'
  | 'enrollment'
  | 'goal'
  | 'verdict'
  | 'rollout'
  | 'attributes'
  | 'event'
  | 'span'
  | 'span_event'
  | 'span_attribute'
  | 'log'
  | 'metric'
  | 'flush';

/** Why it was lost. */
export type DropReason =
  | 'limit'
  | 'rate_limit'
  | 'queue_full'
  | 'export_failed'
  | 'rejected'
  | 'callback_failed'
  | 'insight_failed'
  | 'invalid'
  | 'shutdown';

/** How telemetry reports on itself: warnings, and losses in `flagscope.dropped`. */
export class Diagnostics extends Warnings {
  readonly dropped: Metric;

  constructor(logger: WarningLogger, limits: Readonly<Limits>) {
    super(logger, limits);
    // Losses have few labels, all ours, and must stay legible however low the limit is set.
    this.dropped = new Metric(selfMetrics.dropped, Math.max(200, limits.series), this);
  }

  drop(signal: DroppedSignal, reason: DropReason, count = 1): void {
    if (count > 0) this.dropped.series([signal, reason]).add(count);
  }

  /** Warns that a user's callback threw, and counts one `lost` as dropped. */
  callbackFailed(option: string, message: string, lost: DroppedSignal): void {
    this.drop(lost, 'callback_failed');
    this.warn(option, `${option} failed: ${message}`);
  }
}
