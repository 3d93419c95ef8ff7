import type { TraceIds } from '../trace-ids.js';
import { DURATION_BUCKETS } from './catalogue.js';

export type Labels = Readonly<Record<string, string | boolean>>;

/** An evaluation that happened inside a sampled span. */
export interface Exemplar {
  readonly trace: TraceIds;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly seconds: number;
}

/** The live cell of one combination of labels. */
export class Series {
  /** For a histogram, the sum. */
  value = 0;
  /** For a histogram, the count in each of `DURATION_BUCKETS` and one above them. Not cumulative. */
  buckets: number[] | undefined = undefined;
  /** The latest for each bucket. A counter has one. */
  exemplars: (Exemplar | undefined)[] | undefined = undefined;

  constructor(readonly labels: Labels) {}

  add(amount: number, exemplar?: Exemplar): void {
    this.value += amount;
    if (exemplar) (this.exemplars ??= [])[0] = exemplar;
  }

  observe(seconds: number, exemplar?: Exemplar): void {
    let bucket = 0;
    while (bucket < DURATION_BUCKETS.length && seconds > DURATION_BUCKETS[bucket]!) bucket++;
    (this.buckets ??= new Array<number>(DURATION_BUCKETS.length + 1).fill(0))[bucket]!++;
    this.value += seconds;
    if (exemplar) (this.exemplars ??= [])[bucket] = exemplar;
  }
}
