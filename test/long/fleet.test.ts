import { expect, test } from 'vitest';
import { BUSY_SHOP, HARMLESS_IN_A_FLEET, playInFleet, SHAPES } from '../../bench/simulation/fleet-cases.js';
import { HARMFUL, play } from '../../bench/simulation/regression-cases.js';

const SEED = 20_000;
const [pods] = Object.values(SHAPES);

test.each(Object.entries(SHAPES))(
  '40 %s name a broken checkout once, about as soon as one process',
  async (_, shape) => {
    const one = HARMFUL.find(({ title }) => title === 'At 50%, always fails checkout');
    const { namedAfter, innocent, announced } = await playInFleet(SEED, one, shape);
    const alone = play(SEED, one, BUSY_SHOP).namedAfter;
    expect(namedAfter).toBeLessThanOrEqual(1.5 * alone + 5 * BUSY_SHOP.perSecond);
    expect([innocent, announced]).toMatchObject([[], [{ service: 'shop', route: 'checkout' }]]);
  },
);

test.each(HARMLESS_IN_A_FLEET.map((one) => [one.title, one]))('no flag is named: %s', async (_, one) => {
  expect(await playInFleet(SEED, one, pods)).toMatchObject({ innocent: [], announced: [] });
});
