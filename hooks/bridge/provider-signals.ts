import type { EventContext } from '../../src/core/events.js';
import type { EvaluationContext } from '../../src/core/flag-types.js';
import { Attribute, EventName, setText, type Attributes } from '../../src/telemetry/attributes.js';
import type { MultiExporter } from '../../src/telemetry/delivery/multi-exporter.js';
import type { EventBuilder } from '../../src/telemetry/events/event-builder.js';
import type { Budget, Label } from '../../src/telemetry/limits.js';
import type { FlagIndex } from '../../src/telemetry/metrics/flag-index.js';
import type { Series } from '../../src/telemetry/metrics/series.js';
import { readProperty, snakeCase } from '../../src/telemetry/text.js';
import type { Pipeline } from '../pipeline.js';

export const NOT_READY = 'not_ready';
const STATUSES = [NOT_READY, 'ready', 'stale', 'error', 'fatal'];
const MAX_KEYS_ON_EVENT = 128;

/** A provider in a domain, as telemetry names it. */
export interface ProviderLabels {
  readonly name: string;
  readonly domain: string;
}

/** The metrics and records about providers. */
export class ProviderSignals {
  /** Several API instances may have a provider of one name, and the gauge is 1 while any is in that status. */
  readonly #refCounts = new Map<Series, number>();
  readonly #metrics: Pipeline['metrics'];
  readonly #label: Pipeline['label'];
  readonly #domains: Budget;
  readonly #flags: FlagIndex;
  readonly #events: EventBuilder;
  readonly #exporters: MultiExporter;

  constructor({ metrics, label, domains, flags, events, exporters }: Pipeline) {
    this.#metrics = metrics;
    this.#label = label;
    this.#domains = domains;
    this.#flags = flags;
    this.#events = events;
    this.#exporters = exporters;
  }

  /** Has `refresh` run before any metric of a provider's status is read. */
  onCollect(refresh: () => void): void {
    const { status, transitions, initialization } = this.#metrics;
    for (const metric of [status, transitions, initialization]) metric.onCollect(refresh);
  }

  /** Sets the gauge for a status, and returns a function that undoes it. */
  setStatusGauge(labels: ProviderLabels, status: string): () => void {
    const { status: metric } = this.#metrics;
    const path = this.#pathOf(labels);
    for (const other of STATUSES) metric.series([...path, other]);
    const series = metric.series([...path, status]);
    const change = (by: number): void => {
      const count = (this.#refCounts.get(series) ?? 0) + by;
      this.#refCounts.set(series, count);
      series.add(Math.min(count, 1) - series.value);
    };
    change(1);
    return () => change(-1);
  }

  initialized(labels: ProviderLabels, seconds: number): void {
    this.#metrics.initialization.series(this.#pathOf(labels)).value = seconds;
  }

  /** @param from Unset for a status that was found on attaching, which is no transition. */
  status(
    labels: ProviderLabels,
    from: string | undefined,
    to: string,
    details: EventContext | undefined,
    context: EvaluationContext,
  ): void {
    if (from) this.#metrics.transitions.series([...this.#pathOf(labels), from, to]).add(1);

    const attributes = attributesOf(labels);
    attributes[Attribute.status] = to;
    setText(attributes, Attribute.previousStatus, from);
    const failed = to === 'error' || to === 'fatal';
    if (failed) {
      const code = this.#label(snakeCase(this.#label(readProperty(details, 'errorCode'))));
      attributes[Attribute.errorType] = code || (to === 'fatal' ? 'provider_fatal' : 'general');
    }
    setText(
      attributes,
      failed ? Attribute.errorMessage : Attribute.message,
      this.#events.mask(readProperty(details, 'message'), context),
    );
    this.#exporters.emit('onProviderStatus', () =>
      this.#events.other(EventName.providerStatus, attributes, context),
    );
  }

  configurationChanged(
    labels: ProviderLabels,
    details: EventContext | undefined,
    context: EvaluationContext,
  ): void {
    const given = readProperty(details, 'flagsChanged');
    const keys = [...new Set(Array.isArray(given) ? Array.from(given, (key) => this.#label(key)) : [])];
    for (const key of keys.length ? keys : [''])
      this.#metrics.configurationChanges.series([labels.name, this.#flags.get(key)?.key ?? key]).add(1);

    const attributes = attributesOf(labels);
    if (keys.length) {
      attributes[Attribute.changedKeys] = keys.slice(0, MAX_KEYS_ON_EVENT);
      attributes[Attribute.changedCount] = keys.length;
    }
    setText(attributes, Attribute.message, this.#events.mask(readProperty(details, 'message'), context));
    this.#exporters.emit('onConfigurationChange', () =>
      this.#events.other(EventName.configurationChange, attributes, context),
    );
  }

  #pathOf({ name, domain }: ProviderLabels): Label[] {
    return [name, this.#domains.admit(domain)];
  }
}

function attributesOf({ name, domain }: ProviderLabels): Attributes {
  const attributes: Attributes = { [Attribute.provider]: name };
  setText(attributes, Attribute.domain, domain);
  return attributes;
}
