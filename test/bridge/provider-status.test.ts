import { MultiProvider } from 'flagscope';
import { expect, test, vi } from 'vitest';
import { observed } from '../support/observed.js';
import { coded, gate, named, recordingLogger, settle } from '../support/providers.js';
import { onEveryApi } from '../support/sdks.js';

const never = { initialize: () => new Promise(() => {}) };

onEveryApi('provider status', ({ OpenFeature: api }) => {
  async function bridged() {
    const seen = await observed(api.setLogger(recordingLogger()), { bridged: true, provider: null });
    /** The statuses that read 1, after checking that OpenTelemetry agrees. */
    async function statuses() {
      const direct = (await seen.scrape()).by('provider_status', 'provider', 'domain', 'status');
      const ids = (await seen.points('feature_flag.provider.status'))
        .filter(({ value }) => value)
        .map(({ attributes: given }) =>
          ['provider.name', 'domain', 'provider.status']
            .map((name) => given[`feature_flag.${name}`] ?? '-')
            .join(' '),
        );
      expect(direct).toEqual(Object.fromEntries(ids.map((id) => [id, 1])));
      return ids.sort();
    }
    return { ...seen, statuses };
  }

  test('each domain has its status, transitions, time to initialize and log records', async () => {
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    const seen = await bridged();
    const init = gate();
    const provider = named('p', { initialize: () => init.promise });
    api.setContext({ tenant: 'acme-corp' }).setProvider('shop', provider).setProvider(named('other'));
    expect(await seen.statuses()).toEqual(['other - ready', 'p shop not_ready']);

    now += 250;
    init.resolve();
    await settle();
    provider.events.emit('PROVIDER_ERROR', { errorCode: 'PARSE_ERROR', message: 'bad rules for acme-corp' });
    expect(await seen.statuses()).toEqual(['other - ready', 'p shop error']);
    for (let i = 0; i < 2; i++) provider.events.emit('PROVIDER_READY');

    const metrics = await seen.scrape();
    expect(metrics.series('provider_status', { provider: 'p' })).toHaveLength(5);
    expect(metrics.by('provider_transitions_total', 'provider', 'from', 'to')).toEqual({
      'other not_ready ready': 1,
      'p not_ready ready': 1,
      'p ready error': 1,
      'p error ready': 1,
    });
    expect(metrics.by('provider_initialization_duration_seconds', 'provider', 'domain')).toEqual({
      'p shop': 0.25,
    });
    expect(
      seen
        .logs()
        .filter(({ severityText }) => severityText === 'ERROR')
        .map(({ eventName, attributes }) => [eventName, attributes]),
    ).toEqual([
      [
        'feature_flag.provider.status',
        {
          'feature_flag.provider.name': 'p',
          'feature_flag.domain': 'shop',
          'feature_flag.provider.status': 'error',
          'feature_flag.provider.previous_status': 'ready',
          'error.type': 'parse_error',
          'feature_flag.error.message': 'bad rules for [redacted]',
        },
      ],
    ]);
  });

  test('field case, late watcher: fatal when attached, then not ready once a slow provider replaces it', async () => {
    await Promise.allSettled([
      api.setProviderAndWait(
        'shop',
        named('p', { initialize: () => Promise.reject(coded('PROVIDER_FATAL')) }),
      ),
    ]);
    const seen = await bridged();
    expect(await seen.statuses()).toEqual(['p shop fatal']);
    expect((await seen.scrape()).sum('provider_transitions_total')).toBe(0);
    api.setProvider('shop', named('slow', never));
    expect(await seen.statuses()).toEqual(['slow shop not_ready']);
  });

  test('a provider that was initializing before the bridge came shows once its domain is evaluated', async () => {
    api.setProvider('shop', named('slow', never));
    const seen = await bridged();
    for (const domain of ['shop', 'unbound']) await api.getClient(domain).getBooleanValue('k', false);
    expect(await seen.statuses()).toEqual(['slow shop not_ready']);
  });

  test('a closed provider reads not ready, and the bridge sees the next one', async () => {
    const seen = await bridged();
    const closed = named('p');
    await api.setProviderAndWait(closed);
    await api.close();
    closed.events.emit('PROVIDER_STALE');
    expect(await seen.statuses()).toEqual(['p - not_ready']);
    const next = named('next');
    api.setProvider(next).clearHandlers();
    next.events.emit('PROVIDER_STALE');
    expect(seen.logs().at(-1).attributes['feature_flag.provider.status']).toBe('stale');
    expect(await seen.statuses()).toEqual(['next - stale']);
  });

  test('a configuration change counts once for each key, however many domains share the provider', async () => {
    const seen = await bridged();
    const provider = named('p');
    api.setProvider('a', provider).setProvider('b', provider);
    provider.events.emit('PROVIDER_CONFIGURATION_CHANGED', { flagsChanged: ['x', 'y', 'x'] });
    provider.events.emit('PROVIDER_CONFIGURATION_CHANGED');
    expect((await seen.scrape()).by('configuration_changes_total', 'provider', 'key')).toEqual({
      'p x': 1,
      'p y': 1,
      'p -': 1,
    });
    expect(seen.logs('feature_flag.configuration.change')).toMatchObject([
      { attributes: { 'feature_flag.configuration.keys': ['x', 'y'] } },
      {},
    ]);
  });

  test("a multi-provider's children are reported, also when the overall status does not move", async () => {
    const seen = await bridged();
    const [a, b] = [named('a', { initialize: settle }), named('b')];
    await api.setProviderAndWait(new MultiProvider([{ provider: a, name: 'old' }, { provider: b }]));
    a.events.emit('PROVIDER_ERROR');
    b.events.emit('PROVIDER_STALE');
    b.events.emit('PROVIDER_READY');
    a.events.emit('PROVIDER_CONFIGURATION_CHANGED');
    expect(await seen.statuses()).toEqual(['MultiProvider - error', 'b - ready', 'old - error']);
    const metrics = await seen.scrape();
    expect(metrics.sum('provider_transitions_total', { provider: 'b', to: 'stale' })).toBe(1);
    expect(metrics.by('configuration_changes_total', 'provider')).toEqual({ old: 1 });
    expect(metrics.series('provider_initialization_duration_seconds', { provider: 'old' })).toHaveLength(1);

    api.setProvider(named('next'));
    expect(await seen.statuses()).toEqual(['next - ready']);
  });
});
