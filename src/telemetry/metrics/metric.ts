import { Attribute } from '../attributes.js';
import type { Label } from '../limits.js';
import { messageOf } from '../text.js';
import type { Warnings } from '../warnings.js';
import type { MetricDefinition } from './catalogue.js';
import { Series, type SeriesListener } from './series.js';

/** A metric as exporters read it. */
export interface MetricView {
  readonly definition: MetricDefinition;
  collect(): readonly Readonly<Series>[];
  /**
   * Calls `listener` for each new series, for its first addition after each `collect()`, and for
   * every observation of a histogram. It runs in the request path.
   */
  subscribe?(listener: SeriesListener): void;
}

/** A node in the trie of label values. Most have one child, which needs no map. */
class TrieNode {
  series: Series | undefined = undefined;
  #first: TrieNode | undefined = undefined;
  #others: Map<string, TrieNode> | undefined = undefined;
  readonly #label: string;

  constructor(label: string) {
    this.#label = label;
  }

  find(label: string): TrieNode | undefined {
    return this.#first && this.#first.#label === label ? this.#first : this.#others?.get(label);
  }

  addChild(label: string): TrieNode {
    const node = new TrieNode(label);
    if (this.#first) (this.#others ??= new Map()).set(label, node);
    else this.#first = node;
    return node;
  }
}

/** The bounded set of series of one metric. */
export class Metric implements MetricView {
  readonly #root = new TrieNode('');
  readonly #overflowRoot = new TrieNode('');
  readonly #all: Series[] = [];
  readonly #limit: number;
  readonly #warnings: Warnings;
  readonly #listeners: SeriesListener[] = [];
  #refresh: (() => void) | undefined;

  constructor(
    readonly definition: MetricDefinition,
    limit: number,
    warnings: Warnings,
  ) {
    this.#limit = limit;
    this.#warnings = warnings;
  }

  collect(): readonly Series[] {
    this.#refresh?.();
    if (this.#listeners.length) for (const series of this.#all) series.listener = this.#notify;
    // A gauge whose figure is withheld has no sample.
    return this.definition.kind === 'gauge'
      ? this.#all.filter(({ value }) => !Number.isNaN(value))
      : this.#all;
  }

  subscribe(listener: SeriesListener): void {
    this.#listeners.push(listener);
    for (const series of this.#all) series.listener = this.#notify;
  }

  /** Runs `refresh` before each `collect()`, for values that change without an event. It must not throw. */
  onCollect(refresh: () => void): void {
    this.#refresh = refresh;
  }

  /** Adds to a metric whose last label is `sign`. Gives `false`, having added nothing, if the sum would not be finite. */
  addSigned(path: readonly Label[], value: number): boolean {
    const series = this.series([...path, value < 0 ? 'negative' : 'positive']);
    const fits = Number.isFinite(series.value + Math.abs(value));
    if (fits) series.add(Math.abs(value));
    return fits;
  }

  /**
   * Finds or makes a series. `path` holds the values of the definition's labels, in order, then
   * the name and the non-empty value of each further label.
   */
  series(path: readonly Label[]): Series {
    const known = this.#find(path);
    if (known) return known;
    const { name, labels, keeps } = this.definition;
    const further = Array.isArray(path) ? path.length - labels.length : -1;
    if (further < 0 || further % 2)
      throw new TypeError(`series() of ${name} takes a list of values for [${labels.join(', ')}]`);
    if (this.#all.length < this.#limit) return this.#create(path);

    this.#warnings.limitReached('series');
    const overflow = labels.map((label, i) => (label === keeps ? path[i]! : null));
    return this.#find(overflow) ?? this.#create(overflow);
  }

  // Once exported, a label that is over a limit looks like an absent one. So the trie treats both as
  // absent, with a separate root for overflow series, and no two series ever have the same labels.
  #rootOf(path: readonly Label[]): TrieNode {
    return path.includes(null) ? this.#overflowRoot : this.#root;
  }

  #find(path: readonly Label[]): Series | undefined {
    let node: TrieNode | undefined = this.#rootOf(path);
    for (let i = 0; node && i < path.length; i++) node = node.find(path[i] ?? '');
    return node?.series;
  }

  #create(path: readonly Label[]): Series {
    let node = this.#rootOf(path);
    for (const value of path) node = node.find(value ?? '') ?? node.addChild(value ?? '');

    const names = this.definition.labels;
    const labels: Record<string, string | boolean> = {};
    for (const [i, name] of names.entries()) if (path[i]) labels[name] = path[i];
    for (let i = names.length; i < path.length; i += 2) labels[path[i]!] = path[i + 1]!;
    if (path.includes(null)) labels[Attribute.overflow] = true;

    const series = (node.series = new Series(labels, this.definition));
    this.#all.push(series);
    if (this.#listeners.length) {
      if (this.definition.kind === 'histogram') series.listener = this.#notify;
      this.#notify(series);
    }
    return series;
  }

  readonly #notify: SeriesListener = (series, observed) => {
    for (const listener of this.#listeners) {
      try {
        listener(series, observed);
      } catch (error) {
        this.#warnings.warn(
          'metric listener',
          `could not publish ${this.definition.name}: ${messageOf(error)}`,
        );
      }
    }
  };
}
