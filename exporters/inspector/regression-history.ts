import type { Regression } from '../../src/analysis/findings.js';
import { Attribute, RegressionAttribute } from '../../src/telemetry/attributes.js';
import type { TelemetryRecord } from '../../src/telemetry/events/records.js';
import type { RegressionRow } from './snapshot-types.js';

const KEPT = 20;

const idOf = ({ flag, variant, signal }: Regression): string => JSON.stringify([flag, variant, signal]);

/** Remembers when each regression was announced, so that the page can show it after it has ended. */
export class RegressionHistory {
  readonly #announced = new Map<string, RegressionRow>();

  /** The record only says which of `current` is meant. If `eventMutator` hid that, it is the first new one. */
  onAnnounced({ time, attributes }: TelemetryRecord, current: readonly Regression[]): void {
    const names = [Attribute.key, Attribute.variant, RegressionAttribute.signal];
    const id = JSON.stringify(names.map((name) => attributes[name] ?? ''));
    const regression =
      current.find((one) => idOf(one) === id) ?? current.find((one) => !this.#announced.has(idOf(one)));
    if (!regression) return;
    this.#announced.delete(idOf(regression));
    this.#announced.set(idOf(regression), { regression, announcedAt: time, over: true });
    if (this.#announced.size > KEPT) this.#announced.delete(this.#announced.keys().next().value!);
  }

  /** The current regressions in their own order, then those that are over, newest first. */
  rows(current: readonly Regression[]): RegressionRow[] {
    const ids = new Set(current.map(idOf));
    return [
      ...current.map((regression) => ({ ...this.#announced.get(idOf(regression)), regression, over: false })),
      ...[...this.#announced].flatMap(([id, row]) => (ids.has(id) ? [] : row)).reverse(),
    ].slice(0, KEPT);
  }
}
