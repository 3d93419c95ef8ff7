import type { TraceIds } from '../trace-ids.js';
import { DURATION_BUCKETS, type MetricDefinition } from './catalogue.js';

export type Labels = Readonly<Record<string, string | boolean>>;

/** Something that happened inside a sampled span. */
export interface Exemplar {
  readonly trace: TraceIds;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly seconds: number;
}

/** @param observed What a histogram was given. */
export type SeriesListener = (series: Readonly<Series>, observed?: number) => unknown;

/** The current value of one combination of labels. */
export class Series {
  /** For a histogram, the sum. */
  value = 0;
  /** For a histogram, the count in each of its buckets and one above them. Not cumulative. */
  buckets: number[] | undefined = undefined;
  /** The latest for each bucket. A counter has one. */
  exemplars: (Exemplar | undefined)[] | undefined = undefined;
  /** Set by its metric. It is called for the next addition only, or for every observation. */
  listener?: SeriesListener = undefined;

  /** Unset for a sum that an exporter has made. */
  readonly definition?: MetricDefinition;

  constructor(
    readonly labels: Labels,
    definition?: MetricDefinition,
  ) {
    this.definition = definition;
  }

  add(amount: number, exemplar?: Exemplar): void {
    if (!Number.isFinite(amount) || (amount < 0 && this.definition?.kind === 'counter'))
      throw new RangeError('add() takes a finite number, and for a counter no negative one');
    this.value += amount;
    if (exemplar) (this.exemplars ??= [])[0] = exemplar;
    const { listener } = this;
    if (!listener) return;
    this.listener = undefined;
    listener(this);
  }

  /** As `add`, by one. */
  step(by: 1 | -1): void {
    this.add(by);
  }

  observe(seconds: number, exemplar?: Exemplar): void {
    if (!Number.isFinite(seconds)) throw new RangeError('observe() takes a finite number');
    const bounds = this.definition?.buckets ?? DURATION_BUCKETS;
    let bucket = 0;
    while (bucket < bounds.length && seconds > bounds[bucket]!) bucket++;
    (this.buckets ??= new Array<number>(bounds.length + 1).fill(0))[bucket]!++;
    this.value += seconds;
    if (exemplar) (this.exemplars ??= [])[bucket] = exemplar;
    this.listener?.(this, seconds);
  }
}
