import * as official from '@openfeature/server-sdk';
import { TelemetryHook } from 'flagscope/hooks';
import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { named, recordingLogger, settle } from '../support/providers.js';
import { onEveryApi } from '../support/sdks.js';

onEveryApi('bridged track()', ({ OpenFeature: api, AsyncLocalStorageTransactionContextPropagator }) => {
  test('an event reaches metrics, the active span and the log, and its fields are never labels', async () => {
    const seen = await observed(api, { bridged: true });
    const details = { value: 25, currency: 'EUR', items: [{ id: 1 }], at: new Date(0) };
    const request = await seen.request(() =>
      api.getClient('shop').track('purchase', { targetingKey: 'pat@example.com' }, details),
    );

    const attributes = {
      'feature_flag.tracking.name': 'purchase',
      'feature_flag.provider.name': 'test',
      'feature_flag.domain': 'shop',
      'feature_flag.tracking.value': 25,
      'feature_flag.tracking.field.currency': 'EUR',
      'feature_flag.tracking.field.items': '[{"id":1}]',
      'feature_flag.tracking.field.at': '1970-01-01T00:00:00.000Z',
    };
    expect(request.events.map((event) => [event.name, event.attributes])).toEqual([
      ['feature_flag.tracking', attributes],
    ]);
    expect(seen.logs('feature_flag.tracking')).toMatchObject([
      { attributes, spanContext: request.spanContext() },
    ]);
    const metrics = await seen.scrape();
    expect(metrics.by('tracking_events_total', 'event', 'provider', 'domain')).toEqual({
      'purchase test shop': 1,
    });
    expect(await seen.sum('feature_flag.tracking.value')).toBe(25);
    expect(metrics.text).not.toContain('EUR');
    expect(await seen.everything()).not.toContain('pat@');
  });

  test('the context has all four levels, for a client made before bridging', async () => {
    const client = api.setContext({ targetingKey: 'api', a: 1 }).getClient({ c: 3 });
    api.setTransactionContextPropagator(new AsyncLocalStorageTransactionContextPropagator());
    const subjectId = vi.fn((key) => key);
    await observed(api, { bridged: true, subjectId });
    api.setTransactionContext({ targetingKey: 'transaction', b: 2 }, () => client.track('view', { d: 4 }));
    expect(subjectId.mock.calls).toEqual([
      ['transaction', { targetingKey: 'transaction', a: 1, b: 2, c: 3, d: 4 }],
    ]);
  });

  test.each([
    ['has no track', () => ({}), undefined],
    ['is not ready', () => ({ track: vi.fn(), initialize: () => new Promise(() => {}) }), 0],
    ['throws', () => ({ track: vi.fn(() => JSON.parse('{')) }), 1],
    ['has track', () => ({ track: vi.fn() }), 1],
  ])('it counts once, bridged twice, when the provider %s', async (_, extra, calls) => {
    const seen = await observed(api, { bridged: true, provider: null });
    seen.telemetry.bridge(api);
    const provider = named('p', extra());
    api.setLogger(recordingLogger()).setProvider(provider).getClient().track('view');
    expect([(await seen.scrape()).sum('tracking_events_total'), provider.track?.mock.calls.length]).toEqual([
      1,
      calls,
    ]);
  });

  test('values sum by sign, and one that is not finite is dropped while its event counts', async () => {
    const seen = await observed(api, { bridged: true });
    for (const value of [10, 2.5, -4, 0, NaN, Infinity, '7', undefined])
      seen.client.track('order', {}, { value });
    const metrics = await seen.scrape();
    expect(metrics.by('tracking_value_total', 'sign')).toEqual({ positive: 12.5, negative: 4 });
    expect([metrics.sum('tracking_events_total'), metrics.dropped()]).toEqual([
      8,
      { 'tracking_value invalid': 3 },
    ]);
    expect(
      seen
        .logs('feature_flag.tracking')
        .filter(({ attributes }) => 'feature_flag.tracking.value' in attributes),
    ).toHaveLength(4);
  });

  test('names and fields are bounded', async () => {
    const seen = await observed(api, { bridged: true, limits: { trackingNames: 2 } });
    for (let i = 0; i < 5; i++) seen.client.track(`e${i}`, {}, { value: -1 });
    seen.client.track('e0', {}, Object.fromEntries(Array.from({ length: 70 }, (_, i) => [i, i])));
    const metrics = await seen.scrape();
    expect(metrics.by('tracking_value_total', 'event', 'sign', 'overflow')).toEqual({
      'e0 negative -': 1,
      'e1 negative -': 1,
      '- negative true': 3,
    });
    expect(metrics.dropped()).toEqual({ 'tracking_field limit': 6 });
  });

  test('two hooks each get the event, until each is detached', async () => {
    const [first, second] = [await observed(api, { bridged: true }), await observed(api)];
    const detach = second.telemetry.bridge(api);
    first.client.track('both');
    await first.telemetry.shutdown();
    first.client.track('second');
    detach();
    first.client.track('neither');
    expect([
      (await first.scrape()).sum('tracking_events_total'),
      (await second.scrape()).sum('tracking_events_total'),
    ]).toEqual([1, 2]);
    expect(() => first.telemetry.bridge(api)).toThrow('has been shut down');
  });

  test('closing the API waits for a flush', async () => {
    const delivered = [];
    const exporter = {
      onTracking: (record) =>
        settle()
          .then(settle)
          .then(() => delivered.push(record.name)),
      flush: () => delivered.push('flush'),
    };
    const { client } = await observed(api, { bridged: true, exporters: [exporter] });
    client.track('view');
    await api.close();
    expect(delivered).toEqual(['feature_flag.tracking', 'flush']);
  });
});

test('shutdown leaves the official SDK as it was', async () => {
  const api = official.OpenFeature;
  const shape = () => [
    Object.getOwnPropertyDescriptors(Object.getPrototypeOf(api.getClient())),
    Object.getOwnPropertyNames(api),
    api.getHandlers('PROVIDER_READY'),
  ];
  const before = shape();
  const hooks = [new TelemetryHook(), new TelemetryHook()];
  for (const hook of hooks) hook.bridge(api);
  expect(shape()).not.toEqual(before);
  for (const hook of hooks) await hook.shutdown();
  expect(shape()).toEqual(before);
});
