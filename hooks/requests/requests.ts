import { aString, checkOptions, isRecord } from '../../src/telemetry/check-options.js';
import type { Comparison } from '../../src/analysis/findings.js';
import type { Insight } from '../../src/telemetry/delivery/insight.js';
import { rolloutCatalogue } from '../../src/telemetry/metrics/rollout-catalogue.js';
import { readProperty } from '../../src/telemetry/text.js';
import { CrashReport } from './crash-report.js';
import { HttpServers } from './http-servers.js';
import { requestCatalogue, type RequestsHost, type RequestsMetric } from './metrics.js';
import { errorTypeOf, type OpenRequest } from './open-request.js';
import type { Regression } from '../../src/analysis/findings.js';
import { requestsOptionRules, type RequestsOptions, type RunOptions } from './options.js';
import { RegressionWatch } from './regression-watch.js';
import { RequestTracker } from './request-tracker.js';
import { RolloutBoard } from './rollout-board.js';
import type { RolloutWatch, WatchedRollout } from './rollout-types.js';
import { RouteTable } from './route-table.js';
import { TrafficTable } from './traffic-table.js';

/** The insight that `requests()` gives. Its methods may be passed on alone. */
export interface Requests extends Insight<RequestsMetric> {
  /** Runs one unit of other work, and gives what it gives. A throw, a rejection or a `Response` of 500 or more is a failure. */
  readonly run: <T>(work: () => T, options?: RunOptions) => T;
  /** Names the current request's route, such as by its GraphQL operation. */
  readonly route: (name: string | null | undefined) => void;
  /** Marks the current request as failed. */
  readonly fail: (error?: unknown) => void;
  /** The variant of each flag that the current request has been served so far. */
  readonly variants: () => Record<string, string>;
  /** Judged now, worst first. */
  readonly regressions: () => Regression[];
  /** How each variant of a flag that serves two stands, and why. Judged now. */
  readonly comparisons: () => Comparison[];
  /** For `GuardedProvider`, which calls it for each rollout. It may change in any release. */
  readonly watchRollout: (rollout: WatchedRollout) => RolloutWatch;
}

/** The parts that serve one hook. */
interface Attached {
  readonly tracker: RequestTracker;
  readonly watch: RegressionWatch;
  readonly crashes: CrashReport;
  readonly host: RequestsHost;
}

/** What a fetch handler gives. Naming the global `Response` would make Node load its HTTP client. */
function failureIn(result: unknown): string | undefined {
  if (typeof result !== 'object' || readProperty(result, Symbol.toStringTag) !== 'Response') return undefined;
  const status = readProperty(result, 'status');
  return typeof status === 'number' && status >= 500 ? `${status}` : undefined;
}

function runToEnd<T>({ tracker, crashes }: Attached, request: OpenRequest, work: () => T): T {
  const succeed = <V>(value: V): V => (tracker.end(request, failureIn(value)), value);
  const fail = (error: unknown): never => {
    tracker.end(request, errorTypeOf(error));
    crashes.noteError(error, request);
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

/** Credits each request to the variants that it was served, and names a variant that fails more or is slower than its control. */
export function requests(options: RequestsOptions = {}): Requests {
  checkOptions('requests', options, requestsOptionRules);
  const settings = { ...options, windowMs: options.windowMs ?? 30 * 60_000 };
  const rollouts = new RolloutBoard();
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
    metrics: { ...requestCatalogue, ...rolloutCatalogue },
    readsOnly: true,

    start(host) {
      if (attached && !attached.tracker.closed)
        throw new TypeError('requests: one insight serves one hook at a time; call requests() for each');
      const table = new TrafficTable(host, settings);
      const routes = new RouteTable(host.diagnostics);
      const tracker = new RequestTracker(table, routes, rollouts, host);
      const watch = new RegressionWatch(table.compared, routes, tracker, host, settings);
      const crashes = new CrashReport(() => tracker.storage.getStore(), host);
      const servers = settings.http === false ? undefined : new HttpServers(tracker, crashes, settings, host);
      attached = { tracker, watch, crashes, host };
      rollouts.attach({
        host,
        watch,
        windowMs: settings.windowMs,
        sweep: () => tracker.sweep(performance.now()),
      });
      return {
        onEvaluation: (evaluation) => tracker.onEvaluation(evaluation),
        requestTrace: () => current()?.trace,
        regressions: () => watch.lastRegressions(),
        comparisons: () => watch.lastComparisons(),
        rollouts: () => rollouts.progress(),
        isOutsideRollout: (evaluation) => rollouts.isOutside(evaluation),
        flush: () => watch.flush(),
        shutdown() {
          servers?.close();
          crashes.close();
          tracker.close();
          rollouts.attach(undefined);
          return watch.flush();
        },
      };
    },

    run(work, runOptions) {
      if (typeof work !== 'function') throw new TypeError('requests: run() takes a function');
      if (isRecord(runOptions)) checkOptions('requests: run()', runOptions, { route: aString });
      else if (typeof runOptions === 'string')
        throw new TypeError('requests: run() takes a name as { route }');
      if (!attached) warnOfNoHook();
      if (!attached || attached.tracker.closed) return work();
      const { tracker, host } = attached;
      const request = tracker.begin();
      request.route = host.label(runOptions?.route) || undefined;
      request.trace = host.exporters.currentTrace();
      return tracker.storage.run(request, runToEnd<ReturnType<typeof work>>, attached, request, work);
    },

    route(name) {
      const request = current();
      if (request) request.route = attached!.host.label(name) || request.route;
    },

    fail(error) {
      const request = current();
      if (request) request.errorType ??= errorTypeOf(error);
    },

    watchRollout: (rollout) => rollouts.watch(rollout),

    variants: () => current()?.variants() ?? {},

    regressions() {
      if (!attached) warnOfNoHook();
      return attached?.watch.regressions() ?? [];
    },

    comparisons() {
      if (!attached) warnOfNoHook();
      return attached?.watch.comparisons() ?? [];
    },
  };
}
