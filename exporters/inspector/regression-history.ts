import type { Regression } from '../../src/analysis/findings.js';
import { Attribute, RegressionAttribute } from '../../src/telemetry/attributes.js';
import type { TelemetryRecord } from '../../src/telemetry/events/records.js';
import type { RegressionRow } from './snapshot-types.js';

const KEPT = 20;

const idOf = ({ flag, variant, signal, call = '' }: Regression): string =>
  JSON.stringify([flag, variant, signal, call]);

/** Remembers when each regression was announced, so that the page can show it after it has ended. */
export class RegressionHistory {
  readonly #announced = new Map<string, RegressionRow>();

  /** The record only says which of `current` is meant. If `eventMutator` hid that, it is the first new one. */
  onAnnounced({ time, attributes }: TelemetryRecord, current: readonly Regression[]): void {
    const names = [Attribute.key, Attribute.variant, RegressionAttribute.signal, RegressionAttribute.call];
    const id = JSON.stringify(names.map((name) => attributes[name] ?? ''));
    const named = current.find((one) => idOf(one) === id);
    const known = this.#announced.get(id)?.regression;
    // With its host hidden, a call's record names the variant's own regression.
    const isRepeat = known?.since !== undefined && known.since === named?.since;
    const firstNew = current.find((one) => !this.#announced.has(idOf(one)));
    const regression = isRepeat ? (firstNew ?? named) : (named ?? firstNew);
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
