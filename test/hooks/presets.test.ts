import * as official from '@openfeature/open-telemetry-hooks';
import { ValueType } from '@opentelemetry/api';
import * as ours from 'flagscope/hooks';
import { EventHook, MetricsHook, SpanEventHook, SpanHook } from 'flagscope/hooks';
import { expect, test } from 'vitest';
import { otelSdk } from '../support/otel-sdk.js';
import { coded, providerOf, recordingLogger } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

onBothSdks('single-signal hooks', ({ OpenFeature: api }) => {
  test.each([
    [[SpanEventHook], { events: 1, spans: 0, logs: 0, counted: 0 }],
    [[SpanHook], { events: 0, spans: 1, logs: 0, counted: 0 }],
    [[EventHook], { events: 0, spans: 0, logs: 1, counted: 0 }],
    [[MetricsHook], { events: 0, spans: 0, logs: 0, counted: 1 }],
    [[SpanEventHook, SpanHook, EventHook, MetricsHook], { events: 1, spans: 1, logs: 1, counted: 1 }],
  ])('each gives its own signal and no other: %#', async (hooks, expected) => {
    api.addHooks(...hooks.map((Hook) => new Hook()));
    const sdk = otelSdk().register();
    await api.setProviderAndWait(providerOf());
    const request = await sdk.request(() =>
      api.getClient().getBooleanValue('k', false, { targetingKey: 'u' }),
    );
    expect({
      events: request.events.length,
      spans: sdk.spans().length - 1,
      logs: sdk.logs().length,
      counted: await sdk.sum('feature_flag.evaluations'),
    }).toEqual(expected);
    expect(await sdk.points('feature_flag.evaluation_requests_total')).toEqual([]);
  });

  test('they take the options and the logger of the official hooks', async () => {
    const sdk = otelSdk().register();
    const logger = recordingLogger();
    const options = { attributeMapper: () => ({ team: 'a' }), variantName: () => JSON.parse('{') };
    api.addHooks(new EventHook(options, logger));
    await api.setProvider(providerOf()).getClient().getBooleanValue('k', false);
    expect([sdk.logs()[0].attributes.team, logger.lines.length]).toEqual(['a', 1]);
  });

  test('officialMetrics adds the four official names, with no message in a label', async () => {
    const sdk = otelSdk().register();
    api.addHooks(new MetricsHook({ officialMetrics: true, attributeMapper: () => ({ team: 'a' }) }));
    const answer = (_, { i }) =>
      i < 2 ? { value: true, variant: 'on', reason: 'STATIC' } : Promise.reject(coded('PARSE_ERROR', `${i}`));
    await api.setProviderAndWait(providerOf(answer));
    for (let i = 0; i < 5; i++) await api.getClient().getBooleanValue('k', false, { i });

    const points = async (name) =>
      (await sdk.points(`feature_flag.evaluation_${name}`)).map(({ attributes, value }) => [
        attributes,
        value,
      ]);
    const flag = { 'feature_flag.key': 'k', 'feature_flag.provider.name': 'test' };
    const success = {
      ...flag,
      'feature_flag.result.variant': 'on',
      'feature_flag.result.reason': 'STATIC',
      team: 'a',
    };
    expect(await points('requests_total')).toEqual([[flag, 5]]);
    expect(await points('success_total')).toEqual([[success, 2]]);
    expect(await points('error_total')).toEqual([[{ ...flag, exception: 'parse_error' }, 3]]);
    expect(await points('active_count')).toContainEqual([flag, 0]);
    expect(await sdk.sum('feature_flag.evaluation_active_count')).toBe(0);
  });

  test('the official metrics are bounded and exact under made-up keys and attributes', async () => {
    const sdk = otelSdk().register();
    let n = 0;
    const limits = { unresolvedFlags: 3, series: 10 };
    api.addHooks(
      new MetricsHook(
        { officialMetrics: true, limits, attributeMapper: () => ({ n: n++ }) },
        recordingLogger(),
      ),
    );
    await api.setProviderAndWait(providerOf());
    for (let i = 0; i < 200; i++) await api.getClient().getBooleanValue(i % 2 ? 'k' : `missing-${i}`, false);
    for (const [name, total] of [
      ['requests_total', 200],
      ['success_total', 100],
      ['error_total', 100],
      ['active_count', 0],
    ]) {
      expect((await sdk.points(`feature_flag.evaluation_${name}`)).length).toBeLessThanOrEqual(11);
      expect(await sdk.sum(`feature_flag.evaluation_${name}`)).toBe(total);
    }
  });
});

onBothSdks('beside the official hooks', ({ OpenFeature: api }) => {
  test.each([
    ['ours', ours],
    ['theirs', official],
  ])(
    'a flag error is typed by its code, a version stays a number and metrics are integers: %s',
    async (_, hooks) => {
      const sdk = otelSdk().register();
      class Mine extends hooks.MetricsHook {
        after(...args) {
          super.after(...args);
        }
      }
      api.addHooks(new hooks.SpanEventHook(), new Mine(hooks === ours ? { officialMetrics: true } : {}));
      const answer = (key) =>
        key === 'k' ? { value: true, flagMetadata: { version: 3 } } : Promise.reject(coded('FLAG_NOT_FOUND'));
      const client = api.setProvider(providerOf(answer)).getClient();
      const { events } = await sdk.request(async () => {
        expect([
          await client.getBooleanValue('k', false),
          await client.getBooleanValue('other', false),
        ]).toEqual([true, false]);
      });
      expect([events[0].attributes['feature_flag.version'], events[1].attributes['exception.type']]).toEqual([
        3,
        'FLAG_NOT_FOUND',
      ]);
      const successes = (await sdk.allMetrics()).find(
        ({ descriptor }) => descriptor.name === 'feature_flag.evaluation_success_total',
      );
      expect([successes.descriptor.valueType, successes.dataPoints[0].value]).toEqual([ValueType.INT, 1]);
    },
  );
});
