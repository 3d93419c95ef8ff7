// Cases of quiet services, bots, streams, calls to other services and crashes, on the shop.
import {
  errors,
  fail,
  from,
  ifOn,
  of,
  SHOP,
  slow,
  split,
  when,
  type Act,
  type Case,
} from './regression-cases.js';
import type { Service, Visit } from './traffic.js';

const DAY = 86_400;
export const QUIET_SHOP: Service = { ...SHOP, perSecond: 1 / 60 };
/** About 20,000 requests a week, and ten times as many by day as by night. */
const RHYTHMIC_SHOP: Service = {
  ...SHOP,
  perSecond: 0.033,
  rhythm: (seconds) => 1 - 0.82 * Math.cos((2 * Math.PI * seconds) / DAY),
};

const all =
  (...acts: Act[]): Act =>
  (visit) =>
    acts.forEach((act) => act(visit));
const isOn = ({ variants }: Visit): boolean => variants.k === 'on';
const onRoute = (name: string, act: Act): Act => when(({ route }) => route.name === name, act);
const calls =
  (host: string, chanceOf: (visit: Visit) => number): Act =>
  (visit) =>
    void (visit.calls = [...(visit.calls ?? []), { host, failed: visit.random.chance(chanceOf(visit)) }]);
const streams =
  (kind: 'page' | 'events', firstByte: (visit: Visit) => number): Act =>
  (visit) => {
    visit.stream = { kind, firstByte: firstByte(visit) };
    if (kind === 'events') visit.slowdown *= 100;
  };

export const HARMFUL_IN_THE_FIELD: Case[] = [
  {
    title: 'At one request a minute and 25%, fails 30%',
    service: QUIET_SHOP,
    scenario: of(3000, split(0.25), ifOn(fail(0.3))),
    due: errors(),
    lookEvery: 10,
  },
  {
    title: 'At 10%, fails 10%, while a bot sends 50 times the traffic',
    service: { ...SHOP, perSecond: 5, bot: 50 },
    scenario: of(10_000, split(0.1), ifOn(fail(0.1))),
    due: errors(),
  },
  {
    title: 'At 25%, makes the rest of a streamed page 16 times slower',
    scenario: of(
      5000,
      split(0.25),
      all(
        onRoute(
          'search',
          streams('page', () => 0.1),
        ),
        ifOn(slow(16), 'search'),
      ),
    ),
    due: [{ signal: 'latency', route: 'search', statistic: 'typical' }],
  },
  {
    title: "At 25%, makes an event stream's first byte 16 times later",
    scenario: of(
      5000,
      split(0.25),
      onRoute(
        'search',
        streams('events', (visit) => (isOn(visit) ? 16 : 1)),
      ),
    ),
    due: [{ signal: 'latency', route: 'search', statistic: 'first-byte' }],
  },
  {
    title: "At 25%, fails 60% of cart's calls to another service",
    scenario: of(
      20_000,
      split(0.25),
      onRoute(
        'cart',
        calls('prices', (visit) => (isOn(visit) ? 0.6 : 0.01)),
      ),
    ),
    due: [{ signal: 'errors', route: 'cart', call: 'prices' }],
  },
  {
    title: 'At 25%, calls a new host from cart, which fails 90%',
    scenario: of(
      20_000,
      split(0.25),
      ifOn(
        calls('tax', () => 0.9),
        'cart',
      ),
    ),
    due: [{ signal: 'errors', route: 'cart', call: 'tax' }],
  },
  {
    title: 'At 10%, ends the process in 1 request of 100',
    scenario: of(
      60_000,
      split(0.1),
      ifOn((visit) => void (visit.crashes = visit.random.chance(0.01))),
    ),
    due: errors(),
  },
];

const isDown = ({ number }: Visit): number => (number > 5000 ? 0.9 : 0.01);

export const HARMLESS_IN_THE_FIELD: Case[] = [
  {
    title: 'A dependency goes down as a rollout ramps, and `on` calls it three times as often',
    scenario: of(
      10_000,
      from(5000, split(0.5), split(0.05)),
      when((visit) => visit.random.chance(isOn(visit) ? 0.9 : 0.3), calls('prices', isDown)),
    ),
  },
  {
    title: '`on` calls a new host, which fails 3%',
    scenario: of(15_000, split(0.5), ifOn(calls('tax', () => 0.03))),
  },
  {
    title: '`on` streams events and pages where the control does not',
    scenario: of(
      15_000,
      split(0.5),
      all(
        ifOn(
          streams('events', () => 1),
          'search',
        ),
        ifOn(
          streams('page', () => 0.2),
          'product',
        ),
      ),
    ),
  },
  {
    title: 'A week that is busier, slower and fails more by day, with a ramp in it',
    service: RHYTHMIC_SHOP,
    scenario: of(
      20_000,
      from(13_000, split(0.5), from(7000, split(0.25), split(0.05))),
      when(({ seconds }) => RHYTHMIC_SHOP.rhythm!(seconds) > 1.4, all(slow(2.5), fail(0.04))),
    ),
  },
  {
    title: '`on` failed 30% yesterday, and has been mended since',
    service: RHYTHMIC_SHOP,
    scenario: of(
      9000,
      split(0.5),
      when(({ seconds }) => seconds < DAY, ifOn(fail(0.3))),
    ),
    countsFrom: 5000,
  },
].map((one) => ({ ...one, due: [] }));
