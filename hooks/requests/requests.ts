import type { Comparison, Regression } from '../../src/analysis/findings.js';
import { aString, checkOptions, isRecord } from '../../src/telemetry/check-options.js';
import type { Insight } from '../../src/telemetry/delivery/insight.js';
import type { RolloutWatcher } from '../../src/telemetry/delivery/rollout-watch.js';
import { rolloutCatalogue } from '../../src/telemetry/metrics/rollout-catalogue.js';
import { readProperty } from '../../src/telemetry/text.js';
import { errorTypeOf, type OpenRequest } from './capture/open-request.js';
import type { Monitor } from './judging/monitor.js';
import { RolloutRegistry } from './judging/rollout-registry.js';
import { requestCatalogue, type RequestsMetric } from './metrics.js';
import { requestsOptionRules, type RequestsOptions, type RunOptions } from './options.js';
import { startPipeline, type RequestPipeline } from './pipeline.js';
import { Exchange } from './servers/http-exchange.js';

/** The insight that `requests()` gives. Its methods may be passed on alone. */
export interface Requests extends Insight<RequestsMetric>, RolloutWatcher {
  /** Runs one unit of other work, and gives what it gives. A throw, a rejection or a `Response` of 500 or more is a failure. */
  readonly run: <T>(work: () => T, options?: RunOptions) => T;
  /** Names the current request's route, such as by its GraphQL operation. */
  readonly route: (name: string | null | undefined) => void;
  /** Marks the current request as failed. */
  readonly fail: (error?: unknown) => void;
  /** The variant of each flag that the current request has been served so far. */
  readonly variants: () => Record<string, string>;
  /** A short text for a queue's message, to give to `run()` in the job. It is empty without a store, and until a request has read a flag that is compared. */
  readonly carrier: () => string;
  /** Sends what waits, judges now unless another instance has that job, and fetches the findings. It never rejects. */
  readonly refresh: () => Promise<void>;
  /** Worst first. They are judged now, or with a store they are the fleet's latest. */
  readonly regressions: () => Regression[];
  /** How each variant of a flag that serves two stands, and why. */
  readonly comparisons: () => Comparison[];
}

/** What a fetch handler gives. Naming the global `Response` would make Node load its HTTP client. */
function statusOf(result: unknown): number | undefined {
  if (typeof result !== 'object' || readProperty(result, Symbol.toStringTag) !== 'Response') return undefined;
  const status = readProperty(result, 'status');
  return typeof status === 'number' ? status : undefined;
}

function runToEnd<T>(
  { tracker, crashes }: RequestPipeline,
  request: OpenRequest,
  work: () => T,
  end = (failure: string | undefined, status?: number): void => tracker.end(request, failure, { status }),
): T {
  const succeed = <V>(value: V): V => {
    const status = statusOf(value);
    end(status && status >= 500 ? `${status}` : undefined, status);
    return value;
  };
  const fail = (error: unknown): never => {
    end(errorTypeOf(error));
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

const NEEDS_STORE =
  'requests(): a carrier needs the option "store", in the service that sends it and in the one that runs the job';

function adoptCarrier(
  { tracker, monitor, host }: RequestPipeline,
  request: OpenRequest,
  carrier: unknown,
): void {
  if (monitor.fleet?.adopt(request, carrier)) return tracker.follow(request, {});
  const why =
    'requests(): run() ignored a carrier that this request log did not sign. Give both services the same secret';
  host.diagnostics.warn('carrier', monitor.fleet ? why : NEEDS_STORE);
}

/** Credits each request to the variants that it was served, and names a variant that fails more or is slower than its control. */
export function requests(options: RequestsOptions = {}): Requests {
  checkOptions('requests', options, requestsOptionRules);
  if (options.judges === false && !options.store)
    throw new TypeError('requests: "judges: false" needs a "store", from which another instance judges');
  const settings = { ...options };
  const rollouts = new RolloutRegistry();
  let attached: RequestPipeline | undefined;
  let warnedOfNoHook = false;
  const current = (): OpenRequest | undefined => attached?.tracker.storage.getStore();

  function warnOfNoHook(): void {
    if (!warnedOfNoHook)
      console.warn('flagscope: requests() counts nothing until it is in the "insights" of a TelemetryHook');
    warnedOfNoHook = true;
  }

  function judged(): Monitor | undefined {
    if (!attached) warnOfNoHook();
    if (attached?.monitor.judgedBy !== 'fleet') attached?.monitor.judgeNow();
    return attached?.monitor;
  }

  return {
    name: 'requests',
    metrics: { ...requestCatalogue, ...rolloutCatalogue },
    readsOnly: true,

    start(host) {
      if (attached && !attached.tracker.closed)
        throw new TypeError('requests: one insight serves one hook at a time; call requests() for each');
      attached = startPipeline(settings, rollouts, host);
      return attached.listener;
    },

    run(work, runOptions) {
      if (typeof work !== 'function') throw new TypeError('requests: run() takes a function');
      if (isRecord(runOptions))
        checkOptions('requests: run()', runOptions, { route: aString, carrier: [() => true, 'anything'] });
      else if (typeof runOptions === 'string')
        throw new TypeError('requests: run() takes a name as { route }');
      if (!attached) warnOfNoHook();
      if (!attached || attached.tracker.closed) return work();
      const { tracker, host } = attached;
      const outer = current();
      // Older versions of Node need run() around an HTTP/2 handler. Where we follow its request, the two are one.
      const end = outer?.transport instanceof Exchange ? outer.transport.joinRun() : undefined;
      const request = end ? outer! : tracker.begin();
      request.route = host.label(runOptions?.route) || request.route;
      request.trace = host.exporters.currentTrace();
      const carrier = runOptions?.carrier ?? '';
      if (carrier !== '' && !request.isFollowed) adoptCarrier(attached, request, carrier);
      return tracker.storage.run(request, runToEnd<ReturnType<typeof work>>, attached, request, work, end);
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

    carrier() {
      const [request, fleet] = [current(), attached?.monitor.fleet];
      if (!fleet) attached?.host.diagnostics.warn('carrier', NEEDS_STORE);
      return request && fleet ? fleet.carrierOf(request) : '';
    },

    async refresh() {
      if (!attached) warnOfNoHook();
      await attached?.monitor.refresh();
    },

    variants: () => current()?.variants() ?? {},

    regressions: () => judged()?.regressions() ?? [],

    comparisons: () => judged()?.comparisons() ?? [],
  };
}
