// The services and cases that the regression rule is held to. The tests run each a few times, and the benchmark a hundred.
import { Random } from '../random.js';
import { simulate, type Named } from './run.js';
import { trafficOf, type Request, type Route, type Scenario, type Service, type Visit } from './traffic.js';

export const SHOP: Service = {
  routes: [
    { name: 'home', share: 0.5, ms: 12 },
    { name: 'product', share: 0.3, ms: 35 },
    { name: 'search', share: 0.14, ms: 90 },
    { name: 'cart', share: 0.04, ms: 25 },
    { name: 'export', share: 0.015, ms: 900 },
    { name: 'checkout', share: 0.005, ms: 220 },
  ],
  subjects: 5000,
  perSecond: 50,
  failures: 0.005,
  sigma: 0.5,
  slowSubjects: 0.02,
};

const ONE_ROUTE: Service = {
  routes: [{ name: 'job', share: 1, ms: 20 }],
  subjects: 20_000,
  perSecond: 50,
  failures: 0.01,
  sigma: 1,
  slowSubjects: 0.01,
  isUneven: true,
};

/** Further routes, whose shares fall as 1, 1/2, 1/3 and add up to `total`. */
function moreRoutes(count: number, total: number, random: Random): Route[] {
  const weights = Array.from({ length: count }, (_, i) => 1 / (i + 1));
  const sum = weights.reduce((a, b) => a + b, 0);
  return weights.map((weight, i) => ({
    name: `other-${i}`,
    share: (total * weight) / sum,
    ms: 40 * random.logNormal(1.3),
  }));
}

/** Another service for each seed: the shop's routes with other shares and durations, among up to 60 more, at other traffic. */
export function variedService(seed: number): Service {
  const random = new Random(~seed);
  const between = (low: number, high: number): number => low * (high / low) ** random.uniform();
  const own = SHOP.routes.map(({ name, share, ms }) => ({
    name,
    share: share * between(0.7, 2),
    ms: ms * between(0.5, 3),
  }));
  const routes = [...own, ...moreRoutes(Math.round(between(1, 60)), between(0.05, 0.4), random)];
  const total = routes.reduce((sum, { share }) => sum + share, 0);
  return {
    routes: routes.map((route) => ({ ...route, share: route.share / total })),
    subjects: Math.round(between(2000, 50_000)),
    perSecond: between(10, 1000),
    failures: between(0.001, 0.02),
    sigma: between(0.3, 1),
    slowSubjects: between(0.005, 0.03),
  };
}

/** What must be named. With `route`, on that route. */
type Due = Pick<Named, 'signal'> &
  Partial<Pick<Named, 'flag' | 'variant' | 'route' | 'comparison' | 'call' | 'statistic'>>;

export interface Case {
  readonly title: string;
  readonly scenario: (service: Service) => Scenario;
  /** Anything else that is named is innocent. */
  readonly due: readonly Due[];
  /** Unset for the cases that any service can play. */
  readonly service?: Service;
  /** The request at which the harm begins. */
  readonly from?: number;
  /** What is named before this request is not counted. */
  readonly countsFrom?: number;
  readonly lookEvery?: number;
}

export type Rule = (visit: Visit) => string;
export type Act = (visit: Visit) => void;

export const split =
  (share: number, salt = 'k'): Rule =>
  ({ subject }) =>
    subject.bucket(salt) < share ? 'on' : 'off';
export const from =
  (number: number, later: Rule, earlier = split(0)): Rule =>
  (visit) =>
    (visit.number < number ? earlier : later)(visit);
export const forBigPlans: Rule = ({ subject }) => (subject.isBig ? 'on' : 'off');
const besideControl =
  (share: number, salt = 'k'): Rule =>
  ({ subject }) =>
    subject.bucket(salt) < share ? 'off' : subject.bucket(`${salt}'`) < 0.5 ? 'b' : 'c';

export const fail =
  (chance: number): Act =>
  (visit) =>
    void (visit.fails ||= visit.random.chance(chance));
export const slow =
  (times: number, chance = 1): Act =>
  (visit) =>
    void (visit.random.chance(chance) && (visit.slowdown *= times));
export const when =
  (test: (visit: Visit) => boolean, act: Act): Act =>
  (visit) =>
    void (test(visit) && act(visit));
export const ifOn = (act: Act, route?: string): Act =>
  when((visit) => visit.variants.k !== 'off' && (!route || visit.route.name === route), act);
/** Two in five fail, and the rest take four times as long. */
export const outage: Act = (visit) => void [fail(0.4)(visit), slow(4)(visit)];
export const outageFrom = (number: number): Act => when((visit) => visit.number >= number, outage);
const POLL: Route = { name: 'poll', share: 0, ms: 2 };

export const of = (requests: number, k: Rule, act?: Act) => (): Scenario => ({ requests, flags: { k }, act });
export const errors = (route?: string): Due[] => [{ signal: 'errors', route }];
const latency = (route?: string): Due[] => [{ signal: 'latency', route }];

export const HARMFUL: Case[] = [
  {
    title: 'At 10%, always fails checkout',
    scenario: of(40_000, split(0.1), ifOn(fail(1), 'checkout')),
    due: errors('checkout'),
  },
  {
    title: 'At 50%, always fails checkout',
    scenario: of(20_000, split(0.5), ifOn(fail(1), 'checkout')),
    due: errors('checkout'),
  },
  {
    title: 'At 25%, fails a fifth of cart',
    scenario: of(30_000, split(0.25), ifOn(fail(0.2), 'cart')),
    due: errors('cart'),
  },
  {
    title: 'At 50%, makes search 5 times slower',
    scenario: of(5000, split(0.5), ifOn(slow(5), 'search')),
    due: latency('search'),
  },
  {
    title: 'At 50%, makes 5% of requests 100 times slower',
    scenario: of(10_000, split(0.5), ifOn(slow(100, 0.05))),
    due: latency(),
  },
  {
    title: 'At 20%, never answers one busy route',
    scenario: of(6000, split(0.2), ifOn(slow(Infinity), 'product')),
    due: latency('product'),
  },
  { title: 'At 50%, fails 5%', scenario: of(10_000, split(0.5), ifOn(fail(0.05))), due: errors() },
  { title: 'At 10%, fails 10%', scenario: of(10_000, split(0.1), ifOn(fail(0.1))), due: errors() },
  {
    title: 'Is switched on for everyone, and fails 20%',
    scenario: of(7000, from(5000, split(1)), ifOn(fail(0.2))),
    due: [{ signal: 'errors', comparison: 'before-after' }],
    from: 5000,
  },
  {
    title: 'Is switched on for `plan: big`, and makes those 3 times slower than they were',
    scenario: of(15_000, from(5000, forBigPlans), ifOn(slow(3))),
    due: latency(),
    from: 5000,
  },
  {
    title: 'At 10%, fails 30%, and shares buckets with a good flag at 25%',
    scenario: () => ({ requests: 10_000, flags: { k: split(0.1), good: split(0.25) }, act: ifOn(fail(0.3)) }),
    due: errors(),
  },
  {
    title: 'Fails 30%, and goes to a beta group that has two good flags',
    scenario: () => ({
      requests: 25_000,
      flags: { good: split(0.1), fine: split(0.1), k: from(5000, split(0.1)) },
      act: ifOn(fail(0.3)),
    }),
    due: errors(),
    from: 5000,
  },
];

export const bigPlansAreSlow = when(({ subject }) => subject.isBig, slow(3));
/** The request that comes so many seconds after another, at the service's usual rate. */
const later = (number: number, seconds: number, { perSecond }: Service): number =>
  number + Math.round(seconds * perSecond);

export const HARMLESS: Case[] = (
  [
    [
      '`on` adds a 2 ms poll, as frequent as all else',
      of(
        15_000,
        split(0.5),
        ifOn((visit) => void (visit.followUp = POLL)),
      ),
    ],
    [
      '`on` removes such a poll',
      of(
        15_000,
        split(0.5),
        when(
          ({ variants }) => variants.k === 'off',
          (visit) => void (visit.followUp = POLL),
        ),
      ),
    ],
    ['`on` is for `plan: big`, which was always 3 times slower', of(15_000, forBigPlans, bigPlansAreSlow)],
    ['The same, switched on later', of(15_000, from(5000, forBigPlans), bigPlansAreSlow)],
    [
      '`on` users visit export and search more',
      ({ routes }) =>
        of(
          15_000,
          split(0.5),
          ifOn(
            (visit) =>
              void (visit.random.chance(0.4) && (visit.route = routes[visit.random.chance(0.5) ? 2 : 4]!)),
          ),
        )(),
    ],
    ['`on` is 2.5 times faster', of(15_000, split(0.5), ifOn(slow(0.4)))],
    [
      'A switch for everyone, then an outage three minutes later',
      (service) => {
        // At high traffic the time is cut short, which only makes it harder.
        const begins = Math.min(later(5000, 180, service), 20_000);
        return of(begins + 4000, from(5000, split(1)), outageFrom(begins))();
      },
    ],
    [
      'A rollback, then an outage 30 seconds later',
      (service) => {
        const begins = Math.min(later(6000, 30, service), 15_000);
        return of(begins + 4000, from(6000, split(0), from(3000, split(1))), outageFrom(begins))();
      },
    ],
    ['A rollout begins as an outage does', of(10_000, from(5000, split(0.5)), outageFrom(5000))],
    [
      'A rollout ramps from 5 to 50% as an outage begins',
      of(10_000, from(5000, split(0.5), split(0.05)), outageFrom(5000)),
    ],
    [
      'A kill switch is flipped during an outage, and halves the failures',
      of(
        10_000,
        from(6000, split(1)),
        (visit) => visit.number >= 5000 && fail(visit.variants.k === 'on' ? 0.2 : 0.4)(visit),
      ),
    ],
    [
      "A third of `on`'s clients cancel early",
      of(
        15_000,
        split(0.5),
        ifOn(
          when(
            ({ random }) => random.chance(1 / 3),
            (visit) => void Object.assign(visit, { clientLeaves: true, slowdown: visit.slowdown / 3 }),
          ),
        ),
      ),
    ],
  ] satisfies [string, Case['scenario']][]
).map(([title, scenario]) => ({ title, scenario, due: [] }));

HARMLESS.push({
  title: '20 harmless flags on 30 routes',
  service: { ...SHOP, routes: moreRoutes(30, 1, new Random(1)) },
  scenario: () => ({
    requests: 40_000,
    flags: Object.fromEntries(
      Array.from({ length: 20 }, (_, i) => [`k${i}`, split([0.5, 0.25, 0.1, 0.02][i % 4]!, `k${i}`)]),
    ),
  }),
  due: [],
});

/** A service of one route, whose durations have a long tail. */
export const ON_ONE_ROUTE: Case[] = (
  [
    {
      title: 'Harmless, at splits of 50%, 10% and 2%',
      scenario: () => ({
        requests: 50_000,
        flags: { a: split(0.5, 'a'), b: split(0.1, 'b'), c: split(0.02, 'c') },
      }),
      due: [],
    },
    {
      title: 'Two harmless variants, beside controls of 33%, 10% and 2%',
      scenario: () => ({
        requests: 50_000,
        flags: { a: besideControl(0.33, 'a'), b: besideControl(0.1, 'b'), c: besideControl(0.02, 'c') },
      }),
      due: [],
    },
    { title: 'At 50%, fails 5%', scenario: of(10_000, split(0.5), ifOn(fail(0.04))), due: errors() },
    { title: 'At 10%, fails 10%', scenario: of(10_000, split(0.1), ifOn(fail(0.09))), due: errors() },
    { title: 'At 50%, twice as slow', scenario: of(10_000, split(0.5), ifOn(slow(2))), due: latency() },
    { title: 'At 10%, twice as slow', scenario: of(10_000, split(0.1), ifOn(slow(2))), due: latency() },
    {
      title: 'Two fail 20%, beside a control of 20%',
      scenario: of(10_000, besideControl(0.2), ifOn(fail(0.2))),
      due: ['b', 'c'].map((variant) => ({ signal: 'errors', variant })),
    },
  ] satisfies Case[]
).map((one) => ({ ...one, service: ONE_ROUTE }));

export interface Outcome {
  /** The requests from the start of the harm until all that is due was named. Unset if it was not. */
  readonly namedAfter: number | undefined;
  readonly innocent: readonly Named[];
}

/** Tells what a case's findings come to. */
export function scorer(
  { due, from = 0 }: Case,
  scenario: Scenario,
): { isDone: (found: readonly Named[]) => boolean; outcomeOf: (found: readonly Named[]) => Outcome } {
  const isGuilty = ({ flag, variant, signal }: Named): boolean =>
    due.some((wanted) => flag === 'k' && variant === (wanted.variant ?? 'on') && signal === wanted.signal);
  const namedAt = (found: readonly Named[], wanted: Due): number =>
    found.find(
      (named) =>
        isGuilty(named) &&
        Object.entries(wanted).every(([field, value]) => !value || named[field as keyof Due] === value),
    )?.after ?? Infinity;
  const allNamedAt = (found: readonly Named[]): number =>
    Math.max(...due.map((wanted) => namedAt(found, wanted)));
  return {
    // Where other flags could be blamed, it goes on to the end.
    isDone: (found) =>
      found.length > 0 && Object.keys(scenario.flags).length === 1 && Number.isFinite(allNamedAt(found)),
    outcomeOf: (found) => ({
      namedAfter: Number.isFinite(allNamedAt(found)) ? allNamedAt(found) - from : undefined,
      innocent: found.filter((named) => !isGuilty(named)),
    }),
  };
}

export function play(seed: number, one: Case, service = one.service ?? SHOP): Outcome {
  const scenario = one.scenario(service);
  const { isDone, outcomeOf } = scorer(one, scenario);
  const late: Named[] = [];
  let made = 0;
  function* counted(): Generator<Request[]> {
    for (const visit of trafficOf(seed, service, scenario)) yield (made++, visit);
  }
  const found = simulate(
    counted(),
    (soFar, judge) => {
      if (made >= one.countsFrom!)
        late.push(...judge.regressions().map((named) => ({ ...named, after: made, seconds: 0 })));
      return isDone(soFar);
    },
    one.lookEvery,
  );
  return outcomeOf(one.countsFrom ? late : found);
}
