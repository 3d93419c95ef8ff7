import { OpenFeature } from 'flagscope';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { coded, gate, named, recordingLogger, settle } from '../support/providers.js';

let logger;
beforeEach(() => void OpenFeature.setLogger((logger = recordingLogger())));
afterEach(() => OpenFeature.close());

const managed = (name, extra) =>
  named(name, { initialize: vi.fn(async () => {}), onClose: vi.fn(async () => {}), ...extra });
const status = (domain) => OpenFeature.getClient(domain).providerStatus;

test('with no provider the status is NOT_READY and the default is served', async () => {
  expect(status()).toBe('NOT_READY');
  expect(await OpenFeature.getClient().getStringDetails('k', 'd')).toMatchObject({
    value: 'd',
    errorCode: 'PROVIDER_NOT_READY',
  });
});

test('[1.1.2.1] [1.1.3] [1.1.5] [2.1.1] a client follows its domain, or the default provider while that has none', () => {
  const client = OpenFeature.getClient('shop');
  OpenFeature.setProvider(named('default'));
  expect(client.metadata.providerMetadata.name).toBe('default');
  OpenFeature.setProvider('shop', named('first')).setProvider('shop', named('second'));
  expect(client.metadata.providerMetadata.name).toBe('second');
  expect([OpenFeature.providerMetadata.name, OpenFeature.getProviderMetadata('shop').name]).toEqual([
    'default',
    'second',
  ]);
});

test('[1.1.2.2] [1.1.2.4] [1.7.3] [2.4.1] no flag is resolved until initialize, given the context and domain, has ended', async () => {
  const init = gate();
  const provider = managed('p', { initialize: vi.fn(() => init.promise) });
  const ready = vi.fn();
  OpenFeature.setContext({ region: 'eu' }).addHandler('PROVIDER_READY', ready);
  const waiting = OpenFeature.setProviderAndWait('shop', provider);

  expect(provider.initialize).toHaveBeenCalledWith({ region: 'eu' }, 'shop');
  expect((await OpenFeature.getClient('shop').getBooleanDetails('k', false)).errorCode).toBe(
    'PROVIDER_NOT_READY',
  );
  init.resolve();
  await waiting;
  expect([status('shop'), ready.mock.calls.length]).toEqual(['READY', 1]);
});

test.each([
  ['GENERAL', 'ERROR', true],
  ['PROVIDER_FATAL', 'FATAL', false],
])(
  '[1.7.4] [1.7.5] [5.1.4] [5.1.5] an initialize that fails with %s leaves the status %s',
  async (code, expected, value) => {
    const handler = vi.fn();
    OpenFeature.addHandler('PROVIDER_ERROR', handler);
    const provider = managed('p', { initialize: () => Promise.reject(coded(code, 'no key')) });
    await expect(OpenFeature.setProviderAndWait(provider)).rejects.toThrow('no key');
    expect(status()).toBe(expected);
    expect(handler.mock.calls).toMatchObject([[{ errorCode: code, message: 'no key', providerName: 'p' }]]);
    expect(await OpenFeature.getClient().getBooleanValue('k', false)).toBe(value);
  },
);

test('setProvider logs an initialize that throws at once', async () => {
  OpenFeature.setProvider(named('p', { initialize: () => JSON.parse('{') }));
  await settle();
  expect([status(), logger.lines]).toEqual(['ERROR', [expect.stringContaining('failed to initialize')]]);
});

test('[2.8.5.1] a provider with no initialize is ready at once', () => {
  const ready = vi.fn();
  OpenFeature.addHandler('PROVIDER_READY', ready);
  OpenFeature.setProvider(named('p'));
  expect([status(), ready.mock.calls.length]).toEqual(['READY', 1]);
});

test('[1.1.2.3] [2.5.1] field case, shared provider: one initialize, and one close after the last domain', async () => {
  const shared = managed('shared');
  await Promise.all(['a', 'b', 'b'].map((domain) => OpenFeature.setProviderAndWait(domain, shared)));
  await OpenFeature.setProviderAndWait('a', named('next'));
  expect([shared.onClose.mock.calls.length, status('b')]).toEqual([0, 'READY']);
  await OpenFeature.setProviderAndWait('b', named('next'));
  expect([shared.initialize.mock.calls.length, shared.onClose.mock.calls.length]).toEqual([1, 1]);
  expect(shared.events.hasHandlers()).toBe(false);
});

test('a provider that is set again waits for its own close to end', async () => {
  const closing = gate();
  const provider = managed('p', { onClose: () => closing.promise });
  await OpenFeature.setProviderAndWait(provider);
  const again = OpenFeature.setProvider(named('other')).setProviderAndWait(provider);
  await settle();
  expect(provider.initialize).toHaveBeenCalledTimes(1);
  closing.resolve();
  await again;
  expect([provider.initialize.mock.calls.length, status()]).toEqual([2, 'READY']);
});

test('an evaluation keeps the provider that it began with', async () => {
  const answer = gate();
  OpenFeature.setProvider(named('old', {}, () => answer.promise));
  const seen = [];
  const client = OpenFeature.getClient().addHooks({
    finally: ({ providerMetadata }) => void seen.push(providerMetadata.name),
  });
  const pending = client.getStringValue('k', '');
  OpenFeature.setProvider(named('new'));
  answer.resolve({ value: 'from old' });
  expect([await pending, seen]).toEqual(['from old', ['old']]);
});

test.each([
  [undefined, 'metadata.name'],
  [{}, 'metadata.name'],
  [named('web', { runsOn: 'client' }), "'web' runs on the client"],
])('an unusable provider is refused, and the current one stays: %#', (provider, message) => {
  OpenFeature.setProvider(named('current'));
  expect(() => OpenFeature.setProvider(provider)).toThrow(message);
  expect(OpenFeature.providerMetadata.name).toBe('current');
});

test('[1.6.1] [1.7.6] close reaches providers that are ready, fatal, initializing or failing to close', async () => {
  const init = gate();
  const providers = {
    throwing: managed('throwing', { onClose: vi.fn(() => JSON.parse('{')) }),
    fatal: managed('fatal', { initialize: () => Promise.reject(coded('PROVIDER_FATAL')) }),
    starting: managed('starting', { initialize: () => init.promise }),
    ready: managed('ready'),
  };
  for (const [domain, provider] of Object.entries(providers)) OpenFeature.setProvider(domain, provider);
  await settle();
  await OpenFeature.shutdown();
  init.resolve();
  await settle();
  for (const [domain, { onClose }] of Object.entries(providers)) {
    expect([onClose.mock.calls.length, status(domain)]).toEqual([1, 'NOT_READY']);
  }
  expect(logger.lines).toContainEqual(expect.stringContaining("'throwing' failed to close"));
});

test('with the marker, the status follows the events of the provider and the core emits none', async () => {
  const seen = [];
  for (const event of ['PROVIDER_READY', 'PROVIDER_ERROR', 'PROVIDER_STALE'])
    OpenFeature.addHandler(event, () => seen.push(event));
  const stale = named('stale', {
    emitsLifecycleEvents: true,
    initialize: async () => stale.events.emit('PROVIDER_STALE'),
  });
  await OpenFeature.setProviderAndWait('stale', stale);
  await OpenFeature.setProviderAndWait('silent', managed('silent', { emitsLifecycleEvents: true }));
  const failing = named('failing', {
    emitsLifecycleEvents: true,
    initialize: () => Promise.reject(new Error('no')),
  });
  await expect(OpenFeature.setProviderAndWait('failing', failing)).rejects.toThrow('no');
  expect([['stale', 'silent', 'failing'].map(status), seen]).toEqual([
    ['STALE', 'NOT_READY', 'NOT_READY'],
    ['PROVIDER_STALE'],
  ]);
});

test('without the marker, the core speaks for the provider and warns of nothing', async () => {
  await OpenFeature.setProviderAndWait(managed('p'));
  expect([status(), logger.lines]).toEqual(['READY', []]);
});
