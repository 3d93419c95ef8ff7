import { evidenceNeeded, REGRESSION_RULE } from '../statistics/regression.js';
import { LogSample, type Excerpt } from './log-sample.js';
import type { Measure } from './measures.js';
import { Naming } from './naming.js';
import type { Population, Route } from './population.js';
import { RECENT_MS, type Round } from './round.js';
import type { Scope } from './scope.js';
import { Screening } from './screening.js';
import type { Split } from './split.js';

/** Harm that has just begun stands out sooner among a route's latest requests. */
const LATEST = { busy: 500, quiet: 125, least: 20 };
/** All routes together are judged by about so many of the latest requests. */
const OF_ALL_ROUTES = 8000;

function countSince(routes: readonly Route[], time: number): number {
  return routes.reduce((sum, { log }) => sum + log.size - log.positionOf(time), 0);
}

function excerptsSince(routes: readonly Route[], time: number): Excerpt[] {
  return routes
    .map((route) => ({ route, from: route.log.positionOf(time) }))
    .filter(({ route, from }) => from < route.log.size);
}

/** The latest requests of all routes, from a time that is found by bisection. Then the recent ones, if those are few of them. */
function excerptsOfAll(routes: readonly Route[], now: number, windowMs: number): Excerpt[][] {
  let [since, tooLate] = [now - windowMs, now];
  let count = countSince(routes, since);
  for (let i = 0; count > 1.05 * OF_ALL_ROUTES && i < 50; i++) {
    const middle = (since + tooLate) / 2;
    const later = countSince(routes, middle);
    if (later >= OF_ALL_ROUTES) [since, count] = [middle, later];
    else tooLate = middle;
  }
  const recent = countSince(routes, now - RECENT_MS);
  const times = recent >= LATEST.least && 2 * recent < count ? [since, now - RECENT_MS] : [since];
  return times.map((time) => excerptsSince(routes, time));
}

/** The whole log, and then its latest requests, each time under half as many. */
function excerptsOf(route: Route, now: number): Excerpt[][] {
  const { size } = route.log;
  const recent = countSince([route], now - RECENT_MS);
  const counts = [size];
  for (const count of [LATEST.busy, recent, recent < LATEST.busy ? LATEST.quiet : 0].sort((a, b) => b - a))
    if (count >= LATEST.least && 2 * count < counts.at(-1)!) counts.push(count);
  return counts.map((count) => [{ route, from: size - count }]);
}

function* judgeSample(
  round: Round,
  logged: LogSample,
  splits: readonly Split[],
  isWhole: boolean,
): Generator<number> {
  const { size } = logged.sample;
  yield size;
  const screening = new Screening(round, logged, isWhole);
  for (const split of splits) {
    const isRead = split.isCompared && logged.has(split);
    if (isRead) screening.examine(split);
    yield isRead ? size : 1;
  }
  const steps = new Naming(round, logged, isWhole).decide(screening.candidates);
  while (!steps.next().done) yield size;
}

/** The further measures in which a harm stands, and must be followed. */
function harmedMeasures({ harmed }: Population, scope: Scope): Measure[] {
  const harms = [...harmed].flatMap(({ statuses }) => [...(statuses.get(scope)?.harms.values() ?? [])]);
  return harms.flatMap(({ measure }) => (measure === 'request' ? [] : measure));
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
  scope.judgedAt = now;
  for (const { log } of route ? [route] : routes) {
    const cost = log.thin();
    if (cost) yield cost;
  }
  const pairs = routes.reduce((sum, { log }) => sum + log.rows.arms.size, 0);
  const round: Round = {
    population,
    scope,
    now,
    windowMs,
    minEvidence: evidenceNeeded(pairs),
    isOnlyRoute: routes.length === 1,
    summaries: new Map(),
  };
  const splits = route ? [...route.log.rows.arms.keys()] : [...population.splits];
  const samples = (route ? excerptsOf(route, now) : excerptsOfAll(routes, now, windowMs)).map((excerpts) =>
    LogSample.of(excerpts, now, windowMs),
  );
  const upTo = population.all.lastRecord;
  scope.backlog = 0;

  let hasOpen = samples[0]!.hasOpen;
  for (const [i, logged] of samples.entries()) {
    yield* judgeSample(round, logged, splits, !i);
    const measures = new Set([...logged.measures(), ...(i ? [] : harmedMeasures(population, scope))]);
    // Each further measure is another chance of a false finding.
    const further = { ...round, minEvidence: evidenceNeeded(pairs * measures.size) };
    for (const measure of measures) {
      const measured = logged.under(measure, now);
      hasOpen ||= measured.hasOpen;
      yield* judgeSample(further, measured, splits, !i);
    }
  }
  for (const [status, summary] of round.summaries) {
    Object.assign(status, summary);
    const isClear = !status.inconclusive && !status.harms.size;
    if (isClear && Math.min(...status.subjects) >= REGRESSION_RULE.minSubjects) status.clearUntil = now;
  }
  [scope.hasOpen, scope.judgedRecord] = [hasOpen, upTo];
}
