import { logDuration, REGRESSION_RULE, secondsOf, type Test } from './regression.js';

/** A request's outcome, as a number for a column. */
export const Status = {
  ok: 0,
  failed: 1,
  /** It succeeded, and its duration says nothing. */
  streamed: 2,
  /** It is still open or its client left, so it has no outcome, and took at least its duration. */
  unanswered: 3,
  /** It is no part of the sample. */
  void: 4,
} as const;
export type Status = (typeof Status)[keyof typeof Status];

/** Requests as columns. Those of a route stand together, roughly in the order of their start. */
export interface RequestColumns {
  /** In milliseconds. */
  readonly startedAt: Float64Array;
  readonly subjects: Int32Array;
  readonly logDurations: Float64Array;
  readonly statuses: Uint8Array;
}

export function requestColumns(length: number): RequestColumns {
  return {
    startedAt: new Float64Array(length),
    subjects: new Int32Array(length),
    logDurations: new Float64Array(length),
    statuses: new Uint8Array(length),
  };
}

/** A route's part of a sample, with the logarithms of duration above which its requests are bad. */
export interface SampledRoute {
  /** Identifies the route in later samples. */
  readonly key: object;
  readonly from: number;
  readonly to: number;
  readonly typical: number;
  readonly tail: number;
}

/** The bits of a request's marks: the tests that it takes part in, and those that it is bad in. */
export const TAKES_PART: Record<Test, number> = { errors: 1, typical: 2, tail: 2 };
export const IS_BAD: Record<Test, number> = { errors: 4, typical: 8, tail: 16 };

const SLOW = TAKES_PART.typical | IS_BAD.typical;
/** Every combination of marks that a request can have. */
export const KINDS: readonly number[] = [
  ...[0, SLOW, SLOW | IS_BAD.tail].flatMap((marks) => [marks, marks | TAKES_PART.errors]),
  TAKES_PART.errors | TAKES_PART.typical,
  TAKES_PART.errors | IS_BAD.errors,
];

/** A block is short, so that an outage or a busy spell falls on all of it alike. */
const BLOCK = 60;
const QUANTILE_SAMPLE = 255;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

function thresholdsOf(
  { logDurations, statuses }: RequestColumns,
  from: number,
  to: number,
): [number, number] {
  const length = to - from;
  const picked: number[] = [];
  for (let i = 0; i < Math.min(length, QUANTILE_SAMPLE); i++) {
    // An even step could fall in with a pattern in the traffic.
    const at = from + (length <= QUANTILE_SAMPLE ? i : Math.floor(((i * GOLDEN_RATIO) % 1) * length));
    if (statuses[at] === Status.ok || statuses[at] === Status.unanswered) picked.push(logDurations[at]!);
  }
  if (!picked.length) return [Infinity, Infinity];
  const sorted = Float64Array.from(picked).sort();
  const median = sorted[sorted.length >> 1]!;
  // Where many take exactly the median, they go to the side that leaves the halves more even.
  const [below, above] = [sorted.indexOf(median), sorted.length - 1 - sorted.lastIndexOf(median)];
  const p90 = secondsOf(sorted[Math.floor(0.9 * sorted.length)]!);
  const { tailFactor, latencyFloorSeconds } = REGRESSION_RULE;
  return [
    below > above ? (sorted[below - 1]! + median) / 2 : median,
    logDuration(Math.max(tailFactor * p90, p90 + latencyFloorSeconds)),
  ];
}

/** For each request, the position of its subject's first, which serves as the subject's number. */
export function numberSubjects(hashes: Int32Array, size: number): Int32Array {
  const numbers = new Int32Array(size);
  const mask = 2 ** Math.ceil(Math.log2(2 * size + 1)) - 1;
  // An open hash table of those positions plus 1.
  const firsts = new Int32Array(mask + 1);
  for (let i = 0; i < size; i++) {
    let slot = hashes[i]! & mask;
    while (firsts[slot] && hashes[firsts[slot]! - 1] !== hashes[i]) slot = (slot + 1) & mask;
    numbers[i] = (firsts[slot] ||= i + 1) - 1;
  }
  return numbers;
}

/** Requests with their weights, marks and blocks, which are the same for every flag. A subject's requests weigh 1 in all. */
export class RequestSample {
  readonly size: number;
  /** When the earliest request began. */
  readonly firstStart: number;
  readonly routes: readonly SampledRoute[];
  /** Each request's subject, numbered from 0. */
  readonly subjects: Int32Array;
  readonly weights: Float64Array;
  readonly marks: Uint8Array;
  /** Each request's block of neighbours on its route. They are numbered in the order of routes, then of time. */
  readonly blocks: Int32Array;
  #blockCount = 0;
  #order: Int32Array | undefined;
  readonly #marked = new Map<number, number[]>();

  constructor(
    readonly columns: RequestColumns,
    routes: readonly Pick<SampledRoute, 'key' | 'from' | 'to'>[],
  ) {
    const size = (this.size = columns.startedAt.length);
    let firstStart = Infinity;
    for (let i = 0; i < size; i++) if (columns.startedAt[i]! < firstStart) firstStart = columns.startedAt[i]!;
    this.firstStart = firstStart;
    this.subjects = numberSubjects(columns.subjects, size);
    this.weights = new Float64Array(size);
    this.marks = new Uint8Array(size);
    this.blocks = new Int32Array(size);
    this.routes = routes.map(({ key, from, to }) => {
      const [typical, tail] = thresholdsOf(columns, from, to);
      return { key, from, to, typical, tail };
    });
    this.#weigh();
    for (const route of this.routes) {
      this.#mark(route);
      this.#divide(route);
    }
  }

  get blockCount(): number {
    return this.#blockCount;
  }

  /** The positions of the requests, in the order of their start. */
  get order(): Int32Array {
    if (this.#order) return this.#order;
    const { size, columns, firstStart } = this;
    const span = columns.startedAt.reduce((most, at) => Math.max(most, at - firstStart), 1);
    // Start and position are packed into one number, since numbers sort many times faster with no comparator.
    const keys = columns.startedAt
      .map((at, i) => Math.floor(((at - firstStart) / span) * 2 ** 36) * size + i)
      .sort();
    return (this.#order = Int32Array.from(keys, (key) => key % size));
  }

  /** The positions of the requests that have a mark. */
  positionsWith(bit: number): readonly number[] {
    let positions = this.#marked.get(bit);
    if (!positions) {
      this.#marked.set(bit, (positions = []));
      for (let i = 0; i < this.size; i++) if (this.marks[i]! & bit) positions.push(i);
    }
    return positions;
  }

  #weigh(): void {
    const { size, subjects, weights, columns } = this;
    const counts = new Int32Array(size);
    for (let i = 0; i < size; i++) if (columns.statuses[i] !== Status.void) counts[subjects[i]!]!++;
    for (let i = 0; i < size; i++)
      if (columns.statuses[i] !== Status.void) weights[i] = 1 / counts[subjects[i]!]!;
  }

  #mark({ from, to, typical, tail }: SampledRoute): void {
    const { logDurations, statuses } = this.columns;
    for (let i = from; i < to; i++) {
      const status = statuses[i]!;
      const duration = logDurations[i]!;
      let marks = status < Status.unanswered ? TAKES_PART.errors : 0;
      if (status === Status.failed) marks |= IS_BAD.errors;
      // A failure may be quick, and so may a client's patience. Neither makes a variant fast.
      else if (status === Status.ok || (status === Status.unanswered && duration > typical))
        marks |=
          TAKES_PART.typical |
          (duration > typical ? IS_BAD.typical : 0) |
          (duration > tail ? IS_BAD.tail : 0);
      this.marks[i] = marks;
    }
  }

  #divide({ from, to }: SampledRoute): void {
    const { startedAt } = this.columns;
    const count = Math.max(Math.round((to - from) / BLOCK), 1);
    const starts = Float64Array.from(
      { length: count },
      (_, i) => startedAt[from + Math.floor((i * (to - from)) / count)]!,
    ).sort();
    for (let i = from, block = 0; i < to; i++) {
      while (block + 1 < count && starts[block + 1]! <= startedAt[i]!) block++;
      while (block && starts[block]! > startedAt[i]!) block--;
      this.blocks[i] = this.#blockCount + block;
    }
    this.#blockCount += count;
  }
}
