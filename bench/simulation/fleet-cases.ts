// The shop at 200 requests a second, dealt to 40 instances.
import type { Regression } from 'flagscope/requests';
import { simulateFleet, type FleetShape } from './fleet.js';
import { of, scorer, SHOP, split, type Case, type Outcome } from './regression-cases.js';
import { trafficOf, type Service } from './traffic.js';

export const BUSY_SHOP: Service = { ...SHOP, perSecond: 200 };

export const SHAPES = {
  'instances that live ten minutes': { instances: 40, lifeMs: 600_000 },
  'functions that flush after every request': { instances: 40, areFunctions: true },
  'clocks that differ by a minute, and batches that come late or twice': {
    instances: 40,
    lifeMs: 600_000,
    skewMs: 30_000,
    connect: (log, random) => ({
      ...log,
      async append(service, batch) {
        const fate = random.uniform();
        if (fate > 0.1) await log.append(service, batch);
        if (fate < 0.2) throw new Error('the batch or its answer was lost');
      },
    }),
  },
} satisfies Record<string, FleetShape>;

export interface FleetCase extends Case, Pick<FleetShape, 'serve' | 'deployedAt'> {}

/** Only the new build serves the variant, and it is 3 times slower for everyone. */
const coldNewBuild: FleetShape['serve'] = (request, { isNewBuild }) =>
  isNewBuild ? { ...request, durationMs: 3 * request.durationMs } : { ...request, variants: { k: 'off' } };
const fourPods = (place: number): number => (place < 4 ? 20_000 : Infinity);

export const HARMLESS_IN_A_FLEET: FleetCase[] = (
  [
    {
      title: 'One instance fails 80% of all its requests',
      scenario: of(12_000, split(0.5)),
      serve: (request, { place }, random) =>
        !place && random.chance(0.8) ? { ...request, outcome: 'failed' } : request,
    },
    {
      title: 'One account always fails, on all instances',
      scenario: of(12_000, split(0.5)),
      serve: (request, _, random) =>
        random.chance(0.1)
          ? { ...request, context: { targetingKey: 'broken' }, variants: { k: 'on' }, outcome: 'failed' }
          : request,
    },
    {
      title: 'Four new, slow instances alone serve the variant, to half',
      scenario: of(12_000, split(0.5)),
      serve: coldNewBuild,
      deployedAt: fourPods,
    },
    {
      title: 'Four new, slow instances alone serve the variant, to all',
      scenario: of(12_000, split(1)),
      serve: coldNewBuild,
      deployedAt: fourPods,
    },
    {
      title: 'A deploy brings one such instance a second, until all are',
      scenario: of(15_000, split(0.5)),
      serve: coldNewBuild,
      deployedAt: (place) => 1000 * (20 + place),
    },
  ] satisfies Omit<FleetCase, 'due'>[]
).map((one) => ({ ...one, due: [] }));

export async function playInFleet(
  seed: number,
  one: FleetCase,
  shape: FleetShape,
): Promise<Outcome & { announced: Regression[] }> {
  const service = { ...(one.service ?? SHOP), perSecond: BUSY_SHOP.perSecond };
  const scenario = one.scenario(service);
  const { isDone, outcomeOf } = scorer(one, scenario);
  const { found, announced } = await simulateFleet(
    seed,
    trafficOf(seed, service, scenario),
    { ...shape, serve: one.serve, deployedAt: one.deployedAt },
    isDone,
  );
  return { ...outcomeOf(found), announced };
}
