import { describe, expect, test } from 'vitest';
import { HARMFUL, HARMLESS, ON_ONE_ROUTE, play, SHOP, variedService } from '../../bench/regression-cases.js';
import { simulateRequests } from '../../bench/regression-simulation.js';

const titled = (cases) => cases.map((one) => [one.title, one]);

async function expectRight(seed, one, service) {
  const { namedAfter, innocent } = await play(seed, one, service);
  expect([namedAfter !== undefined, innocent]).toEqual([one.due.length > 0, []]);
}

// The benchmark has other seeds, and so had the tuning.
describe.each([20_000, 20_001, 20_002])('with seed %i', (seed) => {
  test.each(titled([...HARMFUL, ...HARMLESS]))('in the shop: %s', (_, one) => expectRight(seed, one));
});

test.each(titled(ON_ONE_ROUTE))('on one route: %s', (_, one) => expectRight(20_000, one));

test.each(titled([...HARMFUL, ...HARMLESS].filter(({ service }) => !service)).map((row, i) => [...row, 20_000 + i]))(
  'on another service: %s',
  (_, one, seed) => expectRight(seed, one, variedService(seed)),
);

test('the verdict on a variant that keeps failing one route stands', async () => {
  const { scenario } = HARMFUL.find(({ title }) => title.includes('a fifth of cart'));
  const looks = [];
  await simulateRequests(20_000, SHOP, { ...scenario(SHOP), requests: 120_000 }, (_, traffic) => {
    looks.push(traffic.regressions().map(({ variant, route }) => `${variant} ${route}`).join());
  });
  expect(new Set(looks.slice(looks.indexOf('on cart')))).toEqual(new Set(['on cart']));
  expect(looks.indexOf('on cart')).toBeLessThan(looks.length / 4);
});
