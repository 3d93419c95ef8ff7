import { MetricsHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, onTestFinished, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { startScript } from '../support/processes.js';
import { coded, gate, onOrMissing, recordingLogger, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('a misuse', ({ OpenFeature: api }) => {
  const figures = async (seen) => {
    const { sum } = await seen.scrape();
    return [
      sum('evaluations_total'),
      sum('evaluation_duration_seconds_count'),
      sum('evaluation_active'),
      seen.spans().length,
    ];
  };

  test('a hook that is added on each of 10 requests counts 10, with one warning', async () => {
    const seen = await observed(api, { signals: { traces: 'spans' } });
    for (let i = 0; i < 10; i++)
      await api
        .addHooks(seen.telemetry)
        .getClient()
        .getBooleanValue(i % 2 ? 'k' : 'missing', false);
    expect(await figures(seen)).toEqual([10, 10, 0, 10]);
    expect(seen.spans()[0].events).toMatchObject([{ name: 'exception' }]);
    expect(seen.warnings).toEqual([expect.stringContaining('added more than once')]);
  });

  test('a hook at three levels counts overlapping evaluations of one context once each', async () => {
    const seen = await observed(api, {
      signals: { traces: 'spans' },
      answer: (key) => settle().then(() => onOrMissing(key)),
    });
    const official = new MetricsHook({ officialMetrics: true }, recordingLogger());
    seen.register();
    const context = { targetingKey: 'u' };
    const hooks = [seen.telemetry, official, { before: settle, finally: settle }];
    api.addHooks(...hooks.slice(1));
    seen.client.addHooks(...hooks);
    await Promise.all(
      Array.from({ length: 20 }, () => seen.client.getBooleanValue('k', false, context, { hooks })),
    );
    expect(await figures(seen)).toEqual([20, 20, 0, 20]);
    expect([
      await seen.sum('feature_flag.evaluation_requests_total'),
      await seen.sum('feature_flag.evaluation_active_count'),
    ]).toEqual([20, 0]);
  });

  test.each([
    [0, [1, 0, 0, 1]],
    [1, [1, 1, 0, 1]],
    [2, [1, 1, 0, 1]],
  ])(
    'a hook added three times counts once when another throws after %i of them',
    async (position, expected) => {
      const seen = await observed(api, { signals: { traces: 'spans' } });
      const hooks = Array(3)
        .fill(seen.telemetry)
        .toSpliced(position, 0, { before: () => Promise.reject(coded('GENERAL')) });
      await api
        .clearHooks()
        .addHooks(...hooks)
        .getClient()
        .getBooleanValue('k', false);
      expect(await figures(seen)).toEqual(expected);
    },
  );

  test('overlapping evaluations with the hook added once give no warning', async () => {
    const seen = await observed(api);
    const context = { targetingKey: 'u' };
    await Promise.all(Array.from({ length: 20 }, () => seen.client.getBooleanValue('k', false, context)));
    expect([await figures(seen), seen.warnings]).toEqual([[20, 20, 0, 0], []]);
  });

  test('use after shutdown gives one warning that names flush()', async () => {
    const seen = await observed(api);
    await seen.telemetry.shutdown();
    for (let i = 0; i < 3; i++) expect(await seen.client.getBooleanValue('k', false)).toBe(true);
    expect(seen.warnings).toEqual([expect.stringMatching(/after shutdown\(\).*flush\(\)/)]);
  });

  test('shutdown during an evaluation warns, and the evaluation is counted when it ends', async () => {
    const answer = gate();
    const seen = await observed(api, { answer: () => answer.promise });
    const result = seen.client.getBooleanValue('k', false);
    await settle();
    await seen.telemetry.shutdown();
    expect(seen.warnings).toEqual([expect.stringContaining('let requests finish first')]);
    answer.resolve({ value: true });
    expect([await result, await figures(seen)]).toEqual([true, [1, 1, 0, 0]]);
  });

  test("a wrapper that pairs one evaluation's before with another's finally leaves nothing in flight, and is warned of", async () => {
    const seen = await observed(api);
    api.clearHooks();
    for (const stage of ['before', 'finally'])
      await seen.client.getBooleanValue(
        'k',
        false,
        {},
        { hooks: [{ [stage]: (...args) => seen.telemetry[stage](...args) }] },
      );
    expect([await figures(seen), seen.warnings]).toEqual([
      [1, 0, 0, 0],
      [expect.stringContaining('debounces')],
    ]);
  });

  test('a bridge to another API than the one with the provider is warned of after 30 seconds', async () => {
    const [wrong, late, detached] = [await observed(api), await observed(api), await observed(api)];
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    await api.clearProviders();
    wrong.telemetry.bridge(createIsolatedOpenFeatureAPI());
    late.telemetry.bridge(api);
    detached.telemetry.bridge(createIsolatedOpenFeatureAPI())();
    vi.advanceTimersByTime(29_000);
    expect(wrong.warnings).toEqual([]);
    await api.setProviderAndWait({ metadata: { name: 'late' } });
    vi.advanceTimersByTime(1000);
    expect([wrong.warnings, late.warnings, detached.warnings]).toEqual([
      [expect.stringContaining('has no provider')],
      [],
      [],
    ]);
  });

  test.each([
    ['is never added', () => {}, [expect.stringContaining('addHooks(telemetry)')]],
    [
      'is added in a list',
      ({ telemetry }) => api.addHooks([telemetry]),
      [expect.stringContaining('no list')],
    ],
    ['is added and idle', ({ telemetry }) => api.addHooks(telemetry), []],
    [
      'is added to a client',
      ({ telemetry, client }) => client.addHooks(telemetry).getBooleanValue('k', false),
      [],
    ],
  ])('a bridged hook that %s is judged at a scrape after 30 seconds', async (_, add, warnings) => {
    const seen = await observed(api, { bridged: true });
    api.clearHooks();
    await seen.scrape();
    expect(seen.warnings).toEqual([]);
    await add(seen);
    vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 30_000);
    await seen.scrape();
    expect(seen.warnings).toEqual(warnings);
  });

  test('a bridged API that had a provider and was closed is not warned of', async () => {
    const seen = await observed(api);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    seen.telemetry.bridge(api);
    await api.close();
    vi.advanceTimersByTime(31_000);
    await seen.scrape();
    expect(seen.warnings).toEqual([]);
  });

  test('the wait for a provider leaves no timer once there is one, and warns where there is none', async () => {
    const [never, soon] = [await observed(api), await observed(api)];
    await api.clearProviders();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    never.telemetry.bridge(api);
    vi.advanceTimersByTime(30_000);
    expect(never.warnings).toEqual([expect.stringContaining('has no provider')]);
    soon.telemetry.bridge(api);
    await api.setProviderAndWait({ metadata: { name: 'soon' } });
    expect(vi.getTimerCount()).toBe(0);
  });

  test('detaching ends the wait for a provider, and bridging again begins it anew', async () => {
    const seen = await observed(api);
    await api.clearProviders();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    seen.telemetry.bridge(api)();
    expect(vi.getTimerCount()).toBe(0);
    seen.telemetry.bridge(api);
    vi.advanceTimersByTime(30_000);
    expect(seen.warnings).toEqual([expect.stringContaining('has no provider')]);
  });

  test.each([
    [
      [{ currency: 'USD' }, { currency: 'JPY' }, { currency: 'EUR' }],
      [expect.stringMatching(/"buy".*field "currency"/)],
    ],
    [[{ unit: 'ms' }, { unit: 's' }], [expect.stringContaining('field "unit"')]],
    [[{ currency: 'USD' }, { currency: 'usd' }, {}, { currency: 'JPY', value: undefined }], []],
  ])('values with the fields %j are warned of if their sum means nothing', async (events, warnings) => {
    const seen = await observed(api, { bridged: true });
    for (const fields of events) seen.client.track('buy', {}, { value: 10, ...fields });
    seen.client.track('tip', {}, { value: 1, currency: 'CHF' });
    expect(seen.warnings).toEqual(warnings);
  });
});

test('an SDK that is too old gives one warning that names the version needed', async () => {
  const script = `
    import { InMemoryProvider, OpenFeature } from 'server-sdk-1.16';
    import { TelemetryHook } from 'flagscope/hooks';
    const telemetry = new TelemetryHook();
    telemetry.bridge(OpenFeature.addHooks(telemetry));
    await OpenFeature.setProviderAndWait(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }));
    for (const hookHints of [undefined, { a: 1 }]) console.log(await OpenFeature.getClient().getBooleanValue('k', false, {}, { hookHints }));`;
  expect(await startScript(script).ended).toEqual({
    code: 0,
    stdout: 'true\ntrue\n',
    stderr: expect.stringMatching(/^flagscope: .*server-sdk 1\.17.*\n$/),
  });
});
