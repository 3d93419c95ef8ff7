import { evidenceNeeded } from '../statistics/regression.js';
import { LogSample, type Excerpt } from './log-sample.js';
import { Naming } from './naming.js';
import type { Population, Route } from './population.js';
import type { Round } from './round.js';
import type { Scope } from './scope.js';
import { Screening } from './screening.js';

/** Harm that has just begun stands out sooner among a route's latest requests. */
const LATEST = 500;
/** All routes together are judged by about so many of the latest requests. */
const OF_ALL_ROUTES = 8000;

/** The latest requests of all routes, from a time that is found by bisection. */
function latestOfAll(routes: readonly Route[], now: number, windowMs: number): Excerpt[] {
  const countSince = (time: number): number =>
    routes.reduce((sum, { log }) => sum + log.size - log.positionOf(time), 0);
  let [since, tooLate] = [now - windowMs, now];
  for (let i = 0, count = countSince(since); count > 1.05 * OF_ALL_ROUTES && i < 50; i++) {
    const middle = (since + tooLate) / 2;
    const later = countSince(middle);
    if (later >= OF_ALL_ROUTES) [since, count] = [middle, later];
    else tooLate = middle;
  }
  return routes
    .map((route) => ({ route, from: route.log.positionOf(since) }))
    .filter(({ route, from }) => from < route.log.size);
}

function excerptsOf(route: Route): Excerpt[][] {
  const { size } = route.log;
  return (size > 2 * LATEST ? [0, size - LATEST] : [0]).map((from) => [{ route, from }]);
}

/** Judges one scope as it is now, in short steps. After each it yields the number of requests that it looked at. */
export function* judgeScope(
  population: Population,
  scope: Scope,
  now: number,
  windowMs: number,
): Generator<number> {
  const { routes } = population;
  const route = routes.find((one) => one === scope);
  const round: Round = {
    population,
    scope,
    now,
    windowMs,
    minEvidence: evidenceNeeded(routes.reduce((sum, { log }) => sum + log.rows.arms.size, 0)),
    isOnlyRoute: routes.length === 1,
  };
  const splits = route ? [...route.log.rows.arms.keys()] : [...population.splits];
  const samples = (route ? excerptsOf(route) : [latestOfAll(routes, now, windowMs)]).map(
    (excerpts) => new LogSample(excerpts, now, windowMs),
  );
  const upTo = population.all.lastRecord;
  [scope.backlog, scope.judgedAt, scope.hasOpen] = [0, now, samples[0]!.hasOpen];

  for (const [i, logged] of samples.entries()) {
    const { size } = logged.sample;
    yield size;
    const screening = new Screening(round, logged, i === 0);
    for (const split of splits) {
      if (!split.isCompared || !logged.has(split)) continue;
      screening.examine(split);
      yield size;
    }
    const steps = new Naming(round, logged, i === 0).decide(screening.candidates);
    while (!steps.next().done) yield size;
  }
  scope.judgedRecord = upTo;
}
