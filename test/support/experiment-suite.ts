import { experiments } from 'flagscope/experiments';
import { expect, test, vi } from 'vitest';
import { observed } from './observed.js';
import { coded } from './providers.js';

export const PLAN = {
  name: 'checkout-1',
  flag: 'k',
  control: 'off',
  split: { off: 50, on: 50 },
  goals: ['buy'],
};

/** An observed API with `experiments()`, whose provider gives the variant and reason that the context names. */
export async function trial(api, plans, options, hookOptions) {
  const trials = experiments(plans, options);
  const answer = (_, { variant, reason = 'SPLIT' }) =>
    variant ? { value: variant, variant, reason } : Promise.reject(coded('GENERAL'));
  const seen = await observed(api, {
    insights: [trials],
    attribution: false,
    bridged: true,
    answer,
    ...hookOptions,
  });
  return {
    ...seen,
    trials,
    serve: (targetingKey, variant, context, more) =>
      seen.client.getStringValue('k', '', { targetingKey, variant, ...context }, more),
    buy: (targetingKey, value, name = 'buy') => seen.client.track(name, { targetingKey }, { value }),
    /** Each row of the first experiment, as `variant converted/subjects value`. */
    async rows(experiment = 0) {
      const { rows } = (await trials.results())[experiment];
      return rows.map((row) => `${row.variant} ${row.converted}/${row.subjects} ${row.valuePerSubject}`);
    },
  };
}

/** What holds in memory and with any store. `storeOptions()` gives the options for one test. */
export function experimentSuite(api, storeOptions) {
  const start = async (plan, options) =>
    trial(api, [{ ...PLAN, ...plan }], { ...(await storeOptions()), ...options });
  const users = (count, stem = 'u') =>
    Array.from({ length: count }, (_, i) => [`${stem}${i}`, i % 2 ? 'on' : 'off']);

  test('outsiders do not dilute the control', async () => {
    const app = await start();
    for (const [user, variant] of users(200)) await app.serve(user, variant).then(() => app.buy(user, 1));
    for (const [user] of users(800, 'outsider')) await app.serve(user, 'off', { reason: 'DEFAULT' });
    expect(await app.rows()).toEqual(['off 100/100 1', 'on 100/100 1']);
  });

  test('what came before the launch, or before a subject was enrolled, does not count', async () => {
    const app = await start();
    for (const [user] of users(200))
      await app.serve(user, 'off', { reason: 'STATIC' }).then(() => app.buy(user, 1));
    for (const [user, variant] of users(200))
      await app.serve(user, variant).then(() => variant === 'on' && app.buy(user, 2));
    expect([await app.rows(), (await app.trials.results())[0].excluded]).toEqual([
      ['off 0/100 0', 'on 100/100 2'],
      0,
    ]);
  });

  test('a huge value that is refunded leaves the interval as it was', async () => {
    const app = await start();
    const valueLift = async () => (await app.trials.results())[0].rows[1].valueLift;
    for (const [i, [user, variant]] of users(400).entries())
      await app.serve(user, variant).then(() => app.buy(user, 10 + (i % 7)));
    const before = await valueLift();
    app.buy('u0', 1e10);
    app.buy('u0', -1e10);
    expect((await valueLift()).high).toBeCloseTo(before.high, 9);
  });

  test('a control that was refunded in full has no value to compare with', async () => {
    const app = await start();
    for (const [user, variant] of users(200)) {
      await app.serve(user, variant);
      for (const value of variant === 'on' ? [0.1, 0.2] : [0.1, 0.2, -0.3]) app.buy(user, value);
    }
    const [control, variant] = (await app.trials.results())[0].rows;
    expect([control.valuePerSubject, variant.valueLift]).toEqual([0, undefined]);
  });

  test('a name in the wrong case, and a value that is text, are warned of', async () => {
    const app = await start();
    await app.serve('u0', 'ON');
    app.buy('u0', 1, 'Buy');
    app.buy('u0', '3.5');
    expect(app.warnings).toEqual(
      [/"ON".*"split"/, /"Buy".*"goals"/, /not a number/].map((text) => expect.stringMatching(text)),
    );
  });

  test('a purchase hours later counts, in a rate since the start', async () => {
    const app = await start();
    for (const [user, variant] of users(8)) await app.serve(user, variant);
    await app.rows();
    const now = Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => now() + 2 * 3600_000);
    app.buy('u0', 8);
    expect(await app.rows()).toEqual(['off 1/4 2', 'on 0/4 0']);
  });

  test('planned thirds that are seen as 33, 50 and 17 are invalid', async () => {
    const app = await start({ split: { off: 1, b: 1, c: 1 } });
    for (let i = 0; i < 600; i++) await app.serve(`u${i}`, ['off', 'off', 'b', 'b', 'b', 'c'][i % 6]);
    const [{ sampleRatioP, rows }] = await app.trials.results();
    expect([sampleRatioP < 0.001, rows.map(({ verdict }) => verdict)]).toEqual([
      true,
      ['control', 'invalid', 'invalid'],
    ]);
  });

  test('a subject converts once for each goal, its values sum, and one in two variants is excluded with all that it added', async () => {
    const app = await start({ goals: ['share', 'buy'] });
    for (const [user, variant] of [...users(6), ...users(6)]) await app.serve(user, variant);
    for (const [user, value, goal] of [
      ['u0', 10],
      ['u0', -4],
      ['u1', 3],
      ['u2', 100],
      ['u3'],
      ['u2', 1, 'share'],
      ['u4', 1, 'view'],
      ['stranger', 9],
    ])
      app.buy(user, value, goal);
    expect(await app.rows()).toEqual([`off 1/3 ${1 / 3}`, 'on 0/3 0', `off 2/3 ${106 / 3}`, 'on 2/3 1']);

    for (const variant of ['on', 'off', 'on']) await app.serve('u2', variant).then(() => app.buy('u2', 7));
    expect([await app.rows(), (await app.trials.results())[0].excluded]).toEqual([
      ['off 0/2 0', 'on 0/3 0', 'off 1/2 3', 'on 2/3 1'],
      1,
    ]);
    // The totals are 6 and 0 against 3, 0 and 0, whose sample variances are 18 and 3.
    const { estimate, high } = (await app.trials.results())[0].rows[3].valueLift;
    const rhoSquared = (-2 * Math.log(0.05) + Math.log(1 - 2 * Math.log(0.05))) / 5000;
    const u = 5 * rhoSquared + 1;
    expect(high - estimate).toBeCloseTo(
      Math.sqrt(3 / 27 + 18 / 162) * Math.sqrt(((2 * u) / (u - 1)) * Math.log(Math.sqrt(u) / 0.05)),
      9,
    );
  });

  test('a failure, a flag that is off, another variant, domain or flag, a prefetch and no subject enrol no one', async () => {
    const app = await start({ domain: 'shop' });
    const serve = (variant, context, key = 'k', more = undefined) =>
      api.getClient('shop').getStringValue(key, '', { targetingKey: 'u', variant, ...context }, more);
    await Promise.all([
      ...['DISABLED', 'OFF', 'defaultValue'].map((reason) => serve('on', { reason })),
      serve(undefined),
      serve('other'),
      serve('on', {}, 'other'),
      serve('on', { targetingKey: undefined }),
      serve('on', {}, 'k', { hookHints: { 'flagscope.exposure': false } }),
      app.serve('u', 'on'),
    ]);
    await serve('off');
    expect(await app.rows()).toEqual(['off 0/1 0', 'on 0/0 0']);
  });

  test('enrolls, subject and value replace the defaults', async () => {
    const app = await start({
      enrolls: ({ reason }, { plan }) => reason === 'STATIC' && plan === 'gold',
      subject: ({ organisation }) => organisation,
      value: ({ value, currency }) => (currency === 'JPY' ? value / 100 : value),
    });
    for (const [organisation, plan] of [
      ['acme', 'gold'],
      ['acme', 'gold'],
      ['small', 'free'],
    ])
      await app.serve(`${Math.random()}`, 'on', { organisation, plan, reason: 'STATIC' });
    app.client.track('buy', { organisation: 'acme' }, { value: 1500, currency: 'JPY' });
    expect(await app.rows()).toEqual(['off 0/0 0', 'on 1/1 15']);
  });

  test('every exporter gets the results, and a verdict is announced once', async () => {
    const onVerdict = vi.fn();
    const app = await start({}, { onVerdict });
    for (const [i, [user, variant]] of users(1000).entries())
      await app.serve(user, variant).then(() => (variant === 'on' || i % 4 === 0) && app.buy(user, 1));
    await expect.poll(() => onVerdict.mock.calls.at(-1)?.[0].verdict).toBe('better');
    await app.telemetry.flush();

    const [{ rows }] = await app.trials.results();
    expect(onVerdict.mock.calls).toMatchObject([
      [{ name: 'checkout-1', flag: 'k', goal: 'buy', variant: 'on', previous: 'undecided' }],
    ]);
    expect(app.logs('feature_flag.experiment.verdict')).toMatchObject([
      {
        attributes: {
          'feature_flag.experiment.name': 'checkout-1',
          'feature_flag.experiment.verdict': 'better',
        },
      },
    ]);
    const { by } = await app.scrape();
    expect([
      by('experiment_rate', 'variant'),
      by('experiment_lift', 'bound'),
      by('experiment_verdict', 'variant', 'verdict'),
    ]).toEqual([{ off: 0.5, on: 1 }, rows[1].lift, { 'off control': 1, 'on better': 1 }]);
    expect([await app.sum('feature_flag.experiment.subjects'), app.warnings]).toEqual([1000, []]);
  });
}
