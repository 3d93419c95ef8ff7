import { describe, expect, test } from 'vitest';
import {
  HARMFUL,
  HARMLESS,
  ON_ONE_ROUTE,
  play,
  SHOP,
  variedService,
} from '../../bench/simulation/regression-cases.js';
import { HARMFUL_IN_THE_FIELD, HARMLESS_IN_THE_FIELD } from '../../bench/simulation/field-cases.js';
import { simulate } from '../../bench/simulation/run.js';
import { trafficOf } from '../../bench/simulation/traffic.js';

const titled = (cases) => cases.map((one) => [one.title, one]);
const seeds = (from, length) => Array.from({ length }, (_, i) => from + i);

function expectRight(seed, one, service) {
  const { namedAfter, innocent } = play(seed, one, service);
  expect([namedAfter !== undefined, innocent]).toEqual([one.due.length > 0, []]);
}

// The benchmark has other seeds, and so had the tuning.
describe.each([20_000, 20_001])('with seed %i', (seed) => {
  test.each(titled([...HARMFUL, ...HARMLESS, ...HARMFUL_IN_THE_FIELD, ...HARMLESS_IN_THE_FIELD]))(
    'in the shop: %s',
    (_, one) => expectRight(seed, one),
  );
});

test.each(titled(HARMFUL.filter(({ title }) => title.includes('good flag'))))(
  'no innocent is named: %s',
  (_, one) => {
    for (const seed of seeds(20_003, 5)) expectRight(seed, one);
  },
);

test.each(titled(ON_ONE_ROUTE))('on one route: %s', (_, one) => {
  const outcomes = seeds(20_000, one.due.length ? 40 : 1).map((seed) => play(seed, one));
  expect(outcomes.flatMap(({ innocent }) => innocent)).toEqual([]);
  // Nine runs of ten must name it.
  expect(outcomes.filter(({ namedAfter }) => !namedAfter).length).toBeLessThanOrEqual(4);
});

test.each(
  titled([...HARMFUL, ...HARMLESS].filter(({ service }) => !service)).map((row, i) => [...row, 20_000 + i]),
)('on another service: %s', (_, one, seed) => expectRight(seed, one, variedService(seed)));

test('the verdict on a variant that keeps failing one route stands', () => {
  const { scenario } = HARMFUL.find(({ title }) => title.includes('a fifth of cart'));
  const looks = [];
  simulate(trafficOf(20_000, SHOP, { ...scenario(SHOP), requests: 120_000 }), (_, judge) => {
    looks.push(
      judge
        .regressions()
        .map(({ variant, route }) => `${variant} ${route}`)
        .join(),
    );
  });
  expect(new Set(looks.slice(looks.indexOf('on cart')))).toEqual(new Set(['on cart']));
  expect(looks.indexOf('on cart')).toBeLessThan(looks.length / 4);
});

test('harm on one route has that route from its first announcement on', () => {
  const { scenario } = HARMFUL.find(({ title }) => title.includes('a fifth of cart'));
  for (let seed = 20_000; seed < 20_010; seed++) {
    const found = simulate(trafficOf(seed, SHOP, scenario(SHOP)), (soFar) => soFar.length > 0);
    expect(found).toMatchObject([{ route: 'cart' }]);
  }
});
