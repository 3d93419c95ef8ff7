import { context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { createAllowListAttributesProcessor } from '@opentelemetry/sdk-metrics';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { otel } from 'flagscope/otel';
import { expect, onTestFinished, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { otelSdk } from '../support/otel-sdk.js';
import { expectPlainCounters } from '../support/plain-counters.js';
import { run } from '../support/processes.js';
import { gate, named, recordingLogger, settle } from '../support/providers.js';

test('counters and histograms read as a plain counter does, under views, the series limit, both temporalities and several readers', async () => {
  expectPlainCounters(await run(process.execPath, ['test/exporters/otel-counters.mjs']));
});

test("idle series do not push a busy one past the SDK's series limit", async () => {
  const name = 'feature_flag.evaluations';
  const sdk = otelSdk({ views: [{ instrumentName: name, aggregationCardinalityLimit: 3 }] });
  const telemetry = new TelemetryHook({ exporters: [otel(sdk.providers)] });
  const client = createIsolatedOpenFeatureAPI().addHooks(telemetry).setProvider(named('a')).getClient();
  for (const key of ['a', 'b', 'c', 'd', 'd']) {
    await client.getBooleanValue(key, false);
    await sdk.allMetrics();
  }
  const counts = (await sdk.points(name)).filter(({ value }) => value);
  expect(counts.map(({ attributes, value }) => [attributes['feature_flag.key'], value])).toEqual([
    ['a', 1],
    ['b', 1],
    ['c', 1],
    ['d', 2],
  ]);
});

test('under a view that merges their series, levels add up and a gauge shows its largest value', async () => {
  const attributesProcessors = [createAllowListAttributesProcessor(['feature_flag.provider.status'])];
  const sdk = otelSdk({ views: [{ instrumentName: '*', attributesProcessors }] });
  const telemetry = new TelemetryHook({ exporters: [otel(sdk.providers)] });
  const api = createIsolatedOpenFeatureAPI().addHooks(telemetry);
  telemetry.bridge(api);
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const answer = gate();
  for (const [name, milliseconds] of [
    ['a', 1000],
    ['b', 3000],
    ['c', 2000],
  ]) {
    await api.setProviderAndWait(
      name,
      named(name, { initialize: async () => void (now += milliseconds) }, () => answer.promise),
    );
    void api.getClient(name).getBooleanValue('k', false);
  }
  const totals = () =>
    Promise.all(
      ['evaluation.active', 'provider.status', 'provider.initialization.duration'].map((name) =>
        sdk.sum(`feature_flag.${name}`),
      ),
    );
  expect(await totals()).toEqual([3, 3, 3]);
  await telemetry.shutdown();
  await totals();
  await totals();
  answer.resolve({ value: true });
  await settle();
  expect([...(await totals()), await sdk.sum('feature_flag.evaluations')]).toEqual([0, 0, 3, 3]);
});

test('every duration is in the next collection, in the context of its own evaluation', async () => {
  const tenant = createContextKey('tenant');
  const process = (_, active) => {
    if (active.getValue(tenant) === 'refused') throw new Error('no such tenant');
    return { tenant: active.getValue(tenant) };
  };
  const name = 'feature_flag.evaluation.duration';
  const sdk = otelSdk({ views: [{ instrumentName: name, attributesProcessors: [{ process }] }] });
  const logger = recordingLogger();
  const telemetry = new TelemetryHook({ exporters: [otel(sdk.providers)], logger });
  const client = createIsolatedOpenFeatureAPI().addHooks(telemetry).setProvider(named('a')).getClient();
  const evaluate = (value) =>
    context.with(ROOT_CONTEXT.setValue(tenant, value), () => client.getBooleanValue('k', false));

  let total = 0;
  for (const times of [1, 2, 100, 0, 500]) {
    for (let i = 0; i < times; i++) for (const value of ['a', 'refused', 'b']) await evaluate(value);
    total += times;
    expect((await sdk.points(name)).map(({ attributes, value }) => [attributes.tenant, value.count])).toEqual(
      [
        ['a', total],
        ['b', total],
      ],
    );
  }
  expect(logger.lines).toEqual([`warn: flagscope: could not publish ${name}: no such tenant`]);
});

test('a meter provider that fails costs no span event', async () => {
  const sdk = otelSdk();
  const meterProvider = {
    getMeter() {
      throw new Error('no meters');
    },
  };
  const logger = recordingLogger();
  const telemetry = new TelemetryHook({ exporters: [otel({ ...sdk.providers, meterProvider })], logger });
  const client = createIsolatedOpenFeatureAPI().addHooks(telemetry).setProvider(named('a')).getClient();
  const { events } = await sdk.request(() => client.getBooleanValue('k', false));
  expect(events.map(({ name }) => name)).toEqual(['feature_flag.evaluation']);
  expect(logger.lines).toEqual([expect.stringContaining('no meters')]);
});

test('with no SDK, a test that runs all timers ends', () => {
  vi.useFakeTimers({ loopLimit: 100 });
  onTestFinished(() => vi.useRealTimers());
  new TelemetryHook({ exporters: [otel()] });
  expect(vi.getTimerCount()).toBe(1);
  vi.runAllTimers();
  expect(vi.getTimerCount()).toBe(0);
});

test('where the clock reads 0 at start-up, as in workerd, the start time is a real one or absent', async () => {
  vi.spyOn(performance, 'timeOrigin', 'get').mockReturnValue(0);
  const now = vi.spyOn(Date, 'now').mockReturnValue(0);
  const seen = await observed(createIsolatedOpenFeatureAPI());
  const startTimes = async () =>
    (await seen.scrape()).series('flagscope_start_time_seconds').map(({ value }) => value);
  expect(await startTimes()).toEqual([]);
  for (const time of [1_800_000_000_000, 1_800_000_060_000]) {
    now.mockReturnValue(time);
    expect(await startTimes()).toEqual([1_800_000_000]);
  }
});
