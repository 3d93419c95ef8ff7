import { expect, test } from 'vitest';
import { scrapeOf } from '../support/exposition.js';
import { startDemo } from '../support/processes.js';

test("the shop's conversion table finds the seeded rates again, and its provider goes down and recovers", async () => {
  const demo = startDemo(['--visits', '4000']);
  await demo.printed(/traffic has ended/);
  const { stdout } = demo.output;
  for (const [variant, seeded] of [
    ['classic', 0.1],
    ['one-page', 0.2],
  ]) {
    const [, exposed, bought] = new RegExp(`new-checkout +${variant} +(\\d+) +(\\d+) `)
      .exec(stdout)
      .map(Number);
    expect(Math.abs(bought / exposed - seeded)).toBeLessThan(
      3 * Math.sqrt((seeded * (1 - seeded)) / exposed),
    );
  }
  const [, low, high] = /one-page .*\(([\d.]+)% to ([\d.]+)%\) +100.0% +better\n/.exec(stdout).map(Number);
  expect([low > 0, low < 100, high > 100]).toEqual([true, true, true]);
  expect(stdout).toMatch(/flagd +error +ready +1\n[^]*flagd +ready +error +1\n/);
  expect(stdout).toMatch(/new-checkout +general +80\n/);
});

test('among harmless flags, a sound rollout climbs to complete and a bad one is rolled back', async () => {
  const demo = startDemo([]);
  await Promise.all([demo.printed(/is complete/), demo.printed(/is rolled-back.*\n/)]);
  const { stdout, stderr } = demo.output;
  const storyOf = (name) => [...stdout.matchAll(new RegExp(`${name} is (.*)`, 'g'))].map(([, step]) => step);
  expect([storyOf('large-pages-1'), storyOf('ranker-1'), stderr]).toEqual([
    ['at 10%.', 'at 25%.', 'at 50%.', 'complete. No harm showed at 50%.'],
    [
      'at 30%.',
      expect.stringMatching(
        /rolled-back.* at 30%. It fails 100% of its requests on \/search, against 0% for "stable"/,
      ),
    ],
    '',
  ]);
  expect(stdout).toMatch(/free-shipping is not-comparable. It is targeted on "plan"/);
  const metrics = scrapeOf(await (await fetch(`${await demo.url()}/metrics`)).text());
  expect(metrics.series('rollout_share').map(({ value }) => value)).toEqual([1, 0]);
  expect(
    metrics.series('regression_value').filter(({ labels }) => labels.feature_flag_key !== 'search-ranker'),
  ).toEqual([]);
});
