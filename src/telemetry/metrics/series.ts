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

// What is rare stands apart, so that the engine can inline the rest into an evaluation.

function refuse(method: string): never {
  throw new RangeError(`${method}() takes a finite number, and for a counter no negative one`);
}

function announce(series: Series, exemplar?: Exemplar): void {
  if (exemplar) (series.exemplars ??= [])[0] = exemplar;
  const { listener } = series;
  series.listener = undefined;
  listener?.(series);
}

function zeros(length: number): number[] {
  return new Array<number>(length).fill(0);
}

/** The live cell of one combination of labels. */
export class Series {
  /** For a histogram, the sum. */
  value = 0;
  /** For a histogram, the count in each of its buckets and one above them. Not cumulative. */
  buckets: number[] | undefined = undefined;
  /** The latest for each bucket. A counter has one. */
  exemplars: (Exemplar | undefined)[] | undefined = undefined;
  /** Set by its metric. It hears of the next addition, or of every observation. */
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
    if (!Number.isFinite(amount) || (amount < 0 && this.definition?.kind === 'counter')) refuse('add');
    this.value += amount;
    if (exemplar || this.listener) announce(this, exemplar);
  }

  /** As `add`, for what needs no check. It is small enough to be inlined anywhere. */
  step(by: 1 | -1): void {
    this.value += by;
    if (this.listener) announce(this);
  }

  observe(seconds: number, exemplar?: Exemplar): void {
    if (!Number.isFinite(seconds)) refuse('observe');
    const bounds = this.definition?.buckets ?? DURATION_BUCKETS;
    let bucket = 0;
    while (bucket < bounds.length && seconds > bounds[bucket]!) bucket++;
    (this.buckets ??= zeros(bounds.length + 1))[bucket]!++;
    this.value += seconds;
    if (exemplar) (this.exemplars ??= [])[bucket] = exemplar;
    this.listener?.(this, seconds);
  }
}
