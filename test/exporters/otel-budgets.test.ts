import { trace } from '@opentelemetry/api';
import { SpanEventHook } from 'flagscope/hooks';
import { expect, test } from 'vitest';
import { observed } from '../support/observed.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks("room for the application's telemetry", ({ OpenFeature: api }) => {
  const evaluate = (key, targetingKey) => api.getClient().getBooleanValue(key, false, { targetingKey });

  test.each(['events', 'spans', 'attributes'])(
    "in the mode %s, the application's exception outlasts a loop",
    async (traces) => {
      const seen = await observed(api, { signals: { traces }, bridged: true });
      const request = await seen.request(async () => {
        trace.getActiveSpan().recordException(new Error('mine'));
        for (let i = 0; i < 200; i++) {
          await Promise.all([evaluate('k'), evaluate(`missing-${i}`)]);
          seen.client.track('view', {}, { value: i });
        }
      });
      expect([request.events[0].attributes['exception.message'], request.events.length]).toEqual([
        'mine',
        65,
      ]);
      const made = { events: 800, spans: 200, attributes: 400 }[traces];
      expect((await seen.scrape()).sum('flagscope_dropped_total', { signal: 'span_event' })).toBe(made - 64);
    },
  );

  test('repeats give way before new results', async () => {
    const seen = await observed(api);
    const request = await seen.request(async () => {
      for (let i = 0; i < 200; i++) await evaluate('k');
      for (let i = 0; i < 50; i++) await evaluate(`new-${i}`);
    });
    expect(new Set(request.events.map(({ attributes }) => attributes['feature_flag.key'])).size).toBe(49);
    expect((await seen.scrape()).dropped()).toEqual({ 'span_event rate_limit': 184, 'span_event limit': 2 });
    expect(seen.warnings).toEqual([expect.stringContaining('at most 64 of our events')]);
  });

  test('two hooks share one budget, and a span that is nearly full gets only what fits', async () => {
    const seen = await observed(api);
    api.addHooks(new SpanEventHook({}, { warn() {} }));
    const request = (own) =>
      seen.request(async () => {
        for (let i = 0; i < own; i++) trace.getActiveSpan().addEvent('mine');
        for (let i = 0; i < 100; i++) await evaluate(`k${i}`);
      });
    expect(
      [await request(0), await request(120)].map(({ events, droppedEventsCount }) => [
        events.length,
        droppedEventsCount,
      ]),
    ).toEqual([
      [64, 0],
      [128, 0],
    ]);
  });

  test("logs: 'notable' has failures and provider events, and no exposures or tracked events", async () => {
    const seen = await observed(api, { signals: { logs: 'notable' }, bridged: true });
    await Promise.all([evaluate('k', 'u'), evaluate('missing', 'u')]);
    seen.client.track('buy', { targetingKey: 'u' });
    seen.provider.events.emit('PROVIDER_CONFIGURATION_CHANGED');
    expect([...new Set(seen.logs().map(({ eventName }) => eventName.slice(13)))]).toEqual([
      'provider.status',
      'evaluation',
      'configuration.change',
    ]);
    expect(await seen.sum('feature_flag.conversions')).toBe(1);
  });

  test.each([
    [{}, [expect.stringContaining("logs: 'notable'")]],
    [{ signals: { logs: 'changes' } }, []],
    [{ subjectId: 'raw' }, []],
  ])(
    'a flood of exposure logs warns if it is the default and names no one: %j',
    async (options, warnings) => {
      const seen = await observed(api, options);
      for (let i = 0; i < 10_100; i++) await evaluate('k', `user-${i}`);
      expect(seen.warnings).toEqual(warnings);
    },
  );
});
