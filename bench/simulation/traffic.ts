// Seeded, overlapping requests of a modelled service.
import type { EvaluationContext } from 'flagscope';
import type { CallResult } from '../../src/analysis/record.js';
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
  /** The part of that rate at each time, such as by night and day. */
  readonly rhythm?: (seconds: number) => number;
  /** One more subject sends so many requests for each of the others'. */
  readonly bot?: number;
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
  readonly isBroken: boolean;
  /** How many times slower than usual its requests are. */
  readonly pace: number;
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
  crashes?: boolean;
  status?: number;
  calls?: CallResult[];
  /** It sends its body in parts, the first after so many times the route's usual duration. An event stream's end says nothing. */
  stream?: { readonly kind: 'page' | 'events'; readonly firstByte: number };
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
  readonly routeId?: number;
  readonly context: EvaluationContext;
  readonly variants: Readonly<Record<string, string>>;
  readonly outcome: 'ok' | 'failed' | 'streamed' | 'unanswered' | 'crashed';
  readonly firstByteMs?: number;
  readonly status?: number;
  readonly calls?: readonly CallResult[];
}

function subjectsOf(service: Service, seed: number, random: Random): Subject[] {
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

function requestOf(visit: Visit, sigma: number): Request {
  const { subject, seconds, variants, route, slowdown, fails, clientLeaves, crashes, stream, status, calls } =
    visit;
  const ms = route.ms * visit.random.logNormal(sigma);
  const ifSound = stream?.kind === 'events' ? 'streamed' : 'ok';
  return {
    at: 1000 * seconds,
    durationMs: ms * slowdown,
    route: route.name,
    context: subject.context,
    variants,
    outcome: crashes ? 'crashed' : clientLeaves ? 'unanswered' : fails ? 'failed' : ifSound,
    firstByteMs: stream && ms * subject.pace * stream.firstByte,
    status,
    calls,
  };
}

/** The requests of a scenario, in the order of their start. Each visit comes with its follow-up, and with the bot's requests. */
export function* trafficOf(seed: number, service: Service, scenario: Scenario): Generator<Request[]> {
  const random = new Random(seed);
  const subjects = subjectsOf(service, seed, random);
  const heavy = Math.ceil(service.subjects / 100);

  function visitOf(subject: Subject, number: number, seconds: number): Request[] {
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
    for (const flag in scenario.flags) visit.variants[flag] = scenario.flags[flag]!(visit);
    scenario.act?.(visit);
    const { followUp: route } = visit;
    const followUps = route ? [{ ...visit, route, slowdown: 1, fails: subject.isBroken }] : [];
    return [visit, ...followUps].map((one) => requestOf(one, service.sigma));
  }

  for (let number = 1, seconds = 0; number <= scenario.requests; number++) {
    const gap = -Math.log(1 - random.uniform()) / (service.perSecond * (service.rhythm?.(seconds) ?? 1));
    const ofBot = Array.from({ length: service.bot ?? 0 }, (_, i) =>
      visitOf(subjects.at(-1)!, number, seconds + (gap * i) / service.bot!),
    );
    const subject =
      subjects[random.chance(0.5) ? random.below(heavy) : heavy + random.below(subjects.length - heavy)]!;
    const own = visitOf(subject, number, (seconds += gap));
    yield service.bot ? [...ofBot.flat(), ...own] : own;
  }
}
