import { expect, test } from 'vitest';
import { expectFromRules } from '../support/promtool.js';
import { fleetTraffic } from '../support/request-fleet.js';

const NOW = 'variant:flagscope_regression:now';
const rollout =
  (share, on) =>
  ({ random }) =>
    random.chance(share) ? { variant: 'on', ...on(random) } : { variant: 'off', fails: random.chance(0.01) };
const beside =
  (shared) =>
  ({ random }) =>
    random.chance(0.15)
      ? { variant: 'control', fails: random.chance(0.01) }
      : { variant: random.chance(0.5) ? 'b' : 'c', ...shared(random) };
const SMALL = { instances: 3, minutes: 8, perMinute: 600 };

test.each([
  ['a harmless rollout', SMALL, rollout(0.5, (random) => ({ fails: random.chance(0.01) })), []],
  ['a failing variant', SMALL, rollout(0.2, (random) => ({ fails: random.chance(0.15) })), ['on errors']],
  ['a slow variant', SMALL, rollout(0.2, (random) => ({ ms: 25 * random.logNormal(1) })), ['on latency']],
  [
    'two failing variants beside a small control',
    SMALL,
    beside((random) => ({ fails: random.chance(0.5) })),
    ['b errors', 'c errors'],
  ],
  ['two slow variants beside a small control', SMALL, beside(() => ({ ms: 40 })), ['b latency', 'c latency']],
  [
    'two harmless variants beside a small control',
    SMALL,
    beside((random) => ({ fails: random.chance(0.01) })),
    [],
  ],
  [
    'a variant against results with none',
    SMALL,
    ({ random }) => (random.chance(0.1) ? { variant: 'v2', fails: true } : {}),
    ['v2 errors'],
  ],
  [
    'a switch for everyone',
    SMALL,
    ({ minute, random }) =>
      minute < 6 ? { variant: 'off' } : { variant: 'on', ms: 40, fails: random.chance(0.1) },
    ['on errors', 'on latency'],
  ],
  [
    'a switch for the better',
    SMALL,
    ({ minute, random }) =>
      minute < 6 ? { variant: 'old', ms: 40, fails: random.chance(0.1) } : { variant: 'new' },
    [],
  ],
  [
    'an outage soon after a harmless rollout began',
    SMALL,
    ({ minute, random }) => ({
      variant: minute > 5 && random.chance(0.5) ? 'on' : 'off',
      fails: minute > 6 && random.chance(0.5),
      ms: minute > 6 ? 200 : 10,
    }),
    [],
  ],
  [
    'one heavy subject who always fails on all 20 instances',
    { ...SMALL, instances: 20 },
    rollout(0.5, (random) => (random.chance(0.3) ? { subject: 'bot', fails: true } : {})),
    [],
  ],
  [
    'a variant spread too thinly over 20 instances for any to tell',
    { instances: 20, minutes: 8, perMinute: 200 },
    rollout(0.1, (random) => ({ fails: random.chance(0.4) })),
    ['on errors'],
    [],
  ],
])(
  'for %s, the rules reach the verdict of one process that saw it all',
  async (_, size, make, expected, aloneExpected = undefined) => {
    const { series, whole, alone } = await fleetTraffic(size, make);
    expect(whole.map(({ variant, signal }) => `${variant} ${signal}`).sort()).toEqual(expected);
    if (aloneExpected) expect(alone).toEqual(aloneExpected);

    // The last scrape is in the run after it.
    const time = `${size.minutes + 1}m`;
    const agrees = whole.flatMap(({ variant, signal, value, baseline }) => {
      const labels = `{job="shop", feature_flag_key="k", feature_flag_result_variant="${variant}", signal="${signal}"}`;
      return [
        [
          `count(ALERTS{alertname="FlagVariantRegression", alertstate="firing"} and ignoring (alertname, alertstate, severity, instance) ${NOW}${labels})`,
          1,
          time,
        ],
        [`count(abs(${NOW}${labels} - ${value}) < 1e-9)`, 1, time],
        [`count(abs(variant:flagscope_regression:baseline${labels} - ${baseline}) < 1e-9)`, 1, time],
      ];
    });
    await expectFromRules(series, [
      [`count(${NOW}) or vector(0)`, whole.length, time],
      [
        `count(last_over_time(ALERTS{alertname="FlagVariantRegression", alertstate="firing"}[1h])) or vector(0)`,
        whole.length,
        time,
      ],
      ...agrees,
    ]);
  },
);

test('a variant that was rolled back is not named again when all traffic stops', async () => {
  const { series } = await fleetTraffic({ ...SMALL, minutes: 9 }, ({ minute, random }) =>
    minute < 6 && random.chance(0.2) ? { variant: 'on', fails: true } : { variant: 'off' },
  );
  await expectFromRules(series, [
    [`count(${NOW})`, 1, '6m'],
    [`count(last_over_time(${NOW}[32m])) or vector(0)`, 0, '40m'],
  ]);
});
