import type { IncomingMessage, ServerResponse } from 'node:http';
import { aBoolean, aCount, aFunction, type Rule } from '../../src/telemetry/check-options.js';
import { aSelection, type Selection } from '../../src/telemetry/selection.js';

/** A variant that is doing worse than the other variants of its flag. */
export interface Regression {
  readonly flag: string;
  /** Empty for results that had no variant. */
  readonly variant: string;
  readonly signal: 'errors' | 'latency';
  /** The share of its requests that failed, or their typical duration in seconds. */
  readonly value: number;
  /** The same of the other variants. */
  readonly baseline: number;
  /** The variant's requests in the window. */
  readonly requests: number;
}

/** The options of `requests()`. */
export interface RequestsOptions {
  /** Follows every HTTP and HTTPS server of the process. The default is `true`. */
  http?: boolean;
  /** Requests that count nowhere, such as health checks and long polls. */
  ignore?: (request: IncomingMessage) => boolean;
  /** Judges an answer, in place of a status of 500 or more. A request that was cut short fails whatever this says. */
  isFailure?: (response: ServerResponse) => boolean;
  /** The flags that take part. The default is all. */
  flags?: Selection;
  /** How far back regressions look. The default is 30 minutes. */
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
  flags: aSelection,
  windowMs: [
    (value) => aCount[0](value) && (value as number) >= 100,
    'a whole number of milliseconds, from 100',
  ],
  maxComparedVariants: aCount,
  onRegression: aFunction,
};
