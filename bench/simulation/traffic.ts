// Seeded, overlapping requests of a modelled service.
import type { EvaluationContext } from 'flagscope';
import { Random } from '../random.js';

export interface Route {
  readonly name: string;
  readonly share: number;
  /** The median. */
  readonly ms: number;
}

/** 1% of its subjects make half the requests, and 1% always fail. */
export interface Service {
  readonly routes: readonly Route[];
  readonly subjects: number;
  readonly perSecond: number;
  /** The share of requests that fail anyway. */
  readonly failures: number;
  /** The σ of the durations' logarithm, and the share of subjects that are 20 times slower. */
  readonly sigma: number;
  readonly slowSubjects: number;
  /** Each subject has a pace of its own, and 1% of requests take 30 times as long. */
  readonly isUneven?: boolean;
}

export interface Subject {
  readonly context: EvaluationContext;
  /** Its place in a split, from 0 to 1. Each salt gives another. */
  bucket(salt: string): number;
  /** A tenth of the subjects have the plan `big`. */
  readonly isBig: boolean;
}

/** One request. A scenario changes what it does. */
export interface Visit {
  readonly number: number;
  readonly seconds: number;
  readonly subject: Subject;
  readonly random: Random;
  readonly variants: Record<string, string>;
  route: Route;
  /** Times the route's usual duration. With `Infinity` it never answers. */
  slowdown: number;
  fails: boolean;
  clientLeaves: boolean;
  /** A further request that the subject makes at once. */
  followUp: Route | undefined;
}

export interface Scenario {
  readonly requests: number;
  /** The variant of each flag. `off` is the code's default. */
  readonly flags: Readonly<Record<string, (visit: Visit) => string>>;
  readonly act?: (visit: Visit) => void;
}

/** A request as an instance would see it. */
export interface Request {
  /** Milliseconds from the simulation's start. */
  readonly at: number;
  /** `Infinity` if it never answers. */
  readonly durationMs: number;
  readonly route: string;
  readonly context: EvaluationContext;
  readonly variants: Readonly<Record<string, string>>;
  readonly outcome: 'ok' | 'failed' | 'unanswered';
}

function subjectsOf(
  service: Service,
  seed: number,
  random: Random,
): (Subject & { isBroken: boolean; pace: number })[] {
  return Array.from({ length: service.subjects }, (_, i) => {
    const buckets = new Map<string, number>();
    const isBig = random.chance(0.1);
    return {
      context: {
        targetingKey: `user-${seed}-${i}`,
        plan: isBig ? 'big' : 'small',
        country: `c${random.below(12)}`,
        email: `${i}@example.com`,
      },
      bucket: (salt) => buckets.get(salt) ?? buckets.set(salt, random.uniform()).get(salt)!,
      isBig,
      isBroken: random.chance(0.01),
      pace: (service.isUneven ? random.logNormal(0.5) : 1) * (random.chance(service.slowSubjects) ? 20 : 1),
    };
  });
}

/** The requests of a scenario, in the order of their start. Each visit gives one, or two with a follow-up. */
export function* trafficOf(seed: number, service: Service, scenario: Scenario): Generator<Request[]> {
  const random = new Random(seed);
  const subjects = subjectsOf(service, seed, random);
  const heavy = Math.ceil(service.subjects / 100);
  const requestOf = ({
    subject,
    seconds,
    variants,
    route,
    slowdown,
    fails,
    clientLeaves,
  }: Visit): Request => ({
    at: 1000 * seconds,
    durationMs: route.ms * slowdown * random.logNormal(service.sigma),
    route: route.name,
    context: subject.context,
    variants,
    outcome: clientLeaves ? 'unanswered' : fails ? 'failed' : 'ok',
  });

  for (let number = 1, seconds = 0; number <= scenario.requests; number++) {
    seconds -= Math.log(1 - random.uniform()) / service.perSecond;
    const subject =
      subjects[random.chance(0.5) ? random.below(heavy) : heavy + random.below(subjects.length - heavy)]!;
    let draw = random.uniform();
    const visit: Visit = {
      number,
      seconds,
      subject,
      random,
      variants: {},
      route: service.routes.find(({ share }) => (draw -= share) < 0) ?? service.routes[0]!,
      slowdown: subject.pace * (service.isUneven && random.chance(0.01) ? 30 : 1),
      fails: subject.isBroken || random.chance(service.failures),
      clientLeaves: false,
      followUp: undefined,
    };
    for (const [flag, variantOf] of Object.entries(scenario.flags)) visit.variants[flag] = variantOf(visit);
    scenario.act?.(visit);
    const { followUp: route } = visit;
    yield [visit, ...(route ? [{ ...visit, route, slowdown: 1, fails: subject.isBroken }] : [])].map(
      requestOf,
    );
  }
}
