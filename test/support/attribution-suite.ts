import { expect, test } from 'vitest';
import { observed } from './observed.js';
import { coded } from './providers.js';

/** An observed API whose provider serves the variant that the context names. */
export async function experiment(api, options) {
  const answer = (_, { variant }) =>
    variant ? { value: variant, variant } : Promise.reject(coded('GENERAL'));
  const seen = await observed(api, { bridged: true, answer, ...options });
  return {
    ...seen,
    serve: (targetingKey, variant, flag = 'k') =>
      seen.client.getStringValue(flag, '', { targetingKey, variant }),
    buy: (targetingKey, value, name = 'buy') => seen.client.track(name, { targetingKey }, { value }),
    settled: () => seen.telemetry.flush().then(seen.scrape),
  };
}

/** What holds in memory and with any store. `attribution()` gives the option for one test. */
export function attributionSuite(api, attribution) {
  const start = async (more, options) =>
    experiment(api, { attribution: { ...(await attribution()), ...more }, ...options });

  test('field case, volume: 500 reads and another variant are 501 evaluations, 2 exposures and no open span', async () => {
    const seen = await start({}, { signals: { traces: 'spans' }, subjectId: 'raw' });
    for (let i = 0; i < 501; i++) await seen.serve('u', i < 500 ? 'a' : 'b');
    const metrics = await seen.settled();
    expect([
      metrics.sum('evaluations_total'),
      seen.spans().length,
      metrics.sum('variant_switches_total'),
    ]).toEqual([501, 501, 1]);
    expect(metrics.by('exposures_total', 'key', 'variant')).toEqual({ 'k a': 1, 'k b': 1 });
    expect(seen.logs('feature_flag.exposure')).toMatchObject([
      {
        attributes: { 'feature_flag.result.variant': 'a', 'feature_flag.context.id': 'u' },
        spanContext: seen.spans()[0].spanContext(),
      },
      {
        attributes: { 'feature_flag.exposure.previous_variant': 'a' },
        spanContext: seen.spans()[500].spanContext(),
      },
    ]);
  });

  test('going back to a variant is a switch and a record, and not a second exposure', async () => {
    const seen = await start();
    for (const variant of 'aba') await seen.serve('u', variant);
    const metrics = await seen.settled();
    expect([metrics.sum('exposures_total'), metrics.sum('variant_switches_total')]).toEqual([2, 2]);
    expect(
      seen.logs('feature_flag.exposure').map(({ attributes }) => attributes['feature_flag.exposure.first']),
    ).toEqual([true, true, false]);
  });

  test('among many flags and variants, each exposure names the variant before it', async () => {
    const seen = await start();
    const order = 'abcdeaecbd';
    const flags = Array.from({ length: 40 }, (_, i) => `k${i}`);
    for (const variant of order)
      for (const flag of [...flags, ...flags]) await seen.serve('u', variant, flag);
    await seen.settled();
    const records = seen
      .logs('feature_flag.exposure')
      .map(({ attributes }) =>
        ['key', 'exposure.previous_variant', 'exposure.first'].map(
          (name) => attributes[`feature_flag.${name}`],
        ),
      );
    expect(records).toEqual([...order].flatMap((_, i) => flags.map((flag) => [flag, order[i - 1], i < 5])));
  });

  test('a subject converts once for each flag, variant and event, and all its values sum', async () => {
    const seen = await start();
    await Promise.all([seen.serve('u', 'a'), seen.serve('u', 'x', 'other'), seen.serve('idle', 'a')]);
    seen.buy('u', 10);
    seen.buy('u', -3);
    seen.buy('u', undefined, 'share');
    await seen.serve('u', 'b');
    seen.buy('u', 5);
    const metrics = await seen.settled();
    expect(metrics.by('conversions_total', 'variant', 'event')).toEqual({
      'a buy': 1,
      'x buy': 1,
      'b buy': 1,
      'a share': 1,
      'x share': 1,
    });
    expect(metrics.by('conversion_value_total', 'variant', 'sign')).toEqual({
      'a positive': 15,
      'a negative': 3,
      'x positive': 15,
      'x negative': 3,
      'b positive': 5,
    });
    expect([await seen.sum('feature_flag.conversions'), await seen.sum('feature_flag.exposures')]).toEqual([
      5, 4,
    ]);
  });

  test('an event with no subject, or before any exposure, is unattributed, and a failure exposes no one', async () => {
    const seen = await start();
    await seen.client.getBooleanValue('k', false, { targetingKey: 'failed' });
    await seen.serve(undefined, 'a');
    for (const subject of [undefined, 'failed', 'early']) seen.buy(subject, 1);
    await seen.serve('early', 'a');
    const metrics = await seen.settled();
    expect(metrics.by('tracking_unattributed_total', 'event', 'reason')).toEqual({
      'buy no_subject': 1,
      'buy no_exposure': 2,
    });
    expect([metrics.sum('exposures_total'), metrics.sum('conversions_total')]).toEqual([1, 0]);
  });

  test.each([
    [{ flags: ['k'], events: ['buy'] }],
    [{ flags: (key) => key === 'k', events: (name) => name === 'buy' }],
  ])('options choose the flags and events that take part: %#', async (selection) => {
    const seen = await start(selection);
    for (const flag of ['k', 'other']) await seen.serve('u', 'a', flag);
    for (const name of ['buy', 'view']) seen.buy('u', 1, name);
    const metrics = await seen.settled();
    expect([metrics.by('exposures_total', 'key'), metrics.by('conversions_total', 'key', 'event')]).toEqual([
      { k: 1 },
      { 'k buy': 1 },
    ]);
    expect(metrics.sum('tracking_unattributed_total')).toBe(0);
  });

  test('a subject of many flags is exposed, switched and converted like any other', async () => {
    const seen = await start();
    for (const variant of 'aaba') for (let i = 0; i < 70; i++) await seen.serve('u', variant, `k${i}`);
    for (const value of [1, 1]) seen.buy('u', value);
    const { sum } = await seen.settled();
    expect(
      ['exposures_total', 'variant_switches_total', 'conversions_total'].map((name) => sum(name)),
    ).toEqual([140, 140, 140]);
  });

  test('odd names and long subjects stay apart', async () => {
    const seen = await start();
    const [flag, variant, event] = ['a","b', 'c d\n😀', 'seen:"\\'];
    const subjects = ['1', '2'].map((end) => 'x'.repeat(5000) + end);
    for (const subject of subjects) await seen.serve(subject, variant, flag);
    seen.buy(subjects[0], 1, event);
    const metrics = await seen.settled();
    expect([
      metrics.sum('exposures_total'),
      metrics.sum('conversions_total', { key: flag, variant, event }),
    ]).toEqual([2, 1]);
  });
}
