import { describe, expect, test } from 'vitest';
import { HARMFUL, HARMLESS, ON_ONE_ROUTE, play, SHOP, variedService } from '../../bench/regression-cases.js';
import { simulateRequests } from '../../bench/regression-simulation.js';

const titled = (cases) => cases.map((one) => [one.title, one]);

async function expectRight(seed, one, service) {
  const { namedAfter, innocent } = await play(seed, one, service);
  expect(namedAfter !== undefined).toBe(one.due.length > 0);
  if (!one.mayBlame) expect(innocent).toEqual([]);
  return innocent.length > 0;
}

// The benchmark has other seeds, and so had the tuning.
describe.each([20_000, 20_001])('with seed %i', (seed) => {
  test.each(titled([...HARMFUL, ...HARMLESS]))('in the shop: %s', (_, one) => expectRight(seed, one));
});

test.each(titled(HARMFUL.filter(({ mayBlame }) => mayBlame)))(
  'an innocent is seldom named too: %s',
  async (_, one) => {
    let blamed = 0;
    for (let seed = 20_003; seed < 20_008; seed++) blamed += Number(await expectRight(seed, one));
    expect(blamed).toBeLessThanOrEqual(5 * one.mayBlame);
  },
);

test.each(titled(ON_ONE_ROUTE))('on one route: %s', async (_, one) => {
  const seeds = one.due.length ? [20_000, 20_001, 20_002, 20_003, 20_004] : [20_000];
  const outcomes = [];
  for (const seed of seeds) outcomes.push(await play(seed, one));
  expect(outcomes.flatMap(({ innocent }) => innocent)).toEqual([]);
  // Nine runs of ten must name it.
  expect(outcomes.filter(({ namedAfter }) => !namedAfter).length).toBeLessThanOrEqual(1);
});

test.each(
  titled([...HARMFUL, ...HARMLESS].filter(({ service }) => !service)).map((row, i) => [...row, 20_000 + i]),
)('on another service: %s', (_, one, seed) => expectRight(seed, one, variedService(seed)));

test('the verdict on a variant that keeps failing one route stands', async () => {
  const { scenario } = HARMFUL.find(({ title }) => title.includes('a fifth of cart'));
  const looks = [];
  await simulateRequests(20_000, SHOP, { ...scenario(SHOP), requests: 120_000 }, (_, traffic) => {
    looks.push(
      traffic
        .regressions()
        .map(({ variant, route }) => `${variant} ${route}`)
        .join(),
    );
  });
  expect(new Set(looks.slice(looks.indexOf('on cart')))).toEqual(new Set(['on cart']));
  expect(looks.indexOf('on cart')).toBeLessThan(looks.length / 4);
});

test('harm on one route has that route from its first announcement on', async () => {
  const { scenario } = HARMFUL.find(({ title }) => title.includes('a fifth of cart'));
  for (let seed = 20_000; seed < 20_010; seed++) {
    const found = await simulateRequests(seed, SHOP, scenario(SHOP), (soFar) => soFar.length > 0);
    expect(found).toMatchObject([{ route: 'cart' }]);
  }
});
