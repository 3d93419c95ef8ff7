import { Attribute } from '../../src/telemetry/attributes.js';
import type { EvaluationRecord, TelemetryRecord } from '../../src/telemetry/events/records.js';
import type { EventRow, ProviderRow, Snapshot } from './snapshot-types.js';

const SECONDS = 300;
/** For each kind, so that a busy one cannot push out a rare one. */
const EVENTS_KEPT = 50;
const EVENTS_SHOWN = 50;
const PROVIDERS_KEPT = 100;

function rowOf(kind: string, { time, attributes }: TelemetryRecord): EventRow {
  return {
    time,
    kind,
    attributes: Object.entries(attributes).map(([name, value]) => [
      name.replace(/^feature_flag\./, ''),
      String(value),
    ]),
  };
}

/** The recent past, which metrics do not keep. */
export class History {
  readonly #since = Math.floor(Date.now() / 1000);
  readonly #seconds = Array.from({ length: SECONDS }, () => ({ second: 0, total: 0, failed: 0 }));
  readonly #recent = new Map<string, { records: TelemetryRecord[]; count: number }>();
  readonly #timelines = new Map<string, ProviderRow>();

  evaluation(record: EvaluationRecord): void {
    const second = Math.floor(record.time / 1000);
    const slot = this.#seconds[second % SECONDS]!;
    if (slot.second !== second) Object.assign(slot, { second, total: 0, failed: 0 });
    slot.total++;
    if (record.errorType) slot.failed++;
    this.event(record.errorType ? 'failure' : 'evaluation', record);
  }

  event(kind: string, record: TelemetryRecord): void {
    let ring = this.#recent.get(kind);
    if (!ring) this.#recent.set(kind, (ring = { records: [], count: 0 }));
    ring.records[ring.count++ % EVENTS_KEPT] = record;
  }

  providerStatus(record: TelemetryRecord): void {
    this.event('provider', record);
    const [name, domain, status] = [Attribute.provider, Attribute.domain, Attribute.status].map((attribute) =>
      String(record.attributes[attribute] ?? ''),
    ) as [string, string, string];
    const id = JSON.stringify([name, domain]);
    const changes = [...(this.#timelines.get(id)?.changes ?? []), { time: record.time, status }].slice(
      -EVENTS_KEPT,
    );
    this.#timelines.set(id, { name, domain, changes });
    if (this.#timelines.size > PROVIDERS_KEPT) this.#timelines.delete(this.#timelines.keys().next().value!);
  }

  providers(): ProviderRow[] {
    return [...this.#timelines.values()];
  }

  /** Evaluations and failures in each completed second. */
  traffic(now: number): Snapshot['traffic'] {
    const end = Math.floor(now / 1000);
    const length = Math.min(Math.max(end - this.#since, 10), SECONDS - 1);
    const times = Array.from({ length }, (_, i) => end - length + i);
    const slots = times
      .map((second) => this.#seconds[second % SECONDS]!)
      .map((slot, i) => (slot.second === times[i] ? slot : undefined));
    return [times, slots.map((slot) => slot?.total ?? 0), slots.map((slot) => slot?.failed ?? 0)];
  }

  /** The newest first. `filter` is in lower case. */
  events(filter: string): EventRow[] {
    return [...this.#recent]
      .flatMap(([kind, { records }]) => records.map((record) => rowOf(kind, record)))
      .filter(({ kind, attributes }) =>
        [kind, ...attributes.map(([, value]) => value)].some((text) => text.toLowerCase().includes(filter)),
      )
      .sort((a, b) => b.time - a.time)
      .slice(0, EVENTS_SHOWN);
  }
}
