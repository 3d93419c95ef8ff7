// What the judge finds. All of it is plain data, which survives `JSON.stringify`.

/** A variant that is doing worse than its control. Each one that `requests()` gives has `control`, `comparison` and `alongside`. */
export interface Regression {
  /** The service whose requests it harms. */
  readonly service?: string;
  readonly flag: string;
  /** Empty for results that had no variant. */
  readonly variant: string;
  readonly signal: 'errors' | 'latency';
  /** The share of its requests that failed, or their duration in seconds. It is of `route`, where there is one. */
  readonly value: number;
  /** The same of the control. */
  readonly baseline: number;
  /** The variant's requests that were judged for those figures. */
  readonly requests: number;
  /** The worst route. Unset when the harm shows only over all routes, or in work that has no name. */
  readonly route?: string;
  /** The variant that it was compared with, which is the one to go back to. */
  readonly control?: string;
  /** `before-after` is for a switch for everyone, where anything else that began at that moment is blamed on it too. */
  readonly comparison?: 'side-by-side' | 'before-after';
  /** For latency: whether most requests are slower, or the slowest few, or the first byte of a stream. */
  readonly statistic?: 'typical' | 'tail' | 'first-byte';
  /** The host whose answers fail, while the requests themselves succeed. The figures are the shares of requests with such a call. */
  readonly call?: string;
  /** How many times the variant's requests ended a process. The figures are the shares of requests that did. */
  readonly crashes?: number;
  /** When the harm began, as far as the records show, in milliseconds since 1970. */
  readonly since?: number;
  /** A sampled trace of a request that it harmed. */
  readonly traceId?: string;
  /** The context field that decides who gets the variant. Its subjects may then be why it looks worse. It is `(unknown)` while too few have been seen to tell. */
  readonly targetedOn?: string;
  /** Other flags that the data cannot tell from this one. */
  readonly alongside?: readonly string[];
}

/** How one variant stands against its flag's control. */
export interface Comparison {
  readonly flag: string;
  readonly variant: string;
  readonly status:
    'control' | 'worse' | 'differs' | 'better' | 'no-difference' | 'not-comparable' | 'too-little-data';
  /** A plain sentence. */
  readonly reason: string;
}

/** A comparison, with the context field that decides who gets its variant. */
export interface TargetedComparison extends Comparison, Pick<Regression, 'targetedOn'> {}

/** How much of a rollout's present step has been judged. */
export interface StepTotals {
  /** Those with a request that succeeded, up to `minSubjects`. */
  readonly subjects: { readonly to: number; readonly from: number };
  /** For how long the new value has been served. */
  readonly heldMs: number;
}

/** What the judge has found of a rollout's two sides. */
export interface RolloutFindings extends StepTotals {
  readonly regression?: Regression;
  /** A sentence, if the new value looks worse and that may be chance. */
  readonly inconclusive?: string;
}

/** A regression that has been announced. */
export interface Announced {
  readonly flag: string;
  readonly variant: string;
  /** Its signal, or for a call `call` and the host. */
  readonly topic: string;
  /** Unset while it stands. */
  readonly endedAt?: number;
}

/** What the judge knows of a flag's split, which an instance needs to test its contexts. */
export interface SplitFacts {
  readonly flag: string;
  /** When it last changed, or 0. */
  readonly since: number;
  readonly control?: string;
  /** For each variant in service: the field that it is targeted on, `''` for none, or `null` if that is not known. */
  readonly targeting: readonly (readonly [variant: string, field: string | null])[];
}

export function announcedOf({ flag, variant, signal, call }: Regression): Announced {
  return { flag, variant, topic: call ? `call ${call}` : signal };
}
