import { OpenFeature, ProviderEvents } from 'flagscope';
import { afterEach, expect, test, vi } from 'vitest';
import { named, recordingLogger, settle } from '../support/providers.js';

afterEach(() => OpenFeature.close());

const { Ready, Error: Failed, Stale, ConfigurationChanged } = ProviderEvents;

test.each([
  [Ready, {}, 'READY'],
  [Stale, {}, 'STALE'],
  [Failed, { errorCode: 'GENERAL' }, 'ERROR'],
  [Failed, { errorCode: 'PROVIDER_FATAL' }, 'FATAL'],
  [ConfigurationChanged, { flagsChanged: ['a'] }, 'NOT_READY'],
])(
  '[1.7.1] [5.1.1] [5.1.2] [5.2.1] [5.2.2] [5.2.3] [5.2.4] [5.3.1] [5.3.2] [5.3.5] handlers of %s %j already see %s',
  (event, details, status) => {
    const provider = named('p', { initialize: () => new Promise(() => {}) });
    const client = OpenFeature.setProvider('shop', provider).getClient('shop');
    const seen = [];
    for (const target of [OpenFeature, client])
      target.addHandler(event, (given) => seen.push([given, client.providerStatus]));
    provider.events.emit(event, details);
    expect(seen).toEqual(
      Array(2).fill([{ ...details, providerName: 'p', domain: 'shop', clientName: 'shop' }, status]),
    );
  },
);

test('[5.1.3] an event reaches only the clients that use its provider', () => {
  const [fallback, own] = [named('default'), named('own')];
  OpenFeature.setProvider(fallback).setProvider('bound', own);
  const seen = [];
  for (const domain of [undefined, 'unbound', 'bound']) {
    OpenFeature.getClient(domain).addHandler(Stale, ({ providerName }) =>
      seen.push(`${domain}:${providerName}`),
    );
  }
  fallback.events.emit(Stale);
  own.events.emit(Stale);
  expect(seen).toEqual(['undefined:default', 'unbound:default', 'bound:own']);
});

test('[5.2.5] a handler that throws or rejects is logged and stops no other', async () => {
  const logger = recordingLogger();
  const last = vi.fn();
  for (const handler of [() => JSON.parse('{'), () => Promise.reject(new Error()), last])
    OpenFeature.addHandler(Ready, handler);
  OpenFeature.setLogger(logger).setProvider(named('p'));
  await settle();
  expect([last.mock.calls.length, logger.lines.length]).toEqual([1, 2]);
});

test('[5.2.6] handlers outlast a provider, and the replaced one is no longer heard', () => {
  const [old, next] = [named('old'), named('next')];
  const handler = vi.fn();
  OpenFeature.setProvider(old).getClient().addHandler(Stale, handler);
  OpenFeature.setProvider(next);
  old.events.emit(Stale);
  next.events.emit(Stale);
  expect(handler.mock.calls).toMatchObject([[{ providerName: 'next' }]]);
});

test('[5.2.7] a handler is removed by name or by its signal', () => {
  const handler = vi.fn();
  for (const target of [OpenFeature, OpenFeature.getClient()]) {
    const controller = new AbortController();
    target.addHandler(Ready, handler);
    target.addHandler(Ready, handler, { signal: controller.signal });
    target.addHandler(Ready, handler, { signal: AbortSignal.abort() });
    expect(target.getHandlers(Ready)).toEqual([handler, handler]);
    target.removeHandler(Ready, handler);
    controller.abort();
  }
  OpenFeature.setProvider(named('p'));
  expect(handler).not.toHaveBeenCalled();
});

test('[5.3.3] a handler for the current state runs at once, with what that event said', () => {
  const provider = named('p');
  OpenFeature.setProvider(provider);
  provider.events.emit(Failed, { message: 'down' });
  for (const target of [OpenFeature, OpenFeature.getClient()]) {
    const [failed, ready] = [vi.fn(), vi.fn()];
    target.addHandler(Failed, failed);
    target.addHandler(Ready, ready);
    expect([failed.mock.calls, ready.mock.calls]).toMatchObject([[[{ message: 'down' }]], []]);
  }
});

test('a provider that announces its own readiness is announced once', async () => {
  const provider = named('p', { initialize: async () => provider.events.emit(Ready) });
  const ready = vi.fn();
  OpenFeature.addHandler(Ready, ready);
  await OpenFeature.setProviderAndWait(provider);
  expect(ready).toHaveBeenCalledTimes(1);
});
