import type { Announced } from '../../../src/analysis/findings.js';
import {
  routeKeyOf,
  type RequestRecord,
  type RouteKey,
  type TargetingReport,
} from '../../../src/analysis/record.js';
import type { RequestLog } from '../../../src/stores/request-log.js';
import type { RequestsHost } from '../metrics.js';
import { encodeBatch, type Notes } from './batch-format.js';
import { Sampler } from './sampler.js';

/** A batch stays small, so that it does not hold up the application's own commands. */
const BATCH = { records: 200, notes: 200 };
const MAX_ROUTE_IDS = 20_000;

/** What an instance has yet to write to the log. A batch that fails is sent again as it was. */
export class Outbox {
  readonly sampler = new Sampler((key) => this.#keyOf(key));
  /** It is the same on all instances that have the same secret. */
  readonly key: number;
  readonly #log: RequestLog;
  readonly #instance: string;
  readonly #host: Pick<RequestsHost, 'limits' | 'diagnostics'>;
  #records: RequestRecord[] = [];
  readonly #targeting = new Map<string, TargetingReport>();
  readonly #renamed = new Map<number, string>();
  readonly #ended = new Set<string>();
  readonly #announced: Announced[] = [];
  /** A route's id is a hash of words that may be hidden, so it is keyed as a subject's is. */
  readonly #routeIds = new Map<number, number>();
  #unanswered: { readonly text: string; readonly records: number } | undefined;
  #sequence = 0;

  constructor(log: RequestLog, instance: string, host: Pick<RequestsHost, 'limits' | 'diagnostics'>) {
    this.#log = log;
    this.key = log.pseudonymize([0])[0]!;
    this.#instance = instance;
    this.#host = host;
  }

  add(record: RequestRecord): void {
    const picked = this.sampler.pick(record);
    if (!picked) return;
    if (this.#records.length < this.#host.limits.queue) return void this.#records.push(picked);
    this.#host.diagnostics.drop('request', 'queue_full');
    this.#host.diagnostics.limitReached('queue', 'what waits for the request log is dropped');
  }

  /** The records of a process that crashed. It may have sent some, which these then replace. */
  addEarlier(records: readonly RequestRecord[]): void {
    this.#records.push(...records.map((record) => ({ ...record, replaces: routeKeyOf(record) })));
  }

  note({ targeting = [], renamed = [], ended = [], announced = [] }: Notes): void {
    for (const report of targeting) this.#targeting.set(`${report.flag}\n${report.variant}`, report);
    for (const [id, name] of renamed) this.#renamed.set(id, name);
    for (const name of ended) this.#ended.add(name);
    this.#announced.push(...announced.slice(0, BATCH.notes - this.#announced.length));
  }

  /** Sends what waits now. Rejects when `append` does. */
  async send(offsetMs: number, append: (batch: string) => Promise<void>): Promise<void> {
    let totals = this.sampler.takeTotals();
    for (let left = this.#records.length; ; totals = []) {
      if (!this.#unanswered) {
        const records = this.#records.splice(0, Math.min(left, BATCH.records));
        left -= records.length;
        // A report is of use only once the judge has had its variant's records.
        const notes = { totals, ...(left ? {} : this.#takeNotes()) };
        if (!records.length && !Object.values(notes).some((list) => list.length)) return;
        const batch = {
          instance: this.#instance,
          sequence: ++this.#sequence,
          key: this.key,
          records,
          ...notes,
        };
        const text = encodeBatch(
          batch,
          offsetMs,
          (hashes) => this.#log.pseudonymize(hashes),
          (key) => this.#keyOf(key),
        );
        this.#unanswered = { text, records: records.length };
      }
      await append(this.#unanswered.text);
      this.#unanswered = undefined;
    }
  }

  /** Counts what is left as lost. */
  abandon(): void {
    this.#host.diagnostics.drop(
      'request',
      'shutdown',
      this.#records.length + (this.#unanswered?.records ?? 0),
    );
    [this.#records, this.#unanswered] = [[], undefined];
  }

  #takeNotes(): Required<Omit<Notes, 'totals'>> {
    const take = <Key, Value>(from: Map<Key, Value>): [Key, Value][] =>
      [...from].slice(0, BATCH.notes).filter(([key]) => from.delete(key));
    const ended = [...this.#ended];
    this.#ended.clear();
    return {
      targeting: take(this.#targeting).map(([, report]) => report),
      renamed: take(this.#renamed),
      ended,
      announced: this.#announced.splice(0),
    };
  }

  #keyOf(key: RouteKey): RouteKey {
    if (typeof key === 'string') return key;
    if (this.#routeIds.size > MAX_ROUTE_IDS) this.#routeIds.clear();
    return this.#routeIds.get(key) ?? this.#routeIds.set(key, this.#log.pseudonymize([key])[0]!).get(key)!;
  }
}
