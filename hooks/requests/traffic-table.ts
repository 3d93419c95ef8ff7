import { REGRESSION_RULE } from '../../src/statistics/regression.js';
import type { Label } from '../../src/telemetry/limits.js';
import type { Flag, Variant } from '../../src/telemetry/metrics/flag-index.js';
import type { Outcome } from '../../src/telemetry/metrics/outcome.js';
import { selector } from '../../src/telemetry/selection.js';
import type { FinishedRequest } from './cohort-window.js';
import { FlagTraffic, VariantTraffic } from './flag-traffic.js';
import type { RequestsHost } from './metrics.js';
import type { RequestsOptions } from './options.js';
import { VariantSeries } from './variant-series.js';

/** Each has a window of 3 KB. */
const MAX_JUDGED_VARIANTS = 5000;

/** What a request that was served one variant is credited to. */
export interface Account {
  /** `null` past a limit. */
  readonly key: Label;
  readonly variant: Label;
  readonly series: VariantSeries;
  /** Made at its first request, unless it is past a limit. */
  traffic: { readonly flag: FlagTraffic; readonly variant: VariantTraffic } | null | undefined;
  /** The highest id of a request that has it. */
  lastRequestId: number;
}

/** The requests of all flags, by variant. */
export class TrafficTable {
  /** The flags that have served two variants. */
  readonly rollouts: FlagTraffic[] = [];
  /** `null` for a flag that does not take part. Results with no variant are under their flag. */
  readonly #accounts = new Map<Variant | Flag, Account | null>();
  readonly #byVariantNumber: (Account | null | undefined)[] = [];
  readonly #overflow = new Map<Flag | undefined, Account | null>();
  readonly #flags = new Map<string, FlagTraffic>();
  readonly #metrics: RequestsHost['metrics'];
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #selects: (key: string) => boolean;
  readonly #maxCompared: number;
  #compared = 0;
  #judged = 0;

  constructor(
    { metrics, diagnostics, limits }: RequestsHost,
    { flags, maxComparedVariants = 200 }: RequestsOptions,
  ) {
    this.#metrics = metrics;
    this.#diagnostics = diagnostics;
    this.#selects = selector(flags, (message) =>
      diagnostics.callbackFailed('requests flags', message, 'request'),
    );
    for (const metric of [metrics.cohortRequests, metrics.cohortLogDuration])
      metric.onCollect(() => {
        for (const { variants } of this.rollouts) for (const { series } of variants) series.settle();
      });
    // A variant with some of its cohorts in an overflow series would be misjudged.
    this.#maxCompared = Math.min(
      maxComparedVariants,
      Math.floor(limits.series / (3 * REGRESSION_RULE.cohorts)),
    );
  }

  /** Gives nothing for a flag that does not take part. */
  accountOf(outcome: Outcome): Account | null {
    const { served } = outcome;
    if (!served) return this.#find(outcome);
    const accounts = this.#byVariantNumber;
    while (accounts.length <= served.number) accounts.push(undefined);
    return (accounts[served.number] ??= this.#find(outcome));
  }

  #find(outcome: Outcome): Account | null {
    const id = outcome.variant ? outcome.served : outcome.flag;
    const known = id
      ? this.#accounts.get(id)
      : outcome.flag || this.#selects(outcome.key)
        ? this.#overflow.get(outcome.flag)
        : null;
    if (known !== undefined) return known;

    const { key, variant } = outcome.labels;
    const account = this.#selects(outcome.key)
      ? {
          key,
          variant,
          series: new VariantSeries(this.#metrics, key, variant),
          traffic: id ? undefined : null,
          lastRequestId: 0,
        }
      : null;
    if (id) this.#accounts.set(id, account);
    else this.#overflow.set(outcome.flag, account);
    return account;
  }

  add(account: Account, request: FinishedRequest): void {
    if (account.traffic === undefined) account.traffic = this.#admit(account, request.slice);
    account.series.add(request);
    account.traffic?.flag.add(account.traffic.variant, request);
  }

  #admit({ key, variant: name, series }: Account, slice: number): Account['traffic'] {
    if (this.#judged >= MAX_JUDGED_VARIANTS) {
      this.#diagnostics.warn(
        'judged variants',
        `requests() judges ${MAX_JUDGED_VARIANTS} variants, and only counts further ones. Name the flags that matter in its option "flags"`,
      );
      return null;
    }
    this.#judged++;
    const flag = this.#flags.get(key!) ?? new FlagTraffic(key!);
    this.#flags.set(flag.key, flag);
    const variant = new VariantTraffic(name!, series);
    if (flag.variants.push(variant) === 2) this.rollouts.push(flag);
    if (flag.variants.length > 1) this.#compare(flag, slice);
    return { flag, variant };
  }

  #compare({ variants }: FlagTraffic, slice: number): void {
    const added = variants.filter(({ series }) => !series.isCompared);
    if (this.#compared + added.length > this.#maxCompared) {
      return this.#diagnostics.warn(
        'compared variants',
        `requests() has duration and cohort series for ${this.#maxCompared} variants. Further ones are judged in this process, but not by Prometheus. Name the flags that matter in "flags", or raise "maxComparedVariants" and limits.series`,
      );
    }
    this.#compared += added.length;
    for (const { series, window } of added) series.compare(window.read(slice).cohorts);
  }
}
