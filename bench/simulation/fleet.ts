// Deals modelled requests to real instances of `requests()` that share a log in memory. Leases and batches go by the clock, so here that is faked.
import { TelemetryHook } from 'flagscope/hooks';
import {
  memoryRequestLog,
  requests,
  type Regression,
  type RequestLog,
  type Requests,
} from 'flagscope/requests';
import { Random } from '../random.js';
import { evaluateDirectly } from '../workload.js';
import type { Named } from './run.js';
import type { Request } from './traffic.js';

const SYNC_EVERY_MS = 1000;

export interface FleetShape {
  readonly instances: number;
  /** Each is replaced after this long. They are of all ages at the start. */
  readonly lifeMs?: number;
  /** They flush after every request and never judge, and one more process does. */
  readonly areFunctions?: boolean;
  /** Each one's clock is wrong by up to this much, either way. */
  readonly skewMs?: number;
  /** Stands between an instance and the log. */
  readonly connect?: (log: RequestLog, random: Random) => RequestLog;
  /** When the instance at a place, from 0, is replaced by one of a new build. */
  readonly deployedAt?: (place: number) => number;
  /** What an instance makes of a request. */
  readonly serve?: (
    request: Request,
    instance: { place: number; isNewBuild: boolean },
    random: Random,
  ) => Request;
}

interface Instance {
  readonly traffic: Requests;
  readonly telemetry: TelemetryHook;
  readonly startedAt: number;
  readonly endsAt: number;
  syncsAt: number;
}

/**
 * Plays some visits. Gives each regression as the first instance first saw it, and every call of `onRegression`.
 * @param isDone Stops it early.
 */
export async function simulateFleet(
  seed: number,
  visits: Iterable<Request[]>,
  {
    instances: size,
    lifeMs = Infinity,
    areFunctions,
    skewMs = 0,
    connect = (log) => log,
    deployedAt = () => Infinity,
    serve = (request) => request,
  }: FleetShape,
  isDone: (found: readonly Named[]) => boolean = () => false,
): Promise<{ found: Named[]; announced: Regression[] }> {
  const random = new Random(seed ^ 0x5bd1e995);
  const realDateNow = Date.now;
  const start = realDateNow();
  let [now, skew] = [0, 0];
  Object.defineProperty(performance, 'now', { value: () => now, configurable: true });
  Date.now = () => Math.floor(start + now + skew);
  const log = memoryRequestLog();
  const [found, announced] = [new Map<string, Named>(), [] as Regression[]];

  function launch(age: number, judges: boolean): Instance {
    skew = skewMs * (2 * random.uniform() - 1);
    const onRegression = (regression: Regression): unknown => announced.push(regression);
    const traffic = requests({
      http: false,
      calls: false,
      service: 'shop',
      store: connect(log, random),
      judges,
      onRegression,
    });
    const telemetry = new TelemetryHook({ insights: [traffic], attribution: false, logger: { warn() {} } });
    skew = 0;
    return {
      traffic,
      telemetry,
      startedAt: now,
      endsAt: now + (1 - age) * lifeMs,
      syncsAt: now + SYNC_EVERY_MS * random.uniform(),
    };
  }
  const fleet = Array.from({ length: size }, () => launch(random.uniform(), !areFunctions));
  if (areFunctions) fleet.push(launch(0, true));

  /** The one that ends first is last. */
  const open: { at: number; end: () => Promise<unknown> }[] = [];
  function begin(
    { durationMs, route, context, variants, outcome }: Request,
    { traffic, telemetry }: Instance,
  ): void {
    let finish!: () => void;
    const ended = traffic.run(
      () => {
        for (const flag in variants)
          evaluateDirectly(telemetry, flag, context, {
            value: variants[flag] !== 'off',
            variant: variants[flag]!,
          });
        if (outcome !== 'ok') traffic.fail(outcome === 'unanswered' ? { name: 'aborted' } : undefined);
        return new Promise<void>((resolve) => (finish = resolve));
      },
      { route },
    );
    const end = (): Promise<unknown> => (
      finish(),
      areFunctions ? ended.then(() => telemetry.flush()) : ended
    );
    if (durationMs < Infinity)
      open.splice(open.findLastIndex(({ at }) => at > now + durationMs) + 1, 0, {
        at: now + durationMs,
        end,
      });
  }

  let made = 0;
  try {
    for (const visit of visits) {
      while ((open.at(-1)?.at ?? Infinity) <= visit[0]!.at) {
        now = open.at(-1)!.at;
        await open.pop()!.end();
      }
      now = visit[0]!.at;
      made++;
      const place = random.below(size);
      const isNewBuild = fleet[place]!.startedAt >= deployedAt(place);
      for (const request of visit) begin(serve(request, { place, isNewBuild }, random), fleet[place]!);
      for (const [i, instance] of fleet.entries()) {
        if (instance.syncsAt > now) continue;
        instance.syncsAt = now + SYNC_EVERY_MS;
        await instance.traffic.refresh();
        for (const regression of i ? [] : instance.traffic.regressions()) {
          const id = JSON.stringify([
            regression.flag,
            regression.variant,
            regression.signal,
            regression.route,
          ]);
          if (!found.has(id)) found.set(id, { ...regression, after: made, seconds: now / 1000 });
        }
        if (instance.endsAt > now && !(instance.startedAt < deployedAt(i) && deployedAt(i) <= now)) continue;
        await instance.telemetry.shutdown();
        fleet[i] = launch(0, i === size || !areFunctions);
      }
      if (isDone([...found.values()])) break;
    }
  } finally {
    for (const { telemetry } of fleet) await telemetry.shutdown();
    Reflect.deleteProperty(performance, 'now');
    Date.now = realDateNow;
  }
  return { found: [...found.values()], announced };
}
