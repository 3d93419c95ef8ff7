import { AlwaysOffSampler } from '@opentelemetry/sdk-trace-base';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { otelSdk } from '../support/otel-sdk.js';
import { providerOf } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('otel()', ({ OpenFeature: api }) => {
  const evaluate = (key = 'k') => api.getClient().getBooleanValue(key, false);

  test('field case, set-up order: the SDK is registered after the hook', async () => {
    api
      .addHooks(new TelemetryHook({ exporters: [otel({ traces: ['events', 'spans'], logs: 'all' })] }))
      .setProvider(providerOf());
    await evaluate();
    const sdk = otelSdk().register();
    const request = await sdk.request(evaluate);
    expect([request.events.length, sdk.spans().length, sdk.logs().length]).toEqual([1, 2, 1]);
    expect(await sdk.sum('feature_flag.evaluations')).toBe(2);
  });

  test('counts reach an SDK that is registered while the process is idle', async () => {
    api.addHooks(new TelemetryHook({ exporters: [otel()] })).setProvider(providerOf());
    await evaluate();
    const sdk = otelSdk().register();
    await expect.poll(() => sdk.sum('feature_flag.evaluations')).toBe(1);
  });

  test('two hooks on one meter provider add up, also after one has shut down', async () => {
    const sdk = otelSdk();
    api.setProvider(providerOf());
    for (const total of [1, 2, 3]) {
      const hook = new TelemetryHook({ exporters: [otel(sdk.providers)] });
      api.clearHooks().addHooks(hook);
      await evaluate();
      expect(await sdk.sum('feature_flag.evaluations')).toBe(total);
      if (total === 2) await hook.shutdown();
    }
  });

  test("'spans' makes a child span, and only that one fails", async () => {
    const seen = await observed(api, { signals: { traces: 'spans' } });
    const request = await seen.request(() => evaluate('missing'));
    expect(seen.spans()[0]).toMatchObject({
      name: 'feature_flag.evaluation',
      parentSpanContext: { spanId: request.spanContext().spanId },
      attributes: { 'feature_flag.key': 'missing', 'error.type': 'flag_not_found' },
      status: { code: 2 },
      events: [{ name: 'exception' }],
    });
    expect([request.status, request.events]).toEqual([{ code: 0 }, []]);
  });

  test("'attributes' names the variants on the active span, up to a cap", async () => {
    const seen = await observed(api, { signals: { traces: 'attributes' } });
    const request = await seen.request(async () => {
      for (let i = 0; i < 40; i++) await evaluate(`k${i}`);
      await evaluate('k0');
    });
    expect(request.attributes['feature_flag.variant.k0']).toBe('on');
    expect([Object.keys(request.attributes).length, request.events.length]).toEqual([32, 0]);
    expect((await seen.scrape()).dropped()).toEqual({ 'span_attribute limit': 8 });
  });

  test('false switches a signal off', async () => {
    const seen = await observed(api, { signals: { traces: false, logs: false, metrics: false } });
    const request = await seen.request(() => evaluate('missing'));
    expect([request.events, seen.logs(), await seen.allMetrics()]).toEqual([[], [], []]);
  });

  test('a span that is not sampled costs no event', async () => {
    const sdk = otelSdk({ sampler: new AlwaysOffSampler() });
    const attributeMapper = vi.fn();
    api.addHooks(
      new TelemetryHook({
        exporters: [otel({ ...sdk.providers, traces: ['events', 'spans'] })],
        attributeMapper,
      }),
    );
    api.setProvider(providerOf());
    await sdk.request(evaluate);
    expect(attributeMapper).not.toHaveBeenCalled();
  });

  test("'changes' logs failures with their trace, at a limited rate for each flag", async () => {
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    const seen = await observed(api);
    const request = await seen.request(async () => {
      for (let i = 0; i < 100; i++) await Promise.all(['k', 'missing-a'].map(evaluate));
      await evaluate('missing-b');
      now += 1000;
      await evaluate('missing-a');
    });
    expect(
      seen
        .logs()
        .map(({ attributes }) => attributes['feature_flag.key'].at(-1))
        .join(''),
    ).toBe('aaaaaba');
    expect(seen.logs()[0]).toMatchObject({ severityText: 'WARN', spanContext: request.spanContext() });
    expect((await seen.scrape()).dropped()).toEqual({ 'log rate_limit': 95, 'span_event rate_limit': 286 });
  });

  test("shutdown flushes the application's providers and leaves them running", async () => {
    const seen = await observed(api);
    const flushes = Object.values(seen.providers).map((provider) => vi.spyOn(provider, 'forceFlush'));
    await seen.telemetry.shutdown();
    expect(flushes.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1]);
    await seen.request(() => {});
    expect(seen.spans()).toHaveLength(1);
  });
});
