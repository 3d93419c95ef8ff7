import fc from 'fast-check';
import { expect, test } from 'vitest';
import { judge } from '../../bench/experiment-simulation.js';
import { propertyRuns } from '../support/hostile.js';

const resultOf = (arms, weights = arms.map(() => 1)) =>
  judge(
    weights,
    arms.map(([converted, subjects, sum, sumOfSquares]) => ({ converted, subjects, sum, sumOfSquares })),
  )();
const near = (figures) =>
  Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, expect.closeTo(value, 6)]));

// Seven-day retention in Tactile Entertainment's public Cookie Cats test. The expected figures are gbstats 0.8's.
test('the Cookie Cats test gives the figures of gbstats, to six places', async () => {
  const { sampleRatioP, rows } = await resultOf([
    [8502, 44_700],
    [8279, 45_489],
  ]);
  expect(rows[1]).toMatchObject({
    lift: near({ estimate: -0.043119, low: -0.087406, high: 0.001168 }),
    verdict: 'undecided',
  });
  expect(sampleRatioP).toBeCloseTo(0.008608, 6);
});

test('a value of 1 for each conversion gives the lift of the rate', async () => {
  const { lift, valueLift } = (
    await resultOf([
      [8502, 44_700, 8502, 8502],
      [8279, 45_489, 8279, 8279],
    ])
  ).rows[1];
  expect(valueLift).toEqual({
    estimate: lift.estimate,
    low: expect.closeTo(lift.low, 5),
    high: expect.closeTo(lift.high, 5),
  });
});

test('each further variant widens the intervals, and the split has a degree of freedom more', async () => {
  const [two, three] = [
    await resultOf([
      [100, 1000],
      [150, 1000],
    ]),
    await resultOf([
      [100, 1000],
      [150, 1000],
      [90, 900],
    ]),
  ];
  expect(three.rows[1].lift.low).toBeLessThan(two.rows[1].lift.low);
  // With two degrees of freedom, p is e to the minus half of the statistic.
  expect(three.sampleRatioP).toBeCloseTo(Math.exp(-200 / 29 / 2), 7);
});

test.each([
  [[0, 1000], [500, 1000], 'better', false],
  [[1, 1000], [500, 1000], 'better', false],
  [[7, 2038], [374, 1962], 'better', false],
  [[500, 1000], [0, 1000], 'worse', true],
  [[1000, 10_000], [1300, 10_000], 'better', true],
  [[100, 100], [100, 100], 'undecided', true],
  [[0, 1000], [0, 1000], 'undecided', false],
  [[3, 3], [0, 3], 'undecided', true],
  [[5, 1000], [0, 1000], 'undecided', false],
  [[5, 1000], [4, 1000], 'undecided', true],
  [[10, 200], [0, 200], 'undecided', false],
  [[0, 0], [0, 0], 'undecided', false],
  [[1, 1], [0, 0], 'undecided', false],
])('%j against %j is %s', async (control, variant, verdict, hasLift) => {
  const { rows } = await resultOf([control, variant]);
  expect(rows.map((row) => [row.verdict, 'lift' in row])).toEqual([
    ['control', false],
    [verdict, hasLift],
  ]);
});

test('none of three is not shown as a certain loss, and one subject in the small arm is no wrong split', async () => {
  expect(
    (
      await resultOf([
        [3, 3],
        [0, 3],
      ])
    ).rows[1].lift.high,
  ).toBeGreaterThan(0);
  expect(
    await resultOf(
      [
        [0, 0],
        [0, 1],
      ],
      [95, 5],
    ),
  ).toMatchObject({ sampleRatioP: 1, rows: [{}, { verdict: 'undecided' }] });
});

test('a rate never falls by more than 100%, and no value lift is sure of itself on few conversions', async () => {
  const [, row] = (
    await resultOf([
      [403, 2038, 403, 403],
      [0, 1962, 0, 0],
    ])
  ).rows;
  expect(row).toMatchObject({
    verdict: 'worse',
    lift: { estimate: -1, low: -1, high: expect.closeTo(-0.99, 2) },
  });
  expect(row).not.toHaveProperty('valueLift');
});

test('a winner or loser is never shown with an interval that holds zero', async () => {
  const arm = fc.oneof(fc.nat(30), fc.nat(2000)).map((converted) => [converted, 2000]);
  await fc.assert(
    fc.asyncProperty(arm, arm, async (...arms) => {
      const [, { verdict, lift }] = (await resultOf(arms)).rows;
      const side = { better: lift?.low > 0, worse: lift?.high < 0, undecided: true }[verdict];
      expect(!lift || (side && lift.low >= -1)).toBe(true);
    }),
    propertyRuns(500),
  );
});

test('no figure is ever NaN or infinite', async () => {
  const count = fc.oneof(fc.nat(3), fc.nat(1e9));
  const value = fc.constantFrom(0, 1e-300, -5, 0.1, 1e12);
  const arm = fc
    .tuple(count, count, value)
    .map(([yes, no, each]) => [yes, yes + no, yes * each, yes * each * each]);
  const figuresOf = (item) =>
    typeof item === 'object' ? Object.values(item).flatMap(figuresOf) : typeof item === 'number' ? item : [];
  await fc.assert(
    fc.asyncProperty(fc.array(arm, { minLength: 2, maxLength: 3 }), async (arms) => {
      expect(figuresOf(await resultOf(arms)).filter((figure) => !Number.isFinite(figure))).toEqual([]);
    }),
    propertyRuns(2000),
  );
});

test("a value's interval reaches to zero until the pooled difference passes too", async () => {
  // The small side has had none of the rare large values.
  const [, row] = (
    await resultOf(
      [
        [950, 19_000, 3000, 400_000],
        [50, 1000, 50, 60],
      ],
      [95, 5],
    )
  ).rows;
  expect(row).toMatchObject({
    valueVerdict: 'undecided',
    valueLift: { estimate: expect.closeTo(-0.68), high: 0 },
  });
});

test('a variant in which no one buys is worse in value, and equal values that round apart are not', async () => {
  const verdictOf = async (...arms) => (await resultOf(arms)).rows[1].valueVerdict;
  expect([
    await verdictOf([400, 2000, 4000, 50_000], [0, 2000, 0, 0]),
    await verdictOf([0, 2000, 0, 0], [400, 2000, 4000, 50_000]),
    await verdictOf([3000, 3000, 300.0000000000001, 30], [3000, 3000, 300, 30]),
  ]).toEqual(['worse', 'better', 'undecided']);
});
