import type { TrackedEvent } from '../../src/core/observer.js';
import { Attribute, EventName, type Attributes } from '../../src/telemetry/attributes.js';
import { setText, type TelemetryEvent } from '../../src/telemetry/event-shaper.js';
import type { Budget } from '../../src/telemetry/limits.js';
import { readProperty, toAttributeValue } from '../../src/telemetry/text.js';
import type { Attribution } from '../attribution/attribution.js';
import type { Pipeline } from '../pipeline.js';

const MAX_FIELDS = 64;

/** Turns a `track()` call into counts, conversions and one record. */
export class Tracking {
  private readonly names: Budget;
  private readonly isHeard: boolean;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly attribution: Attribution | undefined,
  ) {
    this.names = pipeline.table.budget('trackingNames');
    this.isHeard = pipeline.isHeard('onTracking');
  }

  record({ name: given, context, details, clientMetadata }: TrackedEvent): void {
    const { pipeline } = this;
    const { table, shaper } = pipeline;
    const name = table.label(given);
    const label = this.names.admit(name);
    const provider = table.label(clientMetadata.providerMetadata.name);
    const domain = table.label(clientMetadata.domain);
    const value = this.valueOf(details);

    table.metrics.trackingEvents.series([label, provider, table.domains.admit(domain)]).add(1);
    if (value !== undefined) table.addSigned(table.metrics.trackingValue, [label], value);
    this.attribution?.tracked(name, label, context, value);
    if (!this.isHeard) return;

    // Read now, since the caller may reuse its object.
    const attributes: Attributes = { [Attribute.trackingName]: name, [Attribute.provider]: provider };
    setText(attributes, Attribute.domain, domain);
    if (value !== undefined) attributes[Attribute.trackingValue] = value;
    this.addFields(attributes, details);
    const build = (): TelemetryEvent => {
      setText(attributes, Attribute.contextId, shaper.subjectId(context));
      return shaper.other(EventName.tracking, attributes, context);
    };
    pipeline.emit('onTracking', build, pipeline.currentTrace());
  }

  private valueOf(details: unknown): number | undefined {
    const value = readProperty(details, 'value');
    if (Number.isFinite(value)) return value as number;
    if (value !== undefined && value !== null) this.pipeline.table.drop('tracking_value', 'invalid');
    return undefined;
  }

  private addFields(attributes: Attributes, details: unknown): void {
    const { table } = this.pipeline;
    try {
      const names =
        typeof details === 'object' && details ? Object.keys(details).filter((name) => name !== 'value') : [];
      table.drop('tracking_field', 'limit', names.length - MAX_FIELDS);
      for (const name of names.slice(0, MAX_FIELDS)) {
        const field = readProperty(details, name);
        if (field === undefined) continue;
        attributes[Attribute.trackingField + table.label(name)] = toAttributeValue(
          field,
          table.limits.valueLength,
        );
      }
    } catch {
      table.drop('tracking_field', 'invalid');
    }
  }
}
