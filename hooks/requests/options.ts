import type { IncomingMessage, ServerResponse } from 'node:http';
import { aBoolean, aCount, aFunction, type Rule } from '../../src/telemetry/check-options.js';
import { aSelection, type Selection } from '../../src/telemetry/selection.js';

/** A variant that is doing worse than its control. Each one that `requests()` gives has `control`, `comparison` and `alongside`. */
export interface Regression {
  readonly flag: string;
  /** Empty for results that had no variant. */
  readonly variant: string;
  readonly signal: 'errors' | 'latency';
  /** The share of its requests that failed, or their duration in seconds. It is of `route`, where there is one. */
  readonly value: number;
  /** The same of the control. */
  readonly baseline: number;
  /** The variant's requests that the figures are of. */
  readonly requests: number;
  /** The worst route. Unset when the harm shows only over all routes, or in work that has no name. */
  readonly route?: string;
  /** The variant that it was compared with, which is the one to go back to. */
  readonly control?: string;
  /** `before-after` is for a switch for everyone, where anything else that began at that moment is blamed on it too. */
  readonly comparison?: 'side-by-side' | 'before-after';
  /** For latency: whether most requests are slower, or the slowest few. */
  readonly statistic?: 'typical' | 'tail';
  /** The context field that decides who gets the variant. Its subjects may then be why it looks worse. */
  readonly targetedOn?: string;
  /** Other flags that the data cannot tell from this one. */
  readonly alongside?: readonly string[];
}

/** The options of `requests()`. */
export interface RequestsOptions {
  /** Follows every HTTP and HTTPS server of the process. The default is `true`. */
  http?: boolean;
  /** Requests that count nowhere, such as health checks and long polls. */
  ignore?: (request: IncomingMessage) => boolean;
  /** Judges an answer, in place of a status of 500 or more. A request that the server cut short fails whatever this says. */
  isFailure?: (response: ServerResponse) => boolean;
  /** Names an HTTP request's route, once the framework has routed it. `undefined` leaves that to us. */
  route?: (request: IncomingMessage) => string | undefined;
  /** The flags that take part. The default is all. */
  flags?: Selection;
  /** Requests that are older than this are not judged. The default is 30 minutes. */
  windowMs?: number;
  /** How many variants, of all flags together, get duration and cohort series. The default is 200. */
  maxComparedVariants?: number;
  /** Called once when a regression begins, off the request path. */
  onRegression?: (regression: Regression) => unknown;
}

export const requestsOptionRules: Record<keyof RequestsOptions, Rule> = {
  http: aBoolean,
  ignore: aFunction,
  isFailure: aFunction,
  route: aFunction,
  flags: aSelection,
  windowMs: [
    (value) => aCount[0](value) && (value as number) >= 100,
    'a whole number of milliseconds, from 100',
  ],
  maxComparedVariants: aCount,
  onRegression: aFunction,
};

/** The options of `run()`. */
export interface RunOptions {
  /** Work is compared only with work of the same name. */
  route?: string;
}
