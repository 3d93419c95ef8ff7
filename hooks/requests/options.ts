import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Regression } from '../../src/analysis/findings.js';
import type { RequestLog } from '../../src/stores/request-log.js';
import {
  aBoolean,
  aCount,
  aFunction,
  aString,
  withMethods,
  type Rule,
} from '../../src/telemetry/check-options.js';
import { aSelection, type Selection } from '../../src/telemetry/selection.js';

/** The options of `requests()`. */
export interface RequestsOptions {
  /** `redisRequestLog()` or `memoryRequestLog()`, through which a service's instances are judged as one. With none, this process judges alone. */
  store?: RequestLog;
  /** Routes of different services are not pooled. The default is `OTEL_SERVICE_NAME`, and then the name in `package.json`. */
  service?: string;
  /** With `false`, this instance only writes to the store, as suits a function that is frozen between requests. */
  judges?: boolean;
  /** Follows every HTTP and HTTPS server of the process. The default is `true`. */
  http?: boolean;
  /** Follows each request's outgoing `fetch` and `node:http` calls. The default is `true`. */
  calls?: boolean;
  /** Where a process that crashes leaves its last requests, for the next to judge. The default is under the system's temporary folder. */
  crashDirectory?: string;
  /** Requests that count nowhere, such as health checks and long polls. */
  ignore?: (request: IncomingMessage) => boolean;
  /** Judges an answer, in place of a status of 500 or more. A request that the server cut short fails whatever this says. */
  isFailure?: (response: ServerResponse) => boolean;
  /** Names an HTTP request's route, once the framework has routed it. `undefined` leaves that to us. */
  route?: (request: IncomingMessage) => string | undefined;
  /** The flags that take part. The default is all. */
  flags?: Selection;
  /** Requests that are older than this are not judged. By default they are kept until newer ones need the room, up to 7 days. */
  windowMs?: number;
  /** How many variants, of all flags together, get duration and cohort series. The default is 200. */
  maxComparedVariants?: number;
  /** Called once when a regression begins, off the request path. With a store, that is on one instance of the fleet. */
  onRegression?: (regression: Regression) => unknown;
}

export const requestsOptionRules: Record<keyof RequestsOptions, Rule> = {
  store: [
    withMethods('append', 'poll', 'seal')[0],
    'a request log, such as redisRequestLog() or memoryRequestLog()',
  ],
  service: aString,
  judges: aBoolean,
  http: aBoolean,
  calls: aBoolean,
  crashDirectory: aString,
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
  /** What `carrier()` gave in the request that queued this work, which is then judged under that request's variants. Any other text is ignored. */
  carrier?: string | null;
}
