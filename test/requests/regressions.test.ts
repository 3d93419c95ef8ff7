import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, test, vi } from 'vitest';
import { watched } from '../support/requests.js';

/** Requests on a clock of the test's own. `make(i)` says what the i-th is served and how it goes. */
async function service(options) {
  const clock = { now: 0 };
  vi.spyOn(performance, 'now').mockImplementation(() => clock.now);
  const onRegression = vi.fn();
  const seen = await watched(createIsolatedOpenFeatureAPI(), { http: false, onRegression, ...options });
  let subjects = 0;
  async function send(count, make) {
    for (let i = 0; i < count; i++) {
      const { variant, fails, ms = 10, subject = `u${subjects++}`, key, route, fields, twin } = make(i);
      await seen.traffic.run(
        async () => {
          await seen.ask(variant, key, subject, undefined, fields);
          if (twin) await seen.ask(variant, twin, subject);
          clock.now += ms;
          if (fails) seen.traffic.fail();
        },
        { route },
      );
    }
  }
  const named = () => seen.traffic.regressions().map(({ variant, signal }) => `${variant} ${signal}`);
  const announced = () =>
    seen.telemetry.flush().then(() => onRegression.mock.calls.map(([{ variant }]) => variant));
  const statuses = () =>
    Object.fromEntries(
      seen.traffic.comparisons().map(({ variant, status, reason }) => [variant, `${status}: ${reason}`]),
    );
  return { ...seen, clock, send, named, statuses, announced, onRegression };
}

const split = (on) => (i) => (i % 2 ? { variant: 'on', ...on } : { variant: 'off' });
/** A fifth get the control, and the rest one of two variants that share `both`. */
const threeWays = (both) => (i) => (i % 5 ? { variant: i % 2 ? 'b' : 'c', ...both } : { variant: 'control' });

test('a variant that fails is named once, by itself: to the callback, in a log and in gauges', async () => {
  const app = await service();
  await app.send(200, split({ fails: true }));
  expect(app.onRegression).not.toHaveBeenCalled();
  await expect.poll(() => app.onRegression.mock.calls.length).toBe(1);
  await app.send(200, split({ fails: true }));

  const regression = {
    service: 'flagscope',
    flag: 'k',
    variant: 'on',
    signal: 'errors',
    value: 1,
    baseline: 0,
    control: 'off',
    comparison: 'side-by-side',
    alongside: [],
  };
  expect([app.traffic.regressions(), await app.announced()]).toEqual([
    [{ ...regression, requests: 200, since: expect.any(Number) }],
    ['on'],
  ]);
  expect(app.logs('feature_flag.regression')).toMatchObject([
    {
      severityText: 'WARN',
      attributes: {
        'feature_flag.key': 'k',
        'feature_flag.result.variant': 'on',
        'feature_flag.regression.signal': 'errors',
        'feature_flag.regression.value': 1,
      },
    },
  ]);
  const gauge = async () => (await app.scrape()).by('regression_value', 'variant', 'signal');
  expect(await gauge()).toEqual({ 'on errors': 1 });
  app.clock.now += 30 * 60_000;
  expect([app.named(), await gauge()]).toEqual([[], {}]);
});

test('latency is named with typical seconds, after errors, and the worst comes first', async () => {
  const app = await service();
  await app.send(600, (i) => ({ key: 'slow', ...split({ ms: 40 })(i) }));
  await app.send(1200, (i) => ({ key: 'bad', ...split({ fails: i % 4 === 1 })(i) }));
  await app.send(600, (i) => ({ key: 'worse', ...split({ fails: true })(i) }));
  expect(app.traffic.regressions()).toMatchObject([
    { flag: 'worse' },
    { flag: 'bad', value: 0.5 },
    { flag: 'slow', signal: 'latency', value: expect.closeTo(0.04, 9), baseline: expect.closeTo(0.01, 9) },
  ]);
});

test.each([
  ['a few milliseconds', (i) => ({ ...split()(i), ms: i % 2 ? 4 : 0.5 }), []],
  [
    'one heavy subject who always fails',
    (i) => (i % 4 === 1 ? { variant: 'on', subject: 'bot', fails: true } : split()(i)),
    [],
  ],
  ['a variant that only that subject gets', split({ subject: 'bot', fails: true, ms: 500 }), []],
  ['an outage that hits both variants', (i) => ({ ...split()(i), fails: i > 1000 }), []],
  [
    'a variant that fails fast',
    (i) => ({ ...split({ fails: true })(i), ms: i % 2 ? 1 : 100 }),
    ['on errors'],
  ],
  ['two variants that fail alike', threeWays({ fails: true }), ['b errors', 'c errors']],
  ['two variants that are slow alike', threeWays({ ms: 25 }), ['b latency', 'c latency']],
  ['an outage that hits three variants', (i) => ({ ...threeWays()(i), fails: i > 1000 }), []],
  [
    'an outage after the control was withdrawn from two harmless variants',
    (i) => (i < 500 ? { variant: 'control' } : { variant: i % 2 ? 'b' : 'c', fails: i > 1000 }),
    [],
  ],
  [
    'a variant against results with none',
    (i) => (i % 10 ? {} : { variant: 'v2', fails: true }),
    ['v2 errors'],
  ],
  [
    'a switch for everyone to a failing variant',
    (i) => (i < 1500 ? { variant: 'off' } : { variant: 'on', fails: i % 3 === 0 }),
    ['on errors'],
  ],
  [
    'a switch for everyone to a slow variant',
    (i) => (i < 1500 ? { variant: 'off' } : { variant: 'on', ms: 30 }),
    ['on latency'],
  ],
  [
    'an outage soon after a harmless rollout began',
    (i) => (i < 1500 ? { variant: 'off' } : { ...split()(i), fails: i > 1700, ms: i > 1600 ? 500 : 10 }),
    [],
  ],
  [
    'a brief outage just after a harmless variant went to 90%',
    (i) => ({ variant: i >= 1800 && i % 10 ? 'on' : 'off', fails: (i > 1800 && i % 5 === 1) || i === 1900 }),
    [],
  ],
  [
    'a slow spell soon after a harmless rollout began',
    (i) => (i < 1500 ? { variant: 'off' } : { ...split()(i), ms: 200 }),
    [],
  ],
])('of %s it names %j', async (_, make, expected) => {
  const app = await service();
  await app.send(2000, make);
  expect(app.named().sort()).toEqual(expected);
});

test('after a switch for the better, the old variant is not announced', async () => {
  const app = await service();
  await app.send(1000, (i) => ({ variant: 'old', ms: 50, fails: i % 3 === 0 }));
  for (let i = 0; i < 20; i++) {
    await app.send(50, () => ({ variant: 'new' }));
    expect(await app.announced()).toEqual([]);
  }
  expect(app.named()).toEqual([]);
});

test('a variant that is switched off is no longer named, and is judged afresh when it comes back', async () => {
  const app = await service();
  const rollBack = async () => {
    await app.send(1000, () => ({ variant: 'off' }));
    await app.announced();
    expect(app.named()).toEqual([]);
  };
  for (const [fails, announced] of [
    [true, ['on']],
    [true, ['on', 'on']],
    [false, ['on', 'on']],
  ]) {
    await app.send(400, split({ fails }));
    expect([app.named().length, await app.announced()]).toEqual([Number(fails), announced]);
    await rollBack();
  }
});

test('traffic from a handful of targeting keys is not judged, and a warning says so', async () => {
  const app = await service();
  await app.send(1000, (i) => ({ subject: `tenant-${i % 3}`, ...split({ fails: true })(i) }));
  expect([await app.announced(), app.warnings]).toEqual([
    [],
    [expect.stringContaining('cannot judge flag "k"')],
  ]);
});

test('only windowMs is looked at', async () => {
  const app = await service({ windowMs: 12_000 });
  await app.send(400, split({ fails: true }));
  app.clock.now += 7000;
  expect(app.named()).toEqual(['on errors']);
  app.clock.now += 13_000;
  expect(app.named()).toEqual([]);
});

test('a regression ends on evidence of recovery, and not while its route is quiet', async () => {
  const app = await service();
  await app.send(400, (i) => ({ route: 'cart', ...split({ fails: true })(i) }));
  await app.send(10_000, (i) => ({ route: 'home', ...split()(i) }));
  expect(app.named()).toEqual(['on errors']);
  await app.send(200, (i) => ({ route: 'cart', ...split()(i) }));
  expect(app.named()).toEqual([]);
});

test.each([
  [50, ['on']],
  [300, ['on', 'on']],
])(
  'a regression that comes back after %i healthy requests is announced as %j',
  async (healthy, announced) => {
    const app = await service({ windowMs: 12_000 });
    await app.send(400, split({ fails: true }));
    while (app.named().length) await app.announced().then(() => app.send(10, split()));
    await app.announced();
    await app.send(healthy, split());
    await app.announced();
    await app.send(100, split({ fails: true }));
    expect([app.named(), await app.announced()]).toEqual([['on errors'], announced]);
  },
);

test('a regression that outlasts a pause in the traffic is not announced again', async () => {
  const app = await service();
  await app.send(400, split({ fails: true }));
  await app.announced();
  app.clock.now += 10 * 60_000;
  await app.send(400, split({ fails: true }));
  expect(await app.announced()).toEqual(['on']);
});

test('a callback that rejects is counted and warned of, and runs in no request', async () => {
  const app = await service();
  app.onRegression.mockImplementation(async () =>
    Promise.reject(new Error(`saw ${JSON.stringify(app.traffic.variants())}`)),
  );
  await app.send(200, split({ fails: true }));
  await expect.poll(() => app.warnings).toEqual([expect.stringContaining('onRegression failed: saw {}')]);
  expect((await app.scrape()).dropped()).toEqual({ 'regression callback_failed': 1 });
});

const plan = (i) => ({ plan: i % 2 ? 'big' : 'small' });

test('the callback, the event, the gauges and the status say the same of a regression', async () => {
  const app = await service();
  await app.send(1200, (i) => {
    const route = i % 6 < 2 ? 'cart' : 'home';
    return { route, fields: plan(i), ...split({ fails: route === 'cart' })(i) };
  });
  await app.announced();
  const facts = { route: 'cart', control: 'off', comparison: 'side-by-side' };
  expect(app.onRegression.mock.calls).toMatchObject([
    [{ ...facts, targetedOn: 'plan', value: 1, requests: 200 }],
  ]);
  const labels = { ...facts, targeted_on: 'plan' };
  expect(app.logs('feature_flag.regression')[0].attributes).toMatchObject(
    Object.fromEntries(
      Object.entries(labels).map(([name, text]) => [`feature_flag.regression.${name}`, text]),
    ),
  );
  const scraped = await app.scrape();
  expect(scraped.series('regression_value', labels)).toMatchObject([{ value: 1 }]);
  expect(scraped.series('regression_baseline', labels)).toMatchObject([{ value: 0 }]);
  expect(scraped.by('comparison', 'variant', 'status')).toEqual({ 'off control': 1, 'on worse': 1 });
  expect(app.statuses().on).toBe(
    'worse: It fails 100% of its requests on cart, against 0% for "off" at the same time. It is targeted on "plan", so its subjects may be the cause.',
  );
  expect(await app.everything()).not.toMatch(/\b(big|small)\b/);
});

test('two flags with the same subjects each have the other alongside', async () => {
  const app = await service();
  await app.send(600, (i) => ({ twin: 'other', ...split({ fails: true })(i) }));
  expect(
    Object.fromEntries(app.traffic.regressions().map(({ flag, alongside }) => [flag, alongside])),
  ).toEqual({
    k: ['other'],
    other: ['k'],
  });
});

test.each([
  ['a harmless variant', 1000, split(), /^no-difference: No harm shows among 500 of its subjects/],
  ['a harmless variant, early on', 40, split(), /^too-little-data: So far 20 of its subjects.* needs 50/],
  ['a faster variant', 1000, split({ ms: 2 }), /^better: /],
  [
    'a route with few requests',
    1000,
    (i) => ({ route: i % 100 < 2 ? 'checkout' : 'home', ...split()(i) }),
    /^no-difference: .* still too few on checkout\.$/,
  ],
  [
    'a slow variant that is targeted',
    1000,
    (i) => ({ fields: plan(i), ...split({ ms: 50 })(i) }),
    /^not-comparable: It is targeted on "plan".* does not fail more/,
  ],
  [
    'a variant whose 8 requests have all failed',
    400,
    (i) => (i % 50 ? { variant: 'off', fails: i % 97 === 0 } : { variant: 'on', fails: true }),
    /^(worse|too-little-data): /,
  ],
  [
    'a variant that is 20 times slower, among 30 tenants',
    3000,
    (i) => ({ subject: `tenant-${i % 30}`, ...split({ ms: 200 })(i) }),
    /^(worse|too-little-data): /,
  ],
  [
    'a variant that was rolled back',
    1500,
    (i) => (i < 500 ? split({ fails: true })(i) : { variant: 'off' }),
    /^not-comparable: It is no longer served/,
  ],
])('the status of %s has its reason', async (_, count, make, expected) => {
  const app = await service();
  await app.send(count, make);
  expect(app.statuses()).toEqual({
    off: expect.stringMatching(/^control: /),
    on: expect.stringMatching(expected),
  });
});

test('a flag that serves one variant has no comparisons', async () => {
  const app = await service();
  await app.send(200, () => ({ variant: 'on' }));
  expect(app.traffic.comparisons()).toEqual([]);
});

const DAY = 86_400_000;

test.each([
  ['email', (i, isOn) => ({ email: `u${i}@${isOn ? 'corp' : 'example'}.com` })],
  ['seats', (i, isOn) => ({ seats: (isOn ? 5000 : 0) + ((i * 613) % 4999) })],
  [
    'account.since',
    (i, isOn) => ({
      account: { since: new Date((isOn ? 15_000 : 18_000) * DAY + ((i * 613) % 2000) * DAY) },
    }),
  ],
  ['since', (i, isOn) => ({ since: `${(isOn ? 2010 : 2020) + (i % 7)}-01-01T00:00:00.${i}Z` })],
])('a rule on %s, whose every value differs, is seen as targeting', async (field, fieldsOf) => {
  const app = await service();
  await app.send(1000, (i) => ({ fields: fieldsOf(i, i % 2), ...split({ ms: 60 })(i) }));
  expect([app.named(), app.statuses().on]).toEqual([[], expect.stringContaining(`targeted on "${field}"`)]);
});

test("a counter in the context does not make a small variant's subjects seem targeted", async () => {
  const app = await service();
  await app.send(20_000, (i) => ({
    fields: { sequence: i },
    ...(i % 50 ? { variant: 'off' } : { variant: 'on', ms: 60 }),
  }));
  expect(app.traffic.regressions()).toMatchObject([{ signal: 'latency' }]);
  expect(app.traffic.regressions()[0].targetedOn).toBeUndefined();
});

test('routes whose names hold an id get one warning, and push out no real route', async () => {
  const app = await service();
  await app.send(4000, (i) =>
    i % 20 < 2 ? { route: 'cart', ...split({ fails: true })(i) } : { route: `order-${i}`, ...split()(i) },
  );
  expect(app.traffic.regressions()).toMatchObject([{ route: 'cart', requests: 200 }]);
  expect(app.warnings).toEqual([expect.stringContaining("no route's name holds an id")]);
});

test('28 flags that each break a route of their own are all named', async () => {
  const app = await service();
  await app.send(28 * 160, (i) => ({
    key: `k${(i >> 1) % 28}`,
    route: `r${(i >> 1) % 28}`,
    ...split({ fails: true })(i),
  }));
  expect(app.named()).toHaveLength(28);
});
