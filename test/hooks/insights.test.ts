import { catalogue, TelemetryHook } from 'flagscope/hooks';
import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { gate, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const seenMetric = { name: 'app.seen', kind: 'counter', unit: '', description: 'Seen.', labels: ['what'] };

const counting = {
  name: 'counting',
  metrics: { seen: seenMetric },
  start: ({ metrics }) => ({
    onEvaluation: ({ outcome }) => metrics.seen.series([`${outcome.key} ${outcome.variant}`]).add(1),
    onTracking: ({ name, value }) => metrics.seen.series([name]).add(value),
  }),
};

onBothSdks('an insight', ({ OpenFeature: api }) => {
  test('takes evaluations and tracked events, and every exporter publishes its metrics', async () => {
    const seen = await observed(api, { insights: [counting, counting], bridged: true });
    await seen.client.getBooleanValue('k', false, { targetingKey: 'u' });
    seen.client.track('buy', { targetingKey: 'u' }, { value: 5 });
    const metrics = await seen.scrape();
    expect(metrics.by('app_seen_total', 'what')).toEqual({ 'k on': 1, buy: 5 });
    expect([await seen.sum('app.seen'), metrics.sum('conversions_total')]).toEqual([6, 1]);
  });

  test.each([
    [
      'throws',
      () => {
        throw new Error('no pat@example.com');
      },
    ],
    ['rejects', () => Promise.reject(new Error('down'))],
  ])('that %s disturbs neither the result nor the others', async (_, broken) => {
    const listener = { onBefore: broken, onEvaluation: broken, onTracking: broken, flush: broken };
    const seen = await observed(api, {
      insights: [{ name: 'broken', start: () => listener }, counting],
      bridged: true,
    });
    expect(await seen.client.getBooleanValue('k', false, { targetingKey: 'pat@example.com' })).toBe(true);
    seen.client.track('buy', {}, { value: 1 });
    await seen.telemetry.flush();
    const metrics = await seen.scrape();
    expect([metrics.sum('evaluations_total'), metrics.sum('app_seen_total')]).toEqual([1, 2]);
    expect(metrics.dropped()).toEqual({
      'evaluation insight_failed': 2,
      'tracking insight_failed': 1,
      'flush insight_failed': 1,
    });
    expect(seen.warnings).toEqual([
      expect.stringMatching(/insight broken failed: (no \[redacted\]|it returned a promise)/),
    ]);
  });

  test.each([
    [(metric) => metric.series(['a']).add(undefined), 'add() takes a finite number'],
    [(metric) => metric.series(['a']).add('1'), 'add() takes a finite number'],
    [(metric) => metric.series(['a']).add(-1), 'no negative one'],
    [(metric) => metric.series(['a']).observe(NaN), 'observe() takes a finite number'],
    [(metric) => metric.series(['a', 'b']).add(1), 'series() of app.seen takes a list of values for [what]'],
    [(metric) => metric.series('gold').add(1), 'series() of app.seen takes a list'],
  ])('that writes wrongly is told so, and its series stay right: %#', async (write, message) => {
    const start = ({ metrics }) => ({
      onEvaluation: () => (metrics.seen.series(['a']).add(1), write(metrics.seen)),
    });
    const seen = await observed(api, { insights: [{ ...counting, start }] });
    for (let i = 0; i < 2; i++) await seen.client.getBooleanValue('k', false);
    expect((await seen.scrape()).by('app_seen_total', 'what')).toEqual({ a: 2 });
    expect(seen.warnings).toEqual([expect.stringContaining(message)]);
  });

  test('attribution warns when its subject function names no one', async () => {
    const seen = await observed(api, { attribution: { subject: ({ userId }) => userId } });
    for (let i = 0; i < 1000; i++) await seen.client.getBooleanValue('k', false, { targetingKey: 'u' });
    expect(seen.warnings).toEqual([expect.stringContaining('attribution.subject has named no one')]);
  });

  test('is flushed before the exporters, and one that hangs leaves them their turn', async () => {
    const [work, flush] = [gate(), vi.fn()];
    const listener = { flush: () => work.promise, shutdown: () => new Promise(() => {}) };
    const seen = await observed(api, {
      insights: [{ name: 'slow', start: () => listener }],
      exporters: [{ flush }],
      limits: { shutdownMs: 1000 },
    });
    const flushing = seen.telemetry.flush();
    await settle();
    expect(flush).not.toHaveBeenCalled();
    work.resolve();
    await flushing;
    await seen.telemetry.shutdown();
    expect(flush).toHaveBeenCalledTimes(2);
  });
});

test('an insight that makes no promise to only read brings back the freezing', () => {
  const readsOnly = (insight) => new TelemetryHook({ insights: [insight] }).readsOnly;
  expect([counting, { ...counting, readsOnly: true }].map(readsOnly)).toEqual([false, true]);
});

test.each([
  [[() => counting], 'option "insights" must be a list, each item an insight'],
  [[{ ...counting, metrics: { own: catalogue.exposures } }], 'the metric feature_flag_exposures_total twice'],
  [[counting, { ...counting }], 'the metric app_seen_total twice'],
  [
    [{ ...counting, metrics: { seen: { ...seenMetric, kind: 'summary' } } }],
    'insight counting, metric seen: option "kind" must be',
  ],
  [[{ ...counting, metrics: { seen: { ...seenMetric, labels: undefined } } }], 'option "labels" must be'],
])('wrong insights are refused: %#', (insights, message) => {
  expect(() => new TelemetryHook({ insights })).toThrow(message);
});
