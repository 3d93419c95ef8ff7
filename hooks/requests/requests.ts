import { checkOptions } from '../../src/telemetry/check-options.js';
import type { Insight } from '../../src/telemetry/delivery/insight.js';
import { readProperty } from '../../src/telemetry/text.js';
import { HttpServers } from './http-servers.js';
import { requestCatalogue, type RequestsHost } from './metrics.js';
import { requestsOptionRules, type Regression, type RequestsOptions } from './options.js';
import { RegressionWatch } from './regression-watch.js';
import { errorTypeOf, RequestTracker, type OpenRequest } from './request-tracker.js';
import { TrafficTable } from './traffic-table.js';

/** The insight that `requests()` gives. Its methods may be passed on alone. */
export interface Requests extends Insight<keyof typeof requestCatalogue> {
  /** Runs one unit of other work, and gives what it gives. A throw, a rejection or a `Response` of 500 or more is a failure. */
  readonly run: <T>(work: () => T) => T;
  /** Marks the current request as failed. */
  readonly fail: (error?: unknown) => void;
  /** The variant of each flag that the current request has been served so far. */
  readonly variants: () => Record<string, string>;
  /** Judged now, worst first. */
  readonly regressions: () => Regression[];
}

/** The parts that serve one hook. */
interface Attached {
  readonly tracker: RequestTracker;
  readonly watch: RegressionWatch;
  readonly exporters: RequestsHost['exporters'];
}

/** What a fetch handler gives. Naming the global `Response` would make Node load its HTTP client. */
function failureIn(result: unknown): string | undefined {
  if (typeof result !== 'object' || readProperty(result, Symbol.toStringTag) !== 'Response') return undefined;
  const status = readProperty(result, 'status');
  return typeof status === 'number' && status >= 500 ? `${status}` : undefined;
}

function runToEnd<T>(tracker: RequestTracker, request: OpenRequest, work: () => T): T {
  const succeed = <V>(value: V): V => (tracker.end(request, failureIn(value)), value);
  const fail = (error: unknown): never => {
    tracker.end(request, errorTypeOf(error));
    throw error;
  };
  let result: T;
  try {
    result = work();
  } catch (error) {
    return fail(error);
  }
  // A promise of our own, so that a rejection which the caller leaves unhandled stays so.
  return typeof readProperty(result, 'then') === 'function'
    ? (Promise.resolve(result).then(succeed, fail) as T)
    : succeed(result);
}

/** Credits each request to the variants that it was served, and names a variant that fails more or is slower than the others. */
export function requests(options: RequestsOptions = {}): Requests {
  checkOptions('requests', options, requestsOptionRules);
  const settings = { ...options };
  let attached: Attached | undefined;
  let warnedOfNoHook = false;
  const current = (): OpenRequest | undefined => attached?.tracker.storage.getStore();

  function warnOfNoHook(): void {
    if (!warnedOfNoHook)
      console.warn('flagscope: requests() counts nothing until it is in the "insights" of a TelemetryHook');
    warnedOfNoHook = true;
  }

  return {
    name: 'requests',
    metrics: requestCatalogue,
    readsOnly: true,

    start(host) {
      if (attached && !attached.tracker.closed)
        throw new TypeError('requests: one insight serves one hook at a time; call requests() for each');
      const table = new TrafficTable(host, settings);
      const watch = new RegressionWatch(table.rollouts, host, settings);
      const tracker = new RequestTracker(table, watch, host);
      const servers = settings.http === false ? undefined : new HttpServers(tracker, settings, host);
      attached = { tracker, watch, exporters: host.exporters };
      return {
        onEvaluation: (evaluation) => tracker.onEvaluation(evaluation),
        requestTrace: () => current()?.trace,
        flush: () => watch.flush(),
        shutdown() {
          servers?.close();
          tracker.close();
          return watch.flush();
        },
      };
    },

    run(work) {
      if (typeof work !== 'function') throw new TypeError('requests: run() takes a function');
      if (!attached) warnOfNoHook();
      if (!attached || attached.tracker.closed) return work();
      const { tracker, exporters } = attached;
      const request = tracker.begin();
      request.trace = exporters.currentTrace();
      return tracker.storage.run(request, runToEnd<ReturnType<typeof work>>, tracker, request, work);
    },

    fail(error) {
      const request = current();
      if (request) request.errorType ??= errorTypeOf(error);
    },

    variants: () =>
      Object.fromEntries(
        (current()?.accounts ?? []).flatMap(({ key, variant }) => (key && variant ? [[key, variant]] : [])),
      ),

    regressions() {
      if (!attached) warnOfNoHook();
      return attached?.watch.regressions() ?? [];
    },
  };
}
