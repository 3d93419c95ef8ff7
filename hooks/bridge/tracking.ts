import type { TrackedEvent } from '../../src/core/observer.js';
import { Attribute, EventName, setText, type Attributes } from '../../src/telemetry/attributes.js';
import type { MultiExporter } from '../../src/telemetry/delivery/multi-exporter.js';
import type { MultiInsight } from '../../src/telemetry/delivery/multi-insight.js';
import type { EventBuilder, TelemetryEvent } from '../../src/telemetry/events/event-builder.js';
import type { FinishedTracking } from '../../src/telemetry/events/finished.js';
import type { Budget } from '../../src/telemetry/limits.js';
import type { Diagnostics } from '../../src/telemetry/metrics/diagnostics.js';
import { readProperty, toAttributeValue } from '../../src/telemetry/text.js';
import type { Pipeline } from '../pipeline.js';
import { MixedUnits } from './mixed-units.js';

const MAX_FIELDS = 64;

/** Hands each `track()` call to metrics, exporters and insights. */
export class Tracking {
  readonly #names: Budget;
  readonly #domains: Budget;
  readonly #metrics: Pipeline['metrics'];
  readonly #label: Pipeline['label'];
  readonly #valueLength: number;
  readonly #diagnostics: Diagnostics;
  readonly #events: EventBuilder;
  /** Unset when none takes tracked events. */
  readonly #exporters: MultiExporter | undefined;
  readonly #mixedUnits: MixedUnits;
  readonly #insights: MultiInsight;

  constructor({ metrics, domains, label, limits, diagnostics, events, exporters, insights }: Pipeline) {
    this.#names = diagnostics.budget('trackingNames');
    this.#domains = domains;
    this.#metrics = metrics;
    this.#label = label;
    this.#valueLength = limits.valueLength;
    this.#diagnostics = diagnostics;
    this.#events = events;
    this.#exporters = exporters.takes('onTracking') ? exporters : undefined;
    this.#insights = insights;
    this.#mixedUnits = new MixedUnits(diagnostics);
  }

  onTrack({ name: rawName, context, details, clientMetadata }: TrackedEvent): void {
    const name = this.#label(rawName);
    const event: FinishedTracking = {
      name,
      label: this.#names.admit(name),
      provider: this.#label(clientMetadata.providerMetadata.name),
      domain: this.#label(clientMetadata.domain),
      context,
      details,
      value: this.#valueOf(details),
    };
    this.#count(event);
    this.#export(event);
    this.#insights.onTracking(event);
    this.#mixedUnits.onTracking(event);
  }

  #valueOf(details: unknown): number | undefined {
    const value = readProperty(details, 'value');
    if (Number.isFinite(value)) return value as number;
    if (value !== undefined && value !== null) this.#diagnostics.drop('tracking_value', 'invalid');
    return undefined;
  }

  #count({ label, provider, domain, value }: FinishedTracking): void {
    const { trackingEvents, trackingValue } = this.#metrics;
    trackingEvents.series([label, provider, this.#domains.admit(domain)]).add(1);
    if (value !== undefined && !trackingValue.addSigned([label], value))
      this.#diagnostics.drop('tracking_value', 'invalid');
  }

  #export({ name, provider, domain, context, details, value }: FinishedTracking): void {
    if (!this.#exporters) return;
    // Read now, since the caller may reuse its object.
    const attributes: Attributes = { [Attribute.trackingName]: name, [Attribute.provider]: provider };
    setText(attributes, Attribute.domain, domain);
    if (value !== undefined) attributes[Attribute.trackingValue] = value;
    this.#addFields(attributes, details);
    const build = (): TelemetryEvent => {
      setText(attributes, Attribute.contextId, this.#events.subjectId(context, domain));
      return this.#events.other(EventName.tracking, attributes, context);
    };
    this.#exporters.emit('onTracking', build, this.#exporters.currentTrace());
  }

  #addFields(attributes: Attributes, details: unknown): void {
    try {
      const names =
        typeof details === 'object' && details ? Object.keys(details).filter((name) => name !== 'value') : [];
      this.#diagnostics.drop('tracking_field', 'limit', names.length - MAX_FIELDS);
      for (const name of names.slice(0, MAX_FIELDS)) {
        const field = readProperty(details, name);
        if (field === undefined) continue;
        attributes[Attribute.trackingField + this.#label(name)] = toAttributeValue(field, this.#valueLength);
      }
    } catch {
      this.#diagnostics.drop('tracking_field', 'invalid');
    }
  }
}
