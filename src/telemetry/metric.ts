import { Attribute } from './attributes.js';
import { DURATION_BUCKETS, type MetricDefinition } from './catalogue.js';
import type { Label } from './limits.js';
import type { TraceIds } from './records.js';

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

/** A metric as exporters read it. */
export interface MetricView {
  readonly definition: MetricDefinition;
  collect(): readonly Readonly<Series>[];
}

/** A step in the search by label values. Most have one way on, which needs no map. */
class Branch {
  series: Series | undefined = undefined;
  private first: Branch | undefined = undefined;
  private others: Map<string, Branch> | undefined = undefined;

  constructor(private readonly label: string) {}

  find(label: string): Branch | undefined {
    return this.first?.label === label ? this.first : this.others?.get(label);
  }

  grow(label: string): Branch {
    const branch = new Branch(label);
    if (this.first) (this.others ??= new Map()).set(label, branch);
    else this.first = branch;
    return branch;
  }
}

/** The bounded set of series of one metric. */
export class Metric implements MetricView {
  private readonly root = new Branch('');
  private readonly overflowRoot = new Branch('');
  private readonly all: Series[] = [];

  constructor(
    readonly definition: MetricDefinition,
    private readonly limit: number,
    private readonly onFull: () => void,
    private readonly onCollect: () => void,
  ) {}

  collect(): readonly Series[] {
    this.onCollect();
    return this.all;
  }

  /**
   * Finds or makes a series. `path` holds the values of the definition's labels, in order, then
   * the name and the non-empty value of each further label.
   */
  series(path: readonly Label[]): Series {
    const known = this.find(path);
    if (known) return known;
    if (this.all.length < this.limit) return this.create(path);

    this.onFull();
    const { labels, keeps } = this.definition;
    const overflow = labels.map((name, i) => (name === keeps ? path[i]! : null));
    return this.find(overflow) ?? this.create(overflow);
  }

  // A label that is shut out and one that is absent look alike once exported. So both are searched
  // as absent, under a root of their own for overflow, and no two series ever show the same labels.
  private rootOf(path: readonly Label[]): Branch {
    return path.includes(null) ? this.overflowRoot : this.root;
  }

  private find(path: readonly Label[]): Series | undefined {
    let branch: Branch | undefined = this.rootOf(path);
    for (let i = 0; branch && i < path.length; i++) branch = branch.find(path[i] ?? '');
    return branch?.series;
  }

  private create(path: readonly Label[]): Series {
    let branch = this.rootOf(path);
    for (const value of path) branch = branch.find(value ?? '') ?? branch.grow(value ?? '');

    const names = this.definition.labels;
    const labels: Record<string, string | boolean> = {};
    for (const [i, name] of names.entries()) if (path[i]) labels[name] = path[i];
    for (let i = names.length; i < path.length; i += 2) labels[path[i]!] = path[i + 1]!;
    if (path.includes(null)) labels[Attribute.overflow] = true;

    branch.series = new Series(labels);
    this.all.push(branch.series);
    return branch.series;
  }
}
