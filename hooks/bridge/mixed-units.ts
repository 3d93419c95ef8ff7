import type { FinishedTracking } from '../../src/telemetry/events/finished.js';
import type { Diagnostics } from '../../src/telemetry/metrics/diagnostics.js';
import { readProperty, toLabel } from '../../src/telemetry/text.js';

const UNIT_FIELDS = ['currency', 'currencyCode', 'currency_code', 'unit', 'units'];

/** Warns when the values of one event come in different units, since their sum then means nothing. */
export class MixedUnits {
  /** The first unit seen, by field and event name. Both are bounded. */
  readonly #first = UNIT_FIELDS.map((field) => ({ field, byEvent: new Map<string, string>() }));
  readonly #diagnostics: Diagnostics;

  constructor(diagnostics: Diagnostics) {
    this.#diagnostics = diagnostics;
  }

  onTracking({ label, value, details }: FinishedTracking): void {
    if (value === undefined || label === null) return;
    for (const { field, byEvent } of this.#first) {
      const unit = toLabel(readProperty(details, field), 32).toUpperCase();
      if (!unit) continue;
      const first = byEvent.get(label);
      if (!first) byEvent.set(label, unit);
      else if (first !== unit) this.#warn(label, field);
    }
  }

  #warn(event: string, field: string): void {
    this.#diagnostics.warn(
      'mixed units',
      `the values of event ${JSON.stringify(event)} are summed, but its field "${field}" varies. Convert them to one ${field.startsWith('unit') ? 'unit' : 'currency'} before track(), or use an event name for each`,
    );
  }
}
